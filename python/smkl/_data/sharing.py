"""Sending arrays to workers.

joblib sends a view of a memory map as its place in the file, and rebuilds it wrongly if the view is
transposed, reversed or privately changed.
"""

from typing import Any

import numpy as np


class _Transposed:
    def __init__(self, array: Any) -> None:
        self.array = array

    def __reduce__(self) -> Any:
        return np.transpose, (self.array.T,)


def portable(array: Any) -> Any:
    """Something that unpickles as the array, in joblib's workers too."""
    backing, owner = None, array if isinstance(array, np.ndarray) else None
    while owner is not None:
        backing = owner if isinstance(owner, np.memmap) else backing
        owner = getattr(owner, "base", None)
    if backing is None:
        return array
    if backing.mode == "c" or min(array.strides) < 0:
        return np.array(array)
    order = "F" if backing.ndim > 1 and backing.flags.f_contiguous else "C"
    return _Transposed(array) if array.flags.forc and not array.flags[order] else array
