"""Bringing tables into one order of samples, by their labels where they have any."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from smkl._data.labels import check_order, is_default
from smkl._data.table import Table
from smkl._status import abridged, warn
from smkl._types import Array


def _only_counts(index: Any) -> bool:
    """As a default index does, or the names "0", "1", ... that AnnData makes up."""
    return is_default(index) or all(label == str(i) for i, label in enumerate(index))


def _labelled(tables: dict[str, Table]) -> dict[str, Any]:
    """An index that only counts is one of labels if another table holds a part of those numbers."""
    indexes = {name: t.index for name, t in tables.items() if t.index is not None and t.shape[0]}
    real = {name: index for name, index in indexes.items() if not _only_counts(index)}
    return {
        name: index
        for name, index in indexes.items()
        if name in real or any(other.isin(index).all() for other in real.values())
    }


def _all_samples(indexes: dict[str, Any]) -> Any:
    """The order of the first table that has every sample, or else that of their appearance."""
    first, *others = indexes.values()
    if all(first.equals(other) for other in others):
        return first
    for name, index in indexes.items():
        _require_unique(name, index)
        if not any(index.isin(other).any() for key, other in indexes.items() if key != name):
            raise ValueError(
                f"View {name!r} shares no sample label with the others: its labels are like "
                f"{list(index[:2])}. Give all views the same labels, or pass arrays."
            )
    union = first.append(others).unique()
    return next((index for index in indexes.values() if len(index) == len(union)), union)


def _require_unique(name: str, index: Any) -> None:
    if not index.is_unique:
        repeated = [label for label, count in Counter(index).items() if count > 1]
        raise ValueError(
            f"View {name!r} cannot be aligned, as the data repeats the sample labels "
            f"{abridged(repeated, 3)}. Make the labels unique, or pass arrays."
        )


@dataclass(frozen=True)
class SampleOrder:
    """The labels of X's samples, if it has any, and the kind of input that X is."""

    labels: Any = None
    source: Literal["table", "stack", "views"] = "table"
    moved: bool = False  # Whether the views agreed on no one order of all samples.

    def of(self, values: Any, name: str) -> Any:
        """A Series follows the labels of views. Elsewhere positions count, with a warning."""
        if self.labels is None or values is None or np.isscalar(values):
            return values
        if not hasattr(values, "iloc"):
            self.check_position(name)
        elif values.index.equals(self.labels):
            pass
        elif self.source == "views":
            return self._by_label(values, name)
        # Beside features, a fresh index usually means that the positions are right.
        elif self.source == "stack" or not is_default(values.index):
            check_order(values, name, self.labels)
        return values

    def check_position(self, name: str) -> None:
        if self.moved:
            warn(
                f"{name} has no sample labels, but the views were reordered to align theirs. It is "
                f"taken in the order of Views(X).index: {abridged(list(self.labels), 3)}. Give it "
                "those labels as a pandas index, so that it is aligned too."
            )

    def _by_label(self, values: Any, name: str) -> Any:
        index, labels = values.index, self.labels
        if not labels.isin(index).any():  # AnnData keeps integer labels as text.
            index, labels = index.map(str), labels.map(str)
        known, counts = labels.isin(index), _only_counts(values.index)
        if counts and not known.all() and (len(values) == len(labels) or not known.any()):
            self.check_position(name)
            return values
        if not known.any():
            warn(
                f"{name} shares no sample label with the views, so it is matched by position. Its "
                f"labels are like {list(index[:2])}, and theirs like {list(labels[:2])}."
            )
            return values
        if not known.all():
            raise ValueError(
                f"{name} lacks the samples {abridged(list(labels[~known]), 3)} of the views. "
                f"scikit-learn's splitters cut by position, so give them {name}.loc[views.index]."
            )
        if not index.is_unique:
            raise ValueError(
                f"{name} repeats sample labels, so it cannot be aligned with the views"
            )
        if counts and not self.moved and len(values) == len(labels) and not index.equals(labels):
            warn(
                f"{name} is reordered by its default index, to match the integer labels of the "
                "views. To match by position, pass an array."
            )
        return values.iloc[index.get_indexer(labels)]


def align(tables: dict[str, Table], given: Any = None) -> tuple[SampleOrder, Array]:
    """The order of the samples, unless it is given, and each one's row in each table, or -1."""
    labelled = _labelled(tables)
    labels = given if given is not None else _all_samples(labelled) if labelled else None
    lengths = [table.shape[0] for table in tables.values() if table.shape[0]]
    n_samples = lengths[0] if labels is None else len(labels)
    agreeing = [index.equals(labels) for index in labelled.values() if len(index) == n_samples]
    moved = given is None and labels is not None and not (agreeing and all(agreeing))
    order = SampleOrder(labels, "views", moved)
    rows = []
    for name, table in tables.items():
        if name in labelled and not labelled[name].equals(labels):
            _require_unique(name, labelled[name])
            _require_unique(name, labels)
            rows.append(labelled[name].get_indexer(labels))
        elif table.shape[0] == n_samples:
            if name not in labelled:
                order.check_position(f"View {name!r}")
            rows.append(np.arange(n_samples))
        elif not table.shape[0]:
            rows.append(np.full(n_samples, -1))
        else:
            raise ValueError(
                f"View {name!r} has {table.shape[0]} rows, but there are {n_samples} samples. Use "
                "DataFrames with sample labels as their index, or a row of NaN where a sample "
                "lacks the view."
            )
    return order, np.column_stack(rows)
