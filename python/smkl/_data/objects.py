"""Samples that are not only numbers: strings for `Spectrum`, and anything for `Custom`.

They are held in an array of objects, in which numeric columns have floats.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._data.features import Table
from smkl._data.joined_views import table_of
from smkl._data.views import holds_views
from smkl._kernels.binding import columns_read, to_native
from smkl._kernels.columns import is_missing
from smkl._kernels.families import Custom, Kernel, Spectrum
from smkl._types import Array


def _is_table(X: Any) -> bool:
    return hasattr(type(X), "columns") or hasattr(type(X), "var_names") or sp.issparse(X)


def _as_one_column(X: Any) -> Array:
    if isinstance(X, str | bytes | Mapping | set) or not hasattr(X, "__len__"):
        raise ValueError(
            f"X must be a list with an entry for each sample, not a {type(X).__name__}"
        )
    return np.fromiter(X.to_pylist() if hasattr(X, "to_pylist") else X, object, len(X))[:, None]


class ObjectTable(Table):
    """Under `listed`, anything but a table has one object for each sample."""

    def __init__(self, X: Any, listed: bool) -> None:
        index = X.index if hasattr(X, "iloc") else None
        is_grid = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OSU"
        if not (_is_table(X) or is_grid):
            X = _as_one_column(X)
            if not listed and all(isinstance(row, list | tuple | np.ndarray) for row in X[:, 0]):
                X = np.array(X[:, 0].tolist(), dtype=object)
        super().__init__(X)
        self.given, self.index = X, index

    def read_with(self, objects: Mapping[int, bool], columns: Array | None) -> Array:
        """`objects` says of each column that keeps its objects whether they must be text."""
        needed = np.arange(self.header.n_columns) if columns is None else columns
        kept = {column: self._objects(column, text) for column, text in objects.items()}
        values = np.zeros(self.values.shape, dtype=object)
        values[:] = 0.0
        if len(numeric := np.setdiff1d(needed, list(objects))):
            values[:, numeric] = self.read(numeric)[:, numeric].astype(float)
        for column, entries in kept.items():
            values[:, column] = entries
        return values

    def _objects(self, column: int, text: bool) -> Array:
        given = self.given
        if sp.issparse(given) or hasattr(type(given), "var_names"):
            raise ValueError("Spectrum needs strings, but X holds a matrix of numbers")
        if hasattr(given, "iloc"):
            entries = given.iloc[:, column]
        else:
            entries = given.column(column) if hasattr(given, "column") else given[:, column]
        found = _as_one_column(entries)[:, 0]
        for row, entry in enumerate(found if text else ()):
            if isinstance(entry, bytes):
                found[row] = entry.decode("latin-1")
            elif not isinstance(entry, str):
                what = (
                    "a missing value"
                    if np.ndim(entry) == 0 and is_missing(entry)
                    else f"a {type(entry).__name__}"
                )
                raise ValueError(
                    f"Spectrum needs strings, but row {row} of column {self._label(column)} holds "
                    f"{what}. Give it the text as columns=, and use '' for a missing one."
                )
        return found


def table_for(X: Any, kernels: list[Kernel]) -> Table:
    if holds_views(X) or not any(isinstance(kernel, Spectrum | Custom) for kernel in kernels):
        return table_of(X)
    listed = all(kernel.columns is None for kernel in kernels)
    if not any(isinstance(kernel, Spectrum) for kernel in kernels):
        try:
            table = Table(X)
            table.numbers()
        except (ValueError, TypeError):
            pass
        else:
            return table
    return ObjectTable(X, listed)


def read_for(table: Table, kernels: list[Kernel]) -> Any:
    """The checked values that bound kernels read."""
    read = columns_read(kernels)
    objects: dict[int, bool] = {}
    for kernel in sorted(kernels, key=lambda kernel: isinstance(kernel, Spectrum)):
        if isinstance(kernel, Spectrum | Custom):
            own = kernel.columns or range(table.header.n_columns)
            numeric = () if isinstance(kernel, Spectrum) else set(table.numeric(own))
            objects |= {
                column: isinstance(kernel, Spectrum) for column in own if column not in numeric
            }
    if not isinstance(table, ObjectTable) and any(objects.values()):
        raise ValueError(
            "Spectrum cannot read Views. Put its text and the numbers in one DataFrame."
        )
    if not (objects and isinstance(table, ObjectTable)):
        return table.read(read)
    for kernel in kernels:
        own = kernel.columns or range(table.header.n_columns)
        if not isinstance(kernel, Spectrum | Custom) and (clash := objects.keys() & own):
            raise ValueError(
                f"Kernel {kernel.name!r} needs numbers, but column "
                f"{table.header.names[min(clash)]!r} holds text or objects. Give that kernel its "
                "own columns=."
            )
    return table.read_with(objects, read)


def numeric_columns(values: Array) -> Array:
    return np.array([type(entry) is float for entry in values[0]])


def numbers_in(values: Any) -> Any:
    """With zeros in the place of objects."""
    if values.dtype != object:
        return values
    return np.where(numeric_columns(values), values, 0.0).astype(float)


def with_substrings(kernels: list[Kernel], values: Array) -> tuple[list[_core.Kernel], Any]:
    """The core's kernels, on the numbers with each `Spectrum`'s counts behind them."""
    blocks, native = [sp.csr_array(numbers_in(values))], []
    for kernel in kernels:
        if not isinstance(kernel, Spectrum):
            native.append(to_native(kernel))
            continue
        first = sum(block.shape[1] for block in blocks)
        for column in kernel.columns or range(values.shape[1]):
            *parts, width = _core.substring_counts(values[:, column].tolist(), kernel.length)
            blocks.append(sp.csr_array(tuple(parts), (len(values), width)))
        native.append(to_native(kernel, np.arange(first, sum(block.shape[1] for block in blocks))))
    return native, sp.hstack(blocks, "csr")
