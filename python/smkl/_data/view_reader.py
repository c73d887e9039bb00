"""From a table to the views of the Auto estimators, which may overlap and be treated as counts.

The fields of `ViewReader` are part of the saved-model format.
"""

from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.features import entrywise, side_by_side
from smkl._data.table import Table
from smkl._types import Array


@dataclass(frozen=True)
class ViewReader:
    names: list[str]
    columns: Array  # Of the table, view after view.
    starts: Array
    rooted: Array  # The views that get square roots in rows of unit length.

    @classmethod
    def of(cls, views: dict[str, Any]) -> "ViewReader":
        columns = np.concatenate([np.asarray(own, dtype=np.intp) for own in views.values()])
        starts = np.cumsum([0, *map(len, views.values())])
        return cls(list(views), columns, starts, np.zeros(len(views), dtype=bool))

    @property
    def spans(self) -> dict[str, range]:
        """Where each view lies in `columns`."""
        return dict(zip(self.names, starmap(range, pairwise(self.starts.tolist())), strict=True))

    def gather(self, source: Table) -> Table:
        """A sample cannot lack a lone view: it only has empty cells there."""
        spans = self.spans
        absent = np.zeros((source.shape[0], len(spans)), dtype=bool)
        table = replace(source.take(self.columns), views=spans, absent=absent)
        if source.absent.any():
            origins = source.owners[self.columns]
            lacking = source.absent @ table.totals(np.eye(len(source.views))[:, origins])
            absent = (lacking == np.diff(self.starts)) & (len(spans) > 1)
            # Where only a part of a view is lacking, its cells are empty.
            rows, columns = sp.csr_array((lacking > 0) & ~absent)[:, table.owners].nonzero()
            if (empty := source.absent[rows, origins[columns]]).any():
                gaps = np.full(empty.sum(), np.nan), (rows[empty], columns[empty])
                table = replace(table, values=table.values + sp.csr_array(gaps, table.shape))
        return table.split(spans, absent) if len(spans) > 1 else table

    def transform(self, values: Any, table: Table) -> Any:
        """`values` are those of a gathered table, once it is encoded."""
        if not self.rooted.any():
            return values
        own, indicators = values[:, : table.shape[1]], values[:, table.shape[1] :]
        sizes = table.totals(abs(own))
        sizes[sizes == 0] = 1

        def root(entries: Array, rows: Array, columns: Array) -> Array:
            views = table.owners[columns]
            roots = np.copysign(np.sqrt(abs(entries) / sizes[rows, views]), entries)
            return np.where(self.rooted[views], roots, entries)

        return side_by_side([entrywise(own, root), indicators])
