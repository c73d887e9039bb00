"""The ways in which people name columns, and the positions that they stand for."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from smkl._status import abridged, warn


class Columns(Enum):
    EACH = "each"  # Stands for one kernel on each column of the data.
    REST = "rest"  # The columns that no other kernel reads.


class Mask(tuple[int, ...]):
    """The positions that a boolean mask picks, and what it says about the columns."""

    length = 0
    labels: list[Any] | None = None  # Of the picked columns, if the mask had an index.
    strict = False  # Whether another length is an error.


def as_mask(flags: Any, index: Any = None, *, strict: bool = False) -> Mask:
    mask = Mask(np.flatnonzero(flags).tolist())
    mask.length, mask.strict = len(flags), strict
    if hasattr(index, "dtype") and index.dtype.kind not in "iu":
        mask.labels = list(index[list(mask)])
    return mask


def is_missing(label: Any) -> bool:
    same = label == label  # pandas' NA answers with itself.
    return label is None or not isinstance(same, bool | np.bool_) or not same


def _plain(label: Any) -> Any:
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.generic) else label


def as_columns(columns: Any) -> Any:
    """None, a slice, one of `Columns`, or a tuple of names and positions."""
    if columns is None or isinstance(columns, Columns | slice | Mask):
        return columns
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        columns = [columns]
    given = sorted(columns, key=str) if isinstance(columns, set | frozenset) else columns
    listed = _plain(tuple(given))
    if listed and all(isinstance(column, bool) for column in listed):
        listed = as_mask(listed, getattr(columns, "index", None))
    if not listed or not all(isinstance(column, str | Integral | tuple) for column in listed):
        raise ValueError(
            f"columns must hold at least one name or index, not {list(listed)!r:.200}. Give a "
            "label of another type as a string."
        )
    return listed


def name_of(label: Any) -> str:
    """The levels of a MultiIndex, or a view and its column, are joined."""
    return ": ".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)


class Header:
    """The columns of a data set. `labels` may be of any type, or None."""

    def __init__(
        self, n_columns: int, labels: Sequence[Any] | None, answer_to_last_level: bool = False
    ) -> None:
        self.n_columns = n_columns
        self.labels = [] if labels is None else list(map(_plain, labels))
        self._answer_to_last_level = answer_to_last_level
        self._warned = False

    @cached_property
    def names(self) -> list[str]:
        if self.labels in ([], list(range(self.n_columns))):
            return [f"x{i}" for i in range(self.n_columns)]
        return list(map(name_of, self.labels))

    @cached_property
    def _by_label(self) -> dict[Any, list[int]]:
        found: dict[Any, list[int]] = {}
        for position, label in enumerate(self.labels):
            # Any label answers to its text, and one of a MultiIndex to its first levels too.
            levels = [label[:end] for end in range(1, len(label))] if type(label) is tuple else []
            last = label[-1:] if self._answer_to_last_level and isinstance(label[-1], str) else ()
            texts = str(label), name_of(label)
            for key in {label, *texts, *levels, *(level[0] for level in levels), *last}:
                found.setdefault(key, []).append(position)
        return found

    def renamed(self, text: str) -> str:
        """The text with a column's name in place of its label, or of x0, x1, ..."""
        if len(places := self._by_label.get(text, [])) == 1:
            return self.names[places[0]]
        names = {f"x{i}": name for i, name in enumerate(self.names)}
        is_named = all(isinstance(label, str) for label in self.labels)
        return text if is_named else re.sub(r"\bx\d+\b", lambda m: names.get(m[0], m[0]), text)

    def positions(self, columns: Any, owner: str, drop: bool) -> list[int]:
        """Where the columns of kernel `owner` lie. `drop` ignores absent ones."""
        found: list[int] = []
        absent = []
        for column in self._listed(columns, owner):
            matches = self._matches(column)
            found += matches
            absent += [] if matches else [column]
        if (absent or not found) and not drop:
            hint = (
                ""
                if self.labels or all(isinstance(c, int) for c in absent)
                else " (names need a DataFrame)"
            )
            if any(column in self._by_label for column in absent):
                hint = f" (integers are positions; give labels as strings, such as '{absent[0]}')"
            raise ValueError(
                f"Kernel {owner!r} names columns that the data lacks: "
                f"{abridged(absent, 10) or columns}{hint}. To ignore them, pass "
                "missing='drop' to per_group or Dictionary."
            )
        if not isinstance(columns, Mask | slice):
            self._check_integers(columns, owner)
        return list(dict.fromkeys(found))

    def lacks(self, columns: Any) -> bool:
        """Whether some of the listed columns are absent."""
        if isinstance(columns, Mask | slice) or columns in self._by_label:
            return False
        return not all(map(self._matches, columns))

    def _matches(self, column: Any) -> list[int]:
        if not isinstance(column, int):
            return self._by_label.get(column, [])
        return [column % self.n_columns] if -self.n_columns <= column < self.n_columns else []

    def _listed(self, columns: Any, owner: str) -> Sequence[Any]:
        if isinstance(columns, slice):
            return self._sliced(columns, owner)
        if not isinstance(columns, Mask):
            if columns in self._by_label:  # One label of a MultiIndex.
                return [columns]
            return columns
        if columns.labels and all(label in self._by_label for label in columns.labels):
            return columns.labels
        if columns.length != self.n_columns:
            message = (
                f"Kernel {owner!r} comes from a mask or a list of group labels with "
                f"{columns.length} entries, but the data has {self.n_columns} columns."
            )
            if columns.strict:
                raise ValueError(message)
            warn(f"{message} It is applied to the first ones.")
        return columns

    def _sliced(self, columns: slice, owner: str) -> Sequence[Any]:
        ends = [columns.start, columns.stop]
        if all(isinstance(end, Integral | None) for end in ends):
            self._check_integers(ends, owner)
            return range(self.n_columns)[columns]
        if absent := [end for end in ends if end is not None and end not in self._by_label]:
            return absent
        # As in pandas, a slice of labels includes both ends.
        first = 0 if columns.start is None else self._by_label[columns.start][0]
        last = self.n_columns - 1 if columns.stop is None else self._by_label[columns.stop][-1]
        step = columns.step or 1
        return range(first, last + (1 if step > 0 else -1), step)

    def _check_integers(self, columns: Iterable[Any], owner: str) -> None:
        for column in columns:
            if (
                isinstance(column, int)
                and not self._warned
                and self._by_label.get(column, [column]) != [column]
            ):
                self._warned = True
                warn(
                    f"Kernel {owner!r} takes the integer {column} as a position, but it is also "
                    f"the label of another column. To mean the label, pass the string '{column}'."
                )
