"""Samples that are not only numbers: strings for `Spectrum`, and anything for `Custom`.

Those kernels get an array of objects, in which numeric columns have floats.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._data.features import as_dense
from smkl._data.sources import read_table
from smkl._data.table import Table
from smkl._data.text import form_of, label_of
from smkl._kernels.binding import to_native
from smkl._kernels.columns import is_missing
from smkl._kernels.families import Custom, Kernel, Spectrum
from smkl._types import Array


def read_objects(X: Any, listed: bool) -> Table:
    """Under `listed`, anything but a table has one object for each sample."""
    is_grid = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OSU"
    if is_grid or hasattr(type(X), "columns") or hasattr(type(X), "var_names") or sp.issparse(X):
        return read_table(X)
    if isinstance(X, str | bytes | Mapping | set) or not hasattr(X, "__len__"):
        raise ValueError(
            f"X must be a list with an entry for each sample, not a {type(X).__name__}"
        )
    cells = np.fromiter(X.to_pylist() if hasattr(X, "to_pylist") else X, object, len(X))[:, None]
    if not listed and all(isinstance(row, list | tuple | np.ndarray) for row in cells[:, 0]):
        cells = np.array(cells[:, 0].tolist(), dtype=object)
    return replace(read_table(cells), index=X.index if hasattr(X, "iloc") else None)


def table_for(X: Any, kernels: list[Kernel]) -> Table:
    if not any(isinstance(kernel, Spectrum | Custom) for kernel in kernels):
        return read_table(X)
    if not any(isinstance(kernel, Spectrum) for kernel in kernels):
        with suppress(ValueError, TypeError):
            if not (table := read_table(X)).others:
                return table
    return read_objects(X, all(kernel.columns is None for kernel in kernels))


def _holds_numbers(table: Table, j: int) -> bool:
    if (column := table.others.get(j)) is None:
        return True
    is_text = column.kind in ("text", "category")
    return is_text and form_of(list(map(label_of, column.entries))) == "number"


def object_columns(table: Table, kernels: list[Kernel]) -> dict[int, bool]:
    """The columns that bound kernels take as objects, and whether each must be text."""
    everything = range(table.shape[1])
    objects: dict[int, bool] = {}
    for kernel in sorted(kernels, key=lambda kernel: isinstance(kernel, Spectrum)):
        if isinstance(kernel, Spectrum):
            objects |= dict.fromkeys(kernel.columns or everything, True)
        elif isinstance(kernel, Custom):
            own = kernel.columns or everything
            objects |= {j: False for j in own if not _holds_numbers(table, j)}
    if table.views and any(objects.values()):
        raise ValueError(
            "Spectrum cannot read Views. Put its text and the numbers in one DataFrame."
        )
    for kernel in kernels if objects else ():
        own = kernel.columns or everything
        if not isinstance(kernel, Spectrum | Custom) and (clash := objects.keys() & own):
            raise ValueError(
                f"Kernel {kernel.name!r} needs numbers, but column "
                f"{table.header.names[min(clash)]!r} holds text or objects. Give that kernel its "
                "own columns=."
            )
    return objects


def numbers_read(table: Table, columns: Array | None, objects: Mapping[int, bool]) -> Array:
    """A mask of the given columns, or of all, without those that keep their objects."""
    read = np.zeros(table.shape[1], dtype=bool)
    read[slice(None) if columns is None else columns] = True
    if objects:
        read[list(objects)] = False
    return read


def with_objects(values: Any, table: Table, objects: Mapping[int, bool]) -> Any:
    if not objects:
        return values
    if sp.issparse(table.values) and any(objects.values()):
        raise ValueError("Spectrum needs strings, but X holds a matrix of numbers")
    values = as_dense(values).astype(object)
    for j, is_text in objects.items():
        values[:, j] = table.column(j).objects()
        for row, entry in enumerate(values[:, j] if is_text else ()):
            if isinstance(entry, bytes):
                values[row, j] = entry.decode("latin-1")
            elif not isinstance(entry, str):
                missing = np.ndim(entry) == 0 and is_missing(entry)
                raise ValueError(
                    f"Spectrum needs strings, but row {row} of c{table.title(j)[1:]} "
                    f"holds {'a missing value' if missing else f'a {type(entry).__name__}'}. Give "
                    "it the text as columns=, and use '' for a missing one."
                )
    return values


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
