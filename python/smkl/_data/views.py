"""Several tables on the same samples."""

import copy
from types import EllipsisType
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.alignment import align
from smkl._data.features import Table, as_dense, is_mapping
from smkl._status import abridged
from smkl._types import Array


class Views:
    """Several tables on the same samples, which scikit-learn can split like one.

    DataFrames and AnnData are aligned by their sample labels, in the order of the first that has
    all samples. Other tables are taken by position. A sample lacks a view if that table does not
    list it, or holds only NaN for it. No table is copied or changed.

    Parameters
    ----------
    tables : dict or MuData
        Arrays, sparse matrices, DataFrames or AnnData, by name.

    Attributes
    ----------
    names : list of str
        The views.
    shape : tuple of int
        The samples, and the columns of all views together.
    index : pandas.Index or None
        The samples' labels.
    columns : dict
        Where each view lies in ``numpy.asarray(views)``.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> views = smkl.Views({"rna": np.ones((5, 3)), "protein": np.zeros((5, 2))})
    >>> views[:2].shape, views[:2]["protein"].shape
    ((2, 5), (2, 2))
    """

    ndim = 2

    def __init__(self, tables: Any) -> None:
        if isinstance(tables, Views):
            vars(self).update(vars(tables))
            return
        order = tables.obs_names if _is_mudata(tables) else None
        tables = tables.mod if _is_mudata(tables) else tables
        if not is_mapping(tables) or all(table is None for table in tables.values()):
            raise ValueError("Views takes a dict from names to at least one table, or a MuData")
        self._tables = {
            str(name): _table_of(name, t) for name, t in tables.items() if t is not None
        }
        if len(set(map(str, tables))) < len(tables):
            raise ValueError(f"The names of the views must differ as text, but are {list(tables)}")
        self.index, self._rows = align(
            {name: table.index for name, table in self._tables.items()},
            {name: table.values.shape[0] for name, table in self._tables.items()},
            order,
        )

    @property
    def names(self) -> list[str]:
        return list(self._tables)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), sum(table.header.n_columns for table in self._tables.values())

    @property
    def columns(self) -> dict[str, range]:
        return spans_of(self._layout())

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        widths = [f"{name!r}: {len(span)}" for name, span in self.columns.items()]
        return f"Views({len(self)} samples; columns {abridged(widths, 8)})"

    def __getitem__(self, key: Any) -> Any:
        """One view's values by its name, with NaN where a dense one is lacking; or some samples."""
        if isinstance(key, str):
            values, absent = self._read(key)
            return values if sp.issparse(values) else np.where(absent[:, None], np.nan, values)
        if isinstance(key, tuple):
            if (
                len(key) != 2
                or not isinstance(key[1], slice | EllipsisType)
                or key[1] not in (..., slice(None))
            ):
                raise IndexError("Views can be indexed by samples, or by the name of a view")
            key = key[0]
        picked = np.atleast_1d(np.arange(len(self))[key])
        part = copy.copy(self)
        part._rows = self._rows[picked]
        part.index = None if self.index is None else self.index[picked]
        return part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        blocks = [
            np.where(absent[:, None], np.nan, as_dense(values))
            for values, absent in map(self._read, self.names)
        ]
        return np.hstack(blocks, dtype=dtype)

    def _layout(self) -> dict[str, Any]:
        return {
            name: table.header.n_columns
            if table.labels is None
            else np.array(list(map(str, table.labels)))
            for name, table in self._tables.items()
        }

    def _read(self, name: str) -> tuple[Any, Array]:
        """A view's values with zeros for the samples that lack it, and which those are."""
        table, rows = self._tables[name], self._rows[:, self.names.index(name)]
        try:
            values = table.numbers()
        except ValueError as error:
            raise ValueError(f"View {name!r}: {error}") from None
        if not np.array_equal(rows, np.arange(values.shape[0])):
            values = values[np.maximum(rows, 0)]
        absent = rows < 0
        if not sp.issparse(values):
            absent |= np.isnan(values).all(axis=1)
            return np.where(absent[:, None], 0, values) if absent.any() else values, absent
        gaps = np.diff(np.r_[0, np.cumsum(np.isnan(values.data))][values.indptr])
        absent |= gaps == values.shape[1]
        if absent.any():
            values = values.copy()
            values.data[np.repeat(absent, np.diff(values.indptr))] = 0
            values.eliminate_zeros()
        return values, absent


def _is_mudata(X: Any) -> bool:
    return hasattr(type(X), "var_names") and hasattr(X, "mod")


def _table_of(name: Any, values: Any) -> Table:
    if getattr(values, "ndim", 2) == 1:
        values = values.to_frame() if hasattr(values, "to_frame") else values[:, None]
    try:
        return Table(values)
    except ValueError as error:
        raise ValueError(f"View {name!r}: {error}") from None


def spans_of(layout: dict[str, Any]) -> dict[str, range]:
    ends = np.cumsum([0, *(w if isinstance(w, int) else len(w) for w in layout.values())]).tolist()
    return dict(zip(layout, map(range, ends, ends[1:]), strict=True))


def _looks_like_kernel(values: Any) -> bool:
    if np.ndim(values) != 2 or sp.issparse(values) or len(values) != np.shape(values)[1]:
        return False
    matrix = np.asarray(values)
    return matrix.dtype.kind in "fiu" and np.allclose(matrix[0], matrix[:, 0])


def holds_views(X: Any) -> bool:
    """A dict of symmetric matrices is a stack of kernels instead."""
    if is_mapping(X) and not _is_mudata(X):
        return not all(map(_looks_like_kernel, X.values()))
    return isinstance(X, Views) or _is_mudata(X)
