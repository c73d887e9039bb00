"""Matrices of numbers, dense or sparse."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._types import Array

FLOATS = (np.float64, np.float32)
_SMALL = 10_000  # Entries.
_NO_COLUMNS = np.empty(0, np.intp)


def is_mapping(value: Any) -> bool:
    """SciPy's DOK matrices are dicts too, but stand for one matrix."""
    return isinstance(value, Mapping) and not sp.issparse(value)


def as_plain(values: Any) -> Any:
    """A tensor, a masked array or an Arrow dictionary in a form that numpy reads rightly."""
    if hasattr(type(values), "null_count") and hasattr(getattr(values, "type", 0), "index_type"):
        return values.cast(values.type.value_type)
    if np.ma.is_masked(values):
        return values.astype(float if values.dtype.kind in "biuf" else object).filled(np.nan)
    return values.detach().cpu() if hasattr(type(values), "detach") else values


def as_dense(values: Any) -> Array:
    return values.toarray() if sp.issparse(values) else np.asarray(values)


def columns_with_gaps(features: Any) -> Array:
    """Those that hold NaN or infinity."""
    if sp.issparse(features):
        return np.unique(features.indices[~np.isfinite(features.data)])
    if features.size < _SMALL and np.isfinite(features).all():
        return _NO_COLUMNS
    with np.errstate(all="ignore"):  # Sums need no copy, and only those that fail need a look.
        suspects = np.flatnonzero(~np.isfinite(features.sum(axis=0)))
    return suspects[~np.isfinite(features[:, suspects]).all(axis=0)]


def entrywise(values: Any, function: Callable[[Array, Array, Array], Array]) -> Any:
    """A new matrix of `function(entries, their rows, their columns)`, which must keep 0 at 0."""
    rows = np.arange(values.shape[0])
    if not sp.issparse(values):
        return function(values, rows[:, None], np.arange(values.shape[1]))
    entries = function(values.data, np.repeat(rows, np.diff(values.indptr)), values.indices)
    return sp.csr_array((entries, values.indices, values.indptr), values.shape)


def empty_cells(values: Any) -> Any:
    """Ones in the place of NaN, and zeros elsewhere."""
    return entrywise(values, lambda entries, *_: np.isnan(entries).astype(np.float32))


def _as_sparse(block: Any) -> Any:
    if sp.issparse(block):
        return sp.csr_array(block)
    filled = np.ascontiguousarray(block != 0)  # SciPy's way, through coordinates, is much slower.
    kind = np.int32 if block.size < 2**31 else np.int64
    columns = np.broadcast_to(np.arange(block.shape[1], dtype=kind), block.shape)[filled]
    starts = np.r_[0, np.cumsum(filled.sum(axis=1))].astype(kind)
    return sp.csr_array((block[filled], columns, starts), block.shape)


def side_by_side(blocks: Sequence[Any]) -> Any:
    """Sparse if any block is."""
    if len(blocks) == 1:
        return blocks[0]
    if any(map(sp.issparse, blocks)):
        return sp.hstack(list(map(_as_sparse, blocks)), "csr")
    return np.hstack(blocks)


def borrow(features: Any) -> Array | tuple[Array, Array, Array, int]:
    """The form in which the core reads features. Arrays that came over a network are unaligned."""
    if isinstance(features, np.ndarray):
        return features if features.flags.aligned else features.copy()
    if not features.has_sorted_indices:
        features = features.sorted_indices()
    return (
        np.require(features.data, np.float64, ["C", "A"]),
        np.require(features.indices, np.int32, ["C", "A"]),
        np.require(features.indptr, np.int64, ["C", "A"]),
        features.shape[1],
    )
