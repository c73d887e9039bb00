"""The labelled table that all features are read into."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.cells import Column
from smkl._data.features import as_dense, columns_with_gaps, empty_cells, entrywise
from smkl._data.sharing import portable
from smkl._kernels.columns import Header, name_of
from smkl._types import Array


@dataclass(frozen=True, eq=False)
class Table:
    """It may share memory with what the user passed, so it is never changed."""

    values: Any  # Floats, dense or CSR. NaN is an empty cell. Text and lacking views have 0.
    labels: list[Any] | None = None  # Of the columns.
    others: dict[int, Column] = field(default_factory=dict)  # All but plain numbers, by position.
    index: Any = None  # The labels of the samples.
    views: dict[str, range] = field(default_factory=dict)  # None, or they cover the columns.
    absent: Array = field(default_factory=lambda: np.zeros((0, 0), bool))  # (samples, views).
    outline: Any = None  # What scikit-learn takes the names of the features from.

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    @cached_property
    def header(self) -> Header:
        return Header(self.shape[1], self.labels, answer_to_last_level=bool(self.views))

    @cached_property
    def owners(self) -> Array:
        """The view of each column."""
        return np.repeat(np.arange(len(self.views)), list(map(len, self.views.values())))

    def __getitem__(self, rows: Any) -> "Table":
        others = {j: column[rows] for j, column in self.others.items()}
        absent = self.absent[rows] if self.views else self.absent
        return Table(self.values[rows], self.labels, others, None, self.views, absent)

    def __reduce__(self) -> Any:
        parts = self.labels, self.others, self.index, self.views, self.absent
        return Table, (portable(self.values), *parts)

    def take(self, columns: Any) -> "Table":
        """Some columns, without views."""
        if np.array_equal(columns, np.arange(self.shape[1])):
            return Table(self.values, self.labels, self.others)
        listed = np.asarray(columns).tolist()
        labels = listed if self.labels is None else [self.labels[j] for j in listed]
        others = {at: self.others[j] for at, j in enumerate(listed) if j in self.others}
        return Table(self.values[:, listed], labels, others)

    def title(self, column: int) -> str:
        """How messages begin."""
        label = int(column) if self.labels is None else self.labels[column]
        return f"Column {label if isinstance(label, int) else repr(name_of(label))}"

    def present(self, column: int) -> Array:
        """The samples that have the column's view."""
        return ~self.absent[:, self.owners[column]] if self.views else np.ones(self.shape[0], bool)

    def unobserved(self) -> Array:
        """A mask of the columns whose view no sample has."""
        if not self.views:
            return np.zeros(self.shape[1], dtype=bool)
        return np.asarray(self.absent.all(axis=0))[self.owners]

    def numbers(self, column: int) -> Array:
        return as_dense(self.values[:, [column]])[:, 0]

    def column(self, column: int) -> Column:
        """Any column, by its distinct entries."""
        if column in self.others:
            return self.others[column]
        distinct, codes = np.unique(self.numbers(column), return_inverse=True)
        return Column("number", distinct.tolist(), codes)

    def totals(self, values: Any) -> Array:
        """Each row's sum over each view, for a matrix with the table's columns."""
        return as_dense(values @ sp.eye_array(len(self.views), format="csr")[self.owners])

    def split(self, views: dict[str, range], absent: Array | None = None) -> "Table":
        """The same in views. A sample also lacks those in which all of its cells are empty."""
        table = replace(self, views=views)
        if absent is None:
            absent = np.zeros((self.shape[0], len(views)), bool)
        if len(columns_with_gaps(self.values)):
            widths = list(map(len, views.values()))
            absent = absent | (table.totals(empty_cells(self.values)) == widths)
        if not absent.any():
            return replace(table, absent=absent)
        values = entrywise(self.values, lambda x, i, j: np.where(absent[i, table.owners[j]], 0, x))
        return replace(table, values=values, absent=absent)
