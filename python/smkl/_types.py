"""Type names that the package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
State: TypeAlias = dict[str, Any]  # Fitted attributes by name.
Runtime: TypeAlias = tuple[int, float]  # Threads (0 for the default) and cache in MB.

DEFAULT_CACHE_MB = 512.0
DEFAULT_RUNTIME: Runtime = (0, DEFAULT_CACHE_MB)
EMPTY: Array = np.empty(0)
