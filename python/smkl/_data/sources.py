"""From what users pass as X to a `Table`: any data frame, through narwhals; arrays; and AnnData."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array

from smkl._data.cells import Cells, Column, read_entries, read_series, seconds_of
from smkl._data.features import FLOATS, as_plain, is_mapping
from smkl._data.table import Table
from smkl._types import Array

_FEW = 12  # So many columns are quicker to read one by one than the whole frame is.


def _as_floats(values: Any) -> Any:
    if type(values) is np.ndarray and values.ndim == 2 and values.dtype in FLOATS:
        return values if values.flags.aligned else values.copy()
    features = check_array(
        values,
        accept_sparse="csr",
        dtype=FLOATS,
        ensure_all_finite=False,
        ensure_min_samples=0,
        ensure_min_features=0,
        input_name="X",
    )
    if not sp.issparse(features):
        return np.require(features, requirements="A")
    features = sp.csr_array(features)
    if not features.has_canonical_format:
        features = features.copy()
        features.sum_duplicates()
    return features


def _filled(values: Array, columns: dict[int, Cells]) -> Table:
    for j, (numbers, _) in columns.items():
        values[:, j] = numbers
    return Table(values, others={j: c for j, (_, c) in columns.items() if c is not None})


def _read_array(X: Any) -> Table:
    if sp.issparse(X):
        return Table(_as_floats(X))
    is_list = isinstance(X, list | tuple)
    if (is_list and len(X) and len(getattr(X[0], "shape", ())) == 2) or (
        (values := np.asarray(X)).ndim == 3
    ):
        raise ValueError(
            f"X has shape {(len(X), *np.shape(X[0]))}, but features need the shape (n_samples, "
            "n_features). For several views of the samples, pass a dict of tables. For a stack of "
            "kernel matrices, pass kernels='precomputed'."
        )
    if values.ndim != 2 or values.dtype.kind not in "OSUTmM":
        return Table(_as_floats(values if values.ndim == 2 else X))
    if values.dtype.kind in "mM":
        kind, rows = "date" if values.dtype.kind == "M" else "duration", np.arange(len(values))
        others = {j: Column(kind, moments, rows) for j, moments in enumerate(values.T)}
        return Table(seconds_of(values), others=others)
    if is_list:  # numpy would turn the numbers beside text into text.
        values = np.array(X, dtype=object)
    columns = {j: read_entries(entries.tolist()) for j, entries in enumerate(values.T)}
    return _filled(np.empty(values.shape, order="F"), columns)


def _read_frame(frame: Any) -> Table:
    numeric = [j for j, dtype in enumerate(frame.schema.values()) if dtype.is_numeric()]
    whole = len(numeric) == frame.shape[1]
    block = np.empty((len(frame), 0))
    if numeric:  # In one piece they are quick to read, and often need no copy.
        block = np.asarray((frame if whole else frame[:, numeric]).to_native())
    if block.dtype.kind not in "iuf":
        numeric, block = [], block[:, :0]
    elif whole:
        return Table(_as_floats(block))
    values = np.empty(frame.shape, order="F")
    values[:, numeric] = block
    rest = np.setdiff1d(np.arange(frame.shape[1]), numeric).tolist()
    return _filled(values, {j: read_series(frame[:, j]) for j in rest})


def collected(X: Any) -> Any:
    """A lazy frame or an Arrow batch as a data frame; anything else as it is."""
    if hasattr(type(X), "to_struct_array") and not hasattr(type(X), "to_batches"):
        return nw.from_arrow(X, backend="pyarrow").to_native()
    if not isinstance(X, np.ndarray) and not nw.dependencies.is_pandas_like_dataframe(X):
        with suppress(TypeError):
            if isinstance(frame := nw.from_native(X), nw.LazyFrame):
                return frame.collect().to_native()
    return X


def _is_frame(X: Any) -> bool:
    known = nw.dependencies
    return (
        (known.is_pandas_dataframe(X) and X.columns.nlevels == 1)
        or known.is_polars_dataframe(X)
        or known.is_pyarrow_table(X)
    )


def _read_few(X: Any, wanted: Array) -> Table:
    """Some columns of a frame. For one row, wrapping them in narwhals would take the longest."""
    is_pandas = nw.dependencies.is_pandas_dataframe(X)
    frame = X if is_pandas else nw.from_native(X)

    def cells(j: int) -> Cells:
        if not is_pandas:
            return read_series(frame[:, j])
        series = X[X.columns[j]] if X.columns.is_unique else X.iloc[:, j]
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
            return series.to_numpy(), None
        if series.dtype.kind == "O" and series.dtype.name in ("object", "str"):
            return read_entries(series.tolist())
        return read_series(nw.from_native(series, series_only=True))

    table = _filled(np.zeros(frame.shape, order="F"), {j: cells(j) for j in wanted.tolist()})
    return Table(
        table.values, X.columns.tolist() if is_pandas else frame.columns, table.others, outline=X
    )


def read_table(X: Any, wanted: Array | None = None) -> Table:
    """It may be empty. Any column can be read: whether it makes sense is up to its kernels."""
    if type(X) is np.ndarray:
        return _read_array(X)
    if (
        wanted is not None
        and len(wanted) <= _FEW
        and _is_frame(X)
        and wanted.max(initial=0) < X.shape[1]
    ):
        return _read_few(X, wanted)
    if is_mapping(X) or hasattr(type(X), "n_kernels"):
        raise ValueError("X is a stack of kernel matrices, so pass kernels='precomputed'")
    if hasattr(type(X), "var_names"):
        if (values := X.X) is None:
            raise ValueError(f"This {type(X).__name__} has no .X; pass a layer or a modality")
        table = _read_array(values if sp.issparse(values) else values[:])
        outline = X.var.iloc[:, :0].T
        return replace(table, labels=list(X.var_names), index=X.obs_names, outline=outline)
    X = collected(as_plain(X))
    if nw.dependencies.is_pandas_like_dataframe(X):
        renamed = X.copy(deep=False)  # pandas takes labels of any type, and repeated ones.
        renamed.columns = list(map(str, range(X.shape[1])))
        is_sparse = X.shape[1] and hasattr(X, "sparse")
        table = Table(_as_floats(X)) if is_sparse else _read_frame(nw.from_native(renamed))
        return replace(table, labels=list(X.columns), index=X.index, outline=X)
    if isinstance(frame := nw.from_native(X, pass_through=True), nw.DataFrame):
        return replace(_read_frame(frame), labels=frame.columns, outline=X)
    return _read_array(X)


def require_cells(table: Table) -> Table:
    if 0 in table.shape:
        check_array(np.empty(table.shape), input_name="X")  # For scikit-learn's usual error.
    return table
