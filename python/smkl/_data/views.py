"""Several tables on the same samples."""

import copy
from dataclasses import replace
from types import EllipsisType
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.alignment import align
from smkl._data.cells import Column
from smkl._data.features import as_dense, is_mapping, side_by_side
from smkl._data.sources import read_table
from smkl._data.table import Table
from smkl._status import abridged
from smkl._types import Array


class Views:
    """Several tables on the same samples, which scikit-learn can split like one.

    DataFrames and AnnData are aligned by their sample labels, in the order of the first that has
    all samples. Other tables are taken by position. A sample lacks a view if that table does not
    list it, or holds only empty cells for it. A table without columns is left out. No table is
    changed, and none that holds only numbers is copied.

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
        order = None
        if _is_mudata(tables):
            if getattr(tables, "axis", 0) == 1:
                raise ValueError(
                    "This MuData has axis=1, so its parts are batches of samples and not views. "
                    "Join them with anndata.concat."
                )
            order, tables = tables.obs_names, tables.mod
        given = tables.items() if is_mapping(tables) else ()
        read = {str(name): _table_of(name, table) for name, table in given if table is not None}
        self._tables = {name: table for name, table in read.items() if table.shape[1]}
        if not any(table.shape[0] for table in self._tables.values()):
            raise ValueError("Views takes a dict from names to at least one table, or a MuData")
        if len(set(map(str, tables))) < len(tables):
            raise ValueError(f"The names of the views must differ as text, but are {list(tables)}")
        self._order, self._rows = align(self._tables, order)

    @property
    def index(self) -> Any:
        return self._order.labels

    @property
    def names(self) -> list[str]:
        return list(self._tables)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), sum(table.shape[1] for table in self._tables.values())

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
            table = self._joined({key: self._layout()[key]})
            return table.values if sp.issparse(self._tables[key].values) else _as_array(table)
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
        part._order = replace(
            self._order, labels=None if self.index is None else self.index[picked]
        )
        return part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(_as_array(self._joined(self._layout())), dtype=dtype)

    def _layout(self) -> dict[str, Any]:
        """The labels of each view's columns as text, or their number."""
        return {
            name: table.shape[1] if table.labels is None else np.array(list(map(str, table.labels)))
            for name, table in self._tables.items()
        }

    def _joined(self, layout: dict[str, Any]) -> Table:
        """The views of a layout side by side, sparse if any is."""
        own, spans = self._layout(), spans_of(layout)
        absent = np.ones((len(self), len(spans)), dtype=bool)
        blocks = []
        others: dict[int, Column] = {}
        for place, (name, span) in enumerate(spans.items()):
            if name not in own or not (table := self._tables[name]).shape[0]:
                blocks.append(sp.csr_array((len(self), len(span))))
                continue
            rows = self._rows[:, self.names.index(name)]
            if not np.array_equal(rows, np.arange(table.shape[0])):
                table = table[np.maximum(rows, 0)]
            table = table.take(_column_order(name, own[name], layout[name]))
            absent[:, place] = rows < 0
            blocks.append(table.values)
            others |= {span[j]: column for j, column in table.others.items()}
        pairs = [
            (name, label)
            for name, labels in layout.items()
            for label in (range(labels) if isinstance(labels, int) else labels.tolist())
        ]
        return Table(side_by_side(blocks), pairs, others, self.index).split(spans, absent)


def _is_mudata(X: Any) -> bool:
    return hasattr(type(X), "var_names") and hasattr(X, "mod")


def _table_of(name: Any, values: Any) -> Table:
    try:
        if hasattr(values, "to_frame") and len(values.shape) == 1:
            values = values.to_frame()
        elif getattr(values, "ndim", 2) == 1:
            values = values[:, None]
        return read_table(values)
    except ValueError as error:
        raise ValueError(f"View {name!r}: {error}") from None


def _as_array(table: Table) -> Array:
    """With objects if it holds more than numbers."""
    values = as_dense(table.values).astype(object if table.others else table.values.dtype)
    for j, column in table.others.items():
        values[:, j] = column.objects()
    values[table.absent[:, table.owners]] = np.nan
    return values


def _column_order(name: str, given: Any, wanted: Any) -> Any:
    """Where a view has the columns that it had in the fit."""
    width, had = (side if isinstance(side, int) else len(side) for side in (given, wanted))
    if isinstance(given, int) or isinstance(wanted, int) or np.array_equal(given, wanted):
        if width != had:
            raise ValueError(f"View {name!r} has {width} columns, but had {had} in the fit")
        return np.arange(width)
    places = {label: place for place, label in enumerate(given)}
    if lacking := [str(label) for label in wanted if label not in places]:
        raise ValueError(f"View {name!r} lacks the columns {abridged(lacking, 5)} of the fit")
    if len(places) < width:
        raise ValueError(f"View {name!r} repeats column names, and has them in another order")
    return [places[label] for label in wanted]


def spans_of(layout: dict[str, Any]) -> dict[str, range]:
    ends = np.cumsum([0, *(w if isinstance(w, int) else len(w) for w in layout.values())]).tolist()
    return dict(zip(layout, map(range, ends, ends[1:]), strict=True))


def _looks_like_kernel(values: Any) -> bool:
    if hasattr(type(values), "var_names") or sp.issparse(values):
        return False
    shape = np.shape(values)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        return False
    matrix = np.asarray(values)
    return matrix.dtype.kind in "fiu" and np.allclose(matrix, matrix.T)


def holds_views(X: Any) -> bool:
    """A dict of symmetric matrices is a stack of kernels instead."""
    if is_mapping(X) and not _is_mudata(X):
        return not all(map(_looks_like_kernel, X.values()))
    return isinstance(X, Views) or _is_mudata(X)


def require_views(table: Table, read: Array) -> None:
    """Refuse samples that lack a view in which the mask picks a column."""
    for absent, (name, span) in zip(table.absent.T, table.views.items(), strict=True):
        if absent.any() and read[span.start : span.stop].any():
            raise ValueError(
                f"{absent.sum()} samples lack the view {name!r}. AutoMKLClassifier and "
                "AutoMKLRegressor take such samples; other estimators need them imputed."
            )
