"""Marks for the tests that only some systems can run."""

import os
import sys

import numpy as np
import pytest

LONG_DOUBLE_IS_WIDE = np.finfo(np.longdouble).eps < np.finfo(float).eps

linux_only = pytest.mark.skipif(
    sys.platform != "linux", reason="needs Linux's /proc, memory limits or safe forks"
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, pipes or file modes")
extended_precision = pytest.mark.skipif(
    not LONG_DOUBLE_IS_WIDE, reason="its oracle needs a long double that is wider than a double"
)
