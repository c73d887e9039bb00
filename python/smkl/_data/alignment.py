"""Bringing tables into one order of samples, by their labels where they have any."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from smkl._data.labels import check_order, is_default
from smkl._status import abridged
from smkl._types import Array


def _counts_as_labels(index: Any, others: list[Any]) -> bool:
    """An index that only counts is one of labels if another table holds a part of those numbers."""
    if index is None or not is_default(index):
        return index is not None
    return any(
        not is_default(other) and other.dtype.kind in "iu" and other.isin(index).all()
        for other in others
    )


def _all_samples(indexes: dict[str, Any]) -> Any:
    """The order of the first table that has every sample, or else that of their appearance."""
    first, *others = indexes.values()
    if all(first.equals(other) for other in others):
        return first
    for name, index in indexes.items():
        if not index.is_unique:
            repeated = [label for label, count in Counter(index).items() if count > 1]
            raise ValueError(
                f"View {name!r} repeats the sample labels {abridged(repeated, 3)}, so it cannot be "
                "aligned with the others. Make the labels unique, or pass arrays."
            )
        if not any(index.isin(other).any() for key, other in indexes.items() if key != name):
            raise ValueError(
                f"View {name!r} shares no sample label with the others: its labels are like "
                f"{list(index[:2])}. Give all views the same labels, or pass arrays."
            )
    union = first.append(others).unique()
    return next((index for index in indexes.values() if len(index) == len(union)), union)


def align(indexes: dict[str, Any], lengths: dict[str, int], order: Any = None) -> tuple[Any, Array]:
    """The samples' labels if there are any, and each sample's row in each table, or -1."""
    labelled = {
        name: index
        for name, index in indexes.items()
        if _counts_as_labels(index, list(indexes.values()))
    }
    labels = order if order is not None else _all_samples(labelled) if labelled else None
    n_samples = next(iter(lengths.values())) if labels is None else len(labels)
    rows = []
    for name, length in lengths.items():
        if name in labelled and not labelled[name].equals(labels):
            rows.append(labelled[name].get_indexer(labels))
        elif length == n_samples:
            rows.append(np.arange(length))
        else:
            raise ValueError(
                f"View {name!r} has {length} rows, but there are {n_samples} samples. Use "
                "DataFrames with sample labels as their index, or a row of NaN where a sample "
                "lacks the view."
            )
    return labels, np.column_stack(rows)


@dataclass(frozen=True)
class SampleOrder:
    """The labels of X's samples, if it has any, and the kind of input that X is."""

    labels: Any = None
    source: Literal["table", "stack", "views"] = "table"

    def of(self, values: Any, name: str) -> Any:
        """A Series follows the labels of views. Elsewhere positions count, with a warning."""
        if self.labels is None or not hasattr(values, "iloc") or values.index.equals(self.labels):
            return values
        if self.source == "views":
            values = self._by_label(values, name)
        # Beside features, a fresh index usually means that the positions are right.
        if self.source == "stack" or not is_default(values.index):
            check_order(values, name, self.labels)
        return values

    def _by_label(self, values: Any, name: str) -> Any:
        known = self.labels.isin(values.index)
        if not known.any() or (is_default(values.index) and len(values) == len(self.labels)):
            return values
        if not known.all():
            raise ValueError(
                f"{name} lacks the samples {abridged(list(self.labels[~known]), 3)} of the views. "
                f"scikit-learn's splitters cut by position, so give them {name}.loc[views.index]."
            )
        if not values.index.is_unique:
            raise ValueError(
                f"{name} repeats sample labels, so it cannot be aligned with the views"
            )
        return values.loc[self.labels]
