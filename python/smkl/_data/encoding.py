"""From a table to the numbers that kernels read.

Column j of the table stays column j. Indicators follow behind: one for each numeric column that
had empty cells in training, and then those of each column of levels, whose own place is unread.
Last come the columns that binned kernels read, with NaN for an empty cell and a number for each
level. If no other kernel is there, they are all.

The fields of `Encoding` are part of the saved-model format.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._checks import require_memory
from smkl._data.chunks import rows_in_chunks
from smkl._data.features import as_dense, columns_with_gaps, empty_cells, entrywise, side_by_side
from smkl._data.levels import Levels
from smkl._data.table import Table
from smkl._data.text import form_of, label_of, parsed
from smkl._status import abridged
from smkl._types import Array

# Indicators are sparse once they take so many entries, of which fewer than this share are ones.
_MOST_DENSE_ENTRIES = 2**24
_MOST_SPARSE_SHARE = 0.25
_WAY_OUT = (
    "A plain list of kernels reads numbers as they are. To have text, dates and empty cells "
    "encoded, fit with standardize=True."
)


def _no_columns() -> Array:
    return np.empty(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Encoding:
    """Without `means`, it takes numbers as they are and refuses the rest."""

    means: Array = field(default_factory=_no_columns)  # What stands in an empty cell.
    forms: dict[int, str] = field(default_factory=dict)  # Of quantities that are no plain numbers.
    gappy: Array = field(default_factory=_no_columns)  # Have an indicator of empty cells.
    levels: dict[int, Levels] = field(default_factory=dict)
    binned: Array = field(default_factory=_no_columns)
    only_binned: bool = False

    @cached_property
    def indicated(self) -> Array:
        """The column of the table behind each indicator."""
        widths = [levels.width for levels in self.levels.values()]
        return np.r_[self.gappy, np.repeat(list(self.levels), widths)].astype(np.intp)

    @cached_property
    def origins(self) -> Array:
        """The column of the table behind each encoded one."""
        if self.only_binned:
            return self.binned
        return np.r_[np.arange(len(self.means)), self.indicated, self.binned]

    def sources(self, columns: Array) -> Array:
        """The columns of the table behind some encoded ones."""
        return (
            np.unique(self.origins[columns]) if len(self.indicated) or len(self.binned) else columns
        )

    def apply(self, table: Table, read: Array, notes: list[str]) -> Any:
        """Only the columns that the mask `read` picks need make sense. Warnings go to `notes`."""
        values = self.quantities(table, read, notes)
        if self.only_binned:
            return self.cells(values, table, read, notes)
        blocks = [self.expand(values, table, read, notes)]
        blocks += [self.cells(values, table, read, notes)] if len(self.binned) else []
        return side_by_side(blocks)

    def cells(self, values: Any, table: Table, read: Array, notes: list[str]) -> Array:
        """From `quantities` to what binned kernels read."""
        shape = table.shape[0], len(self.binned)
        require_memory(8.0 * shape[0] * shape[1], "Binning these columns", "Use fewer of them.")
        cells = np.zeros(shape, order="F")
        by_column: Any = values if type(values) is np.ndarray else sp.csc_array(values)
        for place in (places := read[self.binned].nonzero()[0]).tolist():
            j = int(self.binned[place])
            if j in self.levels:
                cells[:, place] = self._slots(table, j, notes)
            else:
                cells[:, place] = (
                    values[:, j] if by_column is values else by_column[:, [j]].toarray()[:, 0]
                )
        if np.isinf(cells[:, places]).any():
            require_finite(values, self.binned[places], table, may_be_empty=True)
        return cells

    def quantities(self, table: Table, read: Array, notes: list[str]) -> Any:
        """The table's values, with text parsed where it stands for numbers or dates."""
        values = table.values
        for j in sorted({*table.others, *self.forms} - self.levels.keys()):
            if read[j] and (numbers := self._from_text(table, j, notes)) is not None:
                values = _with_column(values, j, numbers, owned=values is not table.values)
        return values

    def expand(self, values: Any, table: Table, read: Array, notes: list[str]) -> Any:
        """From `quantities` to finite numbers, with the indicators behind them."""
        n, width = table.shape[0], len(self.indicated)
        if len(gaps := columns_with_gaps(values)):
            require_finite(values, gaps[read[gaps]], table, may_be_empty=len(self.means) > 0)
        elif not width:
            return values
        means = self.means if len(self.means) else np.zeros(len(read), values.dtype)
        slots = {j: self._slots(table, j, notes) for j in self.levels if read[j]}
        filled = len(self.gappy) + len(self.levels)
        sparse = sp.issparse(values) or (
            n * width > _MOST_DENSE_ENTRIES and filled < _MOST_SPARSE_SHARE * width
        )

        def encoded(rows: slice) -> Any:
            part = values[rows]
            blocks = [entrywise(part, lambda x, _, j: np.where(np.isfinite(x), x, means[j]))]
            blocks += [empty_cells(part[:, self.gappy])] if len(self.gappy) else []
            for j, levels in self.levels.items():
                own = slots[j][rows] if j in slots else np.zeros(part.shape[0], dtype=int)
                blocks.append(levels.indicators(own, sparse))
            return side_by_side(blocks)

        if not sparse or sp.issparse(values):
            return encoded(slice(None))
        return sp.vstack(list(map(encoded, rows_in_chunks(n, len(read) + width))), "csr")

    def _slots(self, table: Table, j: int, notes: list[str]) -> Array:
        column = table.column(j)
        slots = self.levels[j].slots_of(column)
        if slots.min() < 0 and (unseen := (slots < 0) & table.present(j)).any():
            labels = dict.fromkeys(map(label_of, column[unseen].objects()))
            if shown := [f"{label!r:.40}" for label in labels if label]:
                notes.append(
                    f"{table.title(j)} has levels that the fit never saw: {abridged(shown, 3)}. "
                    "They get the column's average."
                )
        return slots

    def _from_text(self, table: Table, j: int, notes: list[str]) -> Array | None:
        """None if the table's own numbers are right."""
        form = self.forms.get(j, "number")
        wanted = form if form in ("date", "duration") else "number"
        kind = table.others[j].kind if j in table.others else "number"
        if kind == wanted:
            return None
        column, present = table.column(j), table.present(j)
        entries, numbers = list(column.entries), np.zeros(len(column.entries))
        used = np.unique(column.codes[present])
        if kind == "object":
            raise not_a_cell(table, j)
        labels = [label_of(entries[i]) for i in used.tolist()]
        is_text = kind in ("text", "category")
        found = [parsed(label, form) if is_text or not label else None for label in labels]
        odd = [label for label, number in zip(labels, found, strict=True) if number is None]
        if not len(self.means) and any(labels):
            if odd or form_of(labels) != form:
                raise ValueError(
                    f"{table.title(j)} is not numeric: it holds "
                    f"{max(odd[:1] or labels, key=lambda text: text[:1] == '0')!r:.60}. {_WAY_OUT}"
                )
            notes.append(
                f"{table.title(j)} holds text or categories, such as {max(labels)!r}, which are "
                f"read as numbers. {_WAY_OUT}"
            )
        elif odd:
            raise ValueError(
                f"{table.title(j)} held {wanted}s in the fit, but now holds {odd[0]!r:.60}"
            )
        numbers[used] = found
        return np.where(present, numbers[column.codes], 0)


def require_finite(values: Any, columns: Array, table: Table, may_be_empty: bool) -> None:
    bad = entrywise(values, lambda x, *_: np.isinf(x) if may_be_empty else ~np.isfinite(x))
    rows, places = bad[:, columns].nonzero()
    if len(rows):
        row, j = rows[0], columns[places[0]]
        raise ValueError(
            f"{table.title(j)} holds NaN or infinity: {values[row, j]} in row {row}. "
            + (_WAY_OUT if np.isnan(values[row, j]) else "Put a number in its place.")
        )


def not_a_cell(table: Table, j: int) -> Exception:
    """scikit-learn promises a TypeError, in much these words, for arrays of other objects."""
    entries = table.others[j].objects()
    entry = next((e for e in entries if not (np.isscalar(e) or e is None)), entries[0])
    return (TypeError if table.labels is None else ValueError)(
        f"{table.title(j)} is not numeric: it holds a {type(entry).__name__}, {entry!r:.60}. Each "
        "cell of the argument must be a string, a real number or a date, unless Custom reads it."
    )


def _with_column(values: Any, j: int, numbers: Array, owned: bool) -> Any:
    if sp.issparse(values):
        return side_by_side([values[:, :j], numbers[:, None], values[:, j + 1 :]])
    values = values if owned else as_dense(values).astype(float)
    values[:, j] = numbers
    return values
