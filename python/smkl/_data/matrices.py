"""Precomputed kernels, in the many forms that people keep them."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._checks import require_memory
from smkl._data.features import FLOATS, as_plain
from smkl._types import Array

_WANTED = "(q, n, n) for fitting and (q, n_test, n_train) for prediction"


def _as_array(values: Any) -> Array:
    if sp.issparse(values):
        require_memory(
            8.0 * np.prod(values.shape, dtype=float),
            "A dense copy of this sparse kernel",
            "Fit from features.",
        )
        return values.toarray()
    return np.asarray(as_plain(values))


def as_matrix(values: Any, name: str) -> Array:
    try:
        matrix = _as_array(values)
    except ValueError as error:
        raise ValueError(
            f"Kernel {name!r} is not a matrix, as its parts differ in size; the stack needs the "
            f"shape {_WANTED}."
        ) from error
    if matrix.ndim != 2:
        raise ValueError(
            f"Kernel {name!r} has shape {matrix.shape}, but must be one matrix; the stack needs "
            f"the shape {_WANTED}. If this is a list of stacks, concatenate them."
        )
    if matrix.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, in kernel {name!r}")
    if matrix.dtype in FLOATS and matrix.flags.aligned:
        return matrix
    try:
        return matrix.astype(np.float64)
    except (ValueError, TypeError) as error:
        if isinstance(error, TypeError) and not hasattr(values, "iloc"):
            raise  # scikit-learn promises a TypeError for arrays of objects.
        raise ValueError(
            f"Kernel {name!r} has missing entries or is not numeric: {error}"
        ) from error


def split(K: Any) -> list[Any]:
    if isinstance(K, list | tuple):
        first: Any = next((part for part in K if part is not None), ())
        # A list of lists of numbers is one matrix.
        is_row = not hasattr(first, "shape") or len(first.shape) < 2
        if not is_row or (
            hasattr(first, "__len__") and len(first) and hasattr(first[0], "__len__")
        ):
            return list(K)
    if hasattr(K, "iloc") and K.ndim == 2:
        return [K]
    whole = _as_array(K)
    if whole.ndim not in (2, 3):
        advice = (
            "If this is a list of stacks, concatenate them."
            if whole.ndim > 3
            else "Reshape your data."
        )
        raise ValueError(
            f"Precomputed kernels have shape {whole.shape}, but need the shape {_WANTED}. {advice}"
        )
    return [whole] if whole.ndim == 2 else list(whole)


def common_shape(matrices: list[Array | None], names: list[str]) -> tuple[int, int]:
    pairs = zip(matrices, names, strict=True)
    shapes = {matrix.shape: name for matrix, name in pairs if matrix is not None}
    if not shapes:
        raise ValueError("The stack holds no kernels")
    if len(shapes) > 1:
        found = ", ".join(f"{name!r} is {shape}" for shape, name in shapes.items())
        raise ValueError(
            f"The kernel matrices differ in shape ({found}), but the stack needs the shape "
            f"{_WANTED}. They may come from different sets of samples, or be features rather "
            "than kernels."
        )
    rows, columns = next(iter(shapes))
    if not rows or not columns:
        raise ValueError(
            f"The kernels are empty: 0 {'feature' if rows else 'sample'}(s) "
            f"(shape={(rows, columns)}) while a minimum of 1 is required."
        )
    return rows, columns


def require_finite(matrices: Any, names: Any) -> None:
    for matrix, name in zip(matrices, names, strict=True):
        if not np.isfinite([matrix.min(), matrix.max()]).all():
            raise ValueError(f"Kernel {name!r} holds NaN or infinity")
