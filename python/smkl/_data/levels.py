"""The levels of a text or categorical column, as indicators.

The fields of `Levels` are part of the saved-model format.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from smkl._data.cells import Column
from smkl._data.text import is_mark, label_of, parsed
from smkl._types import Array

# Beyond either of these, rare levels are pooled. That keeps the width from growing with the rows.
MOST_LEVELS = 100
_MOST_SEEN_ONCE = 20


class Counts(NamedTuple):
    """The labels that training rows have."""

    labels: list[str]
    weights: Array
    once: Array  # Whether only one row has it. A weight of 2 counts as two rows.


def count_labels(column: Column, weights: Array) -> Counts:
    used = np.flatnonzero(np.bincount(column.codes, weights, len(column.entries)))
    places: dict[str, int] = {}
    merged = [places.setdefault(label_of(column.entries[i]), len(places)) for i in used.tolist()]
    totals, rows = (
        np.bincount(merged, np.bincount(column.codes, each)[used]) if merged else np.empty(0)
        for each in (weights, np.maximum(weights, weights > 0))
    )
    return Counts(list(places), totals, rows < 2)


@dataclass(frozen=True)
class Levels:
    labels: list[str]  # "" is the empty cell.
    slots: Array  # The level of each label. Pooled labels share the last.
    shares: Array  # Of each level in the training rows.

    @classmethod
    def of(cls, counts: Counts) -> "Levels":
        labels, weights, once = counts
        own = list(range(len(labels)))
        if len(labels) > MOST_LEVELS or once.sum() > _MOST_SEEN_ONCE:
            repeated = np.flatnonzero(~once).tolist()
            own = heapq.nsmallest(MOST_LEVELS, repeated, lambda i: (-weights[i], labels[i]))
        slots = np.full(len(labels), len(own))
        slots[sorted(own, key=labels.__getitem__)] = np.arange(len(own))
        return cls(labels, slots, np.bincount(slots, weights) / weights.sum())

    @property
    def width(self) -> int:
        """Of two levels, one indicator says all."""
        return len(self.shares) - (len(self.shares) == 2)

    @cached_property
    def _known(self) -> dict[str, int]:
        return dict(zip(self.labels, self.slots.tolist(), strict=True))

    def slots_of(self, column: Column) -> Array:
        """Each row's level, or -1 for one that training never saw."""
        known = self._known
        labels = list(map(label_of, column.entries))
        if not all(map(known.__contains__, labels)):
            alike = {_meaning(label): slot for label, slot in reversed(known.items())}
            known = {label: alike.get(_meaning(label), -1) for label in labels} | known
        return np.array([known[label] for label in labels], np.int32)[column.codes]

    def indicators(self, slots: Array, sparse: bool) -> Any:
        """An unseen level gets the average row."""
        rows = np.vstack([np.eye(len(self.shares)), self.shares])[:, -self.width :]
        return (sp.csr_array(rows) if sparse else rows)[slots]


def _meaning(label: str) -> Any:
    """Another reader of the same file may make 2134 of "02134", and an empty cell of "NA"."""
    if is_mark(label):
        return ""
    return label if (number := parsed(label, "number")) is None else number
