"""From a table to the columns of its views, as the kernels of the Auto estimators see them.

The fields of `ViewReader` are part of the saved-model format.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.features import Table, as_dense, columns_with_gaps
from smkl._data.joined_views import JoinedViews
from smkl._types import Array


@dataclass(frozen=True)
class ViewColumns:
    values: Any  # The views side by side, with zeros where a sample lacks one.
    absent: Array  # Of shape (samples, views).

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    def __getitem__(self, rows: Array) -> "ViewColumns":
        return ViewColumns(self.values[rows], self.absent[rows])


def _entrywise(values: Any, function: Any) -> Any:
    """For a function that keeps 0 at 0."""
    if not sp.issparse(values):
        return function(values)
    return sp.csr_array((function(values.data), values.indices, values.indptr), values.shape)


@dataclass(frozen=True)
class ViewReader:
    names: list[str]
    columns: Array  # Of the table, view after view. Views may overlap.
    starts: Array
    rooted: Array  # The views that get square roots in rows of unit length.

    @property
    def owners(self) -> Array:
        """The view of each of `columns`."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.starts))

    def span(self, view: int) -> range:
        return range(*self.starts[view : view + 2])

    def totals(self, values: Any) -> Array:
        """Each row's sum over each view."""
        size = len(self.columns)
        members = sp.csr_array(
            (np.ones(size), self.owners, np.arange(size + 1)), (size, len(self.names))
        )
        return as_dense(values @ members)

    def gather(self, table: Table, wanted: Array) -> ViewColumns:
        """Only the wanted views need make sense."""
        needed = np.unique(self.columns[np.isin(self.owners, wanted)])
        whole = table.numbers(needed)
        values = (
            whole
            if np.array_equal(self.columns, np.arange(whole.shape[1]))
            else whole[:, self.columns]
        )
        gaps = np.zeros((values.shape[0], len(self.names)))
        if isinstance(table, JoinedViews) and table.absent.any():
            spans = table.spans.values()
            gaps += table.absent @ self.totals(
                np.array([np.isin(self.columns, span) for span in spans], float)
            )
        if len(columns_with_gaps(values)):
            gaps += self.totals(_entrywise(values, lambda entries: 1.0 * np.isnan(entries)))
        # With one view, a row of NaN is a plain mistake.
        absent = (gaps == np.diff(self.starts)) & (len(self.names) > 1)
        if len(partial := np.argwhere((gaps > 0)[:, wanted] & ~absent[:, wanted])):
            row, view = partial[0]
            raise ValueError(
                f"Row {row} holds NaN in the view {self.names[wanted[view]]!r}. A sample may lack "
                "all of one view among several; impute single values first."
            )
        if len(columns_with_gaps(values)):
            table.finite(
                _entrywise(whole, lambda entries: np.where(np.isnan(entries), 0, entries)), needed
            )
            values = _entrywise(values, lambda entries: np.where(np.isfinite(entries), entries, 0))
        return ViewColumns(values, absent)

    def transform(self, values: Any) -> Any:
        if not self.rooted.any():
            return values
        sizes = self.totals(abs(values))
        sizes[sizes == 0] = 1
        entries = sp.coo_array(values) if sp.issparse(values) else None
        if entries is None:
            result, picked = values.astype(float), self.rooted[self.owners]
            result[:, picked] = _signed_root(result[:, picked] / sizes[:, self.owners[picked]])
            return result
        owners = self.owners[entries.col]
        roots = _signed_root(entries.data / sizes[entries.row, owners])
        return sp.csr_array(
            (np.where(self.rooted[owners], roots, entries.data), entries.coords), values.shape
        )


def _signed_root(values: Array) -> Array:
    return np.copysign(np.sqrt(abs(values)), values)
