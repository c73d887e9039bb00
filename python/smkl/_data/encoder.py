"""Learning an `Encoding` from training rows, with a scaling under which a column counts once."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._data.encoding import Encoding, not_a_cell
from smkl._data.features import as_dense, borrow, columns_with_gaps, side_by_side
from smkl._data.levels import Counts, Levels, count_labels
from smkl._data.table import Table
from smkl._data.text import form_of, is_boolean, is_mark, parsed, unread_quantity
from smkl._types import EMPTY, Array

# In standard deviations from the mean: as far as two equally common levels are from each other.
_DISTANCE_OF_EMPTY = 2.0


@dataclass(frozen=True)
class Encoded:
    """Training rows as kernels read them."""

    encoding: Encoding
    values: Any
    notes: list[str]  # What the user should be warned of.
    ignored: Array  # The columns of the table that tell no rows apart.
    # Of each encoded column, if they were asked for. Standardising divides by `unit`.
    mean: Array
    deviation: Array
    unit: Array

    def descriptions(self) -> dict[int, str]:
        """What was done to each column of the table that is not read as it is."""
        words = {
            j: f"{form}s, in seconds" if form in ("date", "duration") else "text, read as numbers"
            for j, form in self.encoding.forms.items()
        }
        for j in self.encoding.gappy.tolist():
            words[j] = f"{words.get(j, 'numbers')}, with a level for empty cells"
        for j, levels in self.encoding.levels.items():
            pooled = len(levels.labels) > len(levels.shares)
            words[j] = f"{len(levels.shares)} levels" + (", the rare ones pooled" if pooled else "")
        return dict(sorted((words | dict.fromkeys(self.ignored.tolist(), "ignored")).items()))


def moments(values: Any, weights: Array, absent: Array, views: Array) -> tuple[Array, Array]:
    """Each column's mean and deviation among the samples that have its view."""
    mean, deviation = _core.standardization(borrow(values), weights)
    for view in np.flatnonzero(absent.any(axis=0)).tolist():
        own, shares = np.flatnonzero(views == view), ~absent[:, view] * _or_ones(weights, values)
        mean[own], deviation[own] = (
            _core.standardization(borrow(values[:, own]), shares) if shares.any() else (0, 0)
        )
    return mean, deviation


def _or_ones(weights: Array, values: Any) -> Array:
    return weights if len(weights) else np.ones(values.shape[0])


def _doubts(counts: Counts, levels: Levels, is_text: bool) -> list[str]:
    """About a column that is read as levels."""
    labels, doubts = counts.labels, []
    pooled = np.flatnonzero(levels.slots == len(levels.shares) - 1)
    if is_text and (odd := unread_quantity(labels)) is not None:
        doubts.append(
            f"looks like numbers or dates, but holds {odd!r:.40}, so it is read as levels. Convert "
            "it, or make it categorical if they are levels."
        )
    if len(pooled) > 1:
        fate = (
            "seems to be an identifier, and is ignored"
            if len(levels.shares) == 1
            else f"the {len(pooled):,} rarest are pooled into one"
        )
        doubts.append(f"has {len(labels):,} levels, such as {labels[pooled[0]]!r:.40}: {fate}.")
    if len(levels.shares) > 1:
        folded = [label.casefold().rstrip(".") or label for label in labels]
        commonest, most = Counter(folded).most_common(1)[0]
        if most > 1:
            first, second, *_ = compress(labels, map(commonest.__eq__, folded))
            doubts.append(
                f"has levels that differ only in case or by a full stop, such as {first!r:.40} "
                f"and {second!r:.40}. They are kept apart."
            )
    return doubts


def _learn_kinds(table: Table, weights: Array, read: Array, notes: list[str]) -> Encoding:
    forms, levels = {}, {}
    for j, column in sorted(table.others.items()):
        if not read[j]:
            continue
        if column.kind == "object":
            raise not_a_cell(table, j)
        if column.kind in ("date", "duration"):
            forms[j] = column.kind
            continue
        counts = count_labels(column, weights * table.present(j))
        if (form := form_of(counts.labels) if column.kind == "text" else None) is None:
            levels[j] = Levels.of(counts)
            doubts = _doubts(counts, levels[j], column.kind == "text") if counts.labels else []
            notes += [f"{table.title(j)} {doubt}" for doubt in doubts]
        elif not is_boolean(counts.labels):
            forms[j] = form
            if form not in ("date", "duration"):
                notes.append(f"{table.title(j)} {_how_read(counts.labels, form)}")
    return Encoding(np.zeros(table.shape[1]), forms, levels=levels)


def _how_read(labels: list[str], form: str) -> str:
    shown = max(labels, key=lambda label: (not is_mark(label), "," in label))
    marks = [repr(label) for label in labels if is_mark(label) and label]
    return (
        f"is text, but is read as numbers: {shown!r} as {parsed(shown, form):g}"
        + (f", and {marks[0]} as an empty cell" if marks else "")
        + ". If they are codes, make the column categorical."
    )


def _learn_gaps(
    encoding: Encoding, values: Any, table: Table, weights: Array, read: Array
) -> Encoding:
    means, gaps = encoding.means.copy(), columns_with_gaps(values)
    gaps = np.setdiff1d(gaps[read[gaps]], list(encoding.levels))
    block = sp.csc_array(values[:, gaps]) if sp.issparse(values) else values[:, gaps]
    for place, j in enumerate(gaps.tolist()):
        numbers = as_dense(block[:, [place]])
        if (known := np.isfinite(numbers[:, 0]) & table.present(j)).any():
            means[j] = _core.standardization(numbers[known], weights[known])[0][0]
    return replace(encoding, means=means, gappy=gaps)


def _units(encoding: Encoding, mean: Array, deviation: Array, sources: Array) -> Array:
    """The parts of a column share one factor, which gives them a variance of 1 in all."""
    p, gappy = len(encoding.means), encoding.gappy
    unit, flags = deviation.copy(), p + np.arange(len(gappy))
    unit[p:] = 1
    unit[flags] = 1 / _DISTANCE_OF_EMPTY
    unit[gappy] /= np.sqrt(np.maximum(1 - mean[flags], 1e-300))  # The deviation without the gaps.
    variances = np.bincount(sources, (deviation / np.where(unit > 0, unit, 1)) ** 2)
    return unit * np.sqrt(variances[sources])


def as_they_are(table: Table, weights: Array, read: Array, measured: bool) -> Encoded:
    notes: list[str] = []
    values = Encoding().apply(table, read, notes)
    mean, deviation = _core.standardization(borrow(values), weights) if measured else (EMPTY, EMPTY)
    return Encoded(Encoding(), values, notes, np.empty(0, int), mean, deviation, deviation)


def _live_kinds(
    table: Table, weights: Array, read: Array, notes: list[str]
) -> tuple[Encoding, Array]:
    """With the mask of what is read and is more than one level."""
    encoding = _learn_kinds(table, _or_ones(weights, table), read, notes)
    blank = [j for j, levels in encoding.levels.items() if len(levels.shares) < 2]
    live = read.copy()
    live[blank] = False
    return replace(encoding, levels={j: v for j, v in encoding.levels.items() if live[j]}), live


def encode_for_bins(table: Table, weights: Array, read: Array) -> Encoded:
    """`encode` for binned kernels alone, which need no indicators and no scaling."""
    notes: list[str] = []
    encoding, live = _live_kinds(table, weights, read, notes)
    encoding = replace(encoding, binned=np.flatnonzero(live), only_binned=True)
    cells = encoding.apply(table, live, notes)
    low, high = cells.min(axis=0), cells.max(axis=0)
    has_gaps = np.isnan(low) & ~np.isnan(np.fmin.reduce(cells, axis=0))
    ignored = np.setdiff1d(np.flatnonzero(read), encoding.binned[(low < high) | has_gaps])
    encoding = replace(encoding, gappy=encoding.binned[has_gaps])
    return Encoded(encoding, cells, notes, ignored, EMPTY, EMPTY, EMPTY)


def with_cells(encoded: Encoded, table: Table, binned: Array) -> Encoded:
    """With some columns once more at the end, as binned kernels read them."""
    encoding = replace(encoded.encoding, binned=np.setdiff1d(binned, encoded.ignored))
    read = np.isin(np.arange(table.shape[1]), encoding.binned)
    cells = encoding.cells(encoding.quantities(table, read, []), table, read, [])
    scaling = (
        np.pad(own, (0, cells.shape[1])) for own in (encoded.mean, encoded.deviation, encoded.unit)
    )
    return Encoded(
        encoding, side_by_side([encoded.values, cells]), encoded.notes, encoded.ignored, *scaling
    )


def encode(table: Table, weights: Array, read: Array) -> Encoded:
    """`read` is a mask of the columns. No row may have a weight of 0."""
    notes: list[str] = []
    encoding, live = _live_kinds(table, weights, read, notes)
    values = encoding.quantities(table, live, notes)
    encoding = _learn_gaps(encoding, values, table, _or_ones(weights, table), live)
    values = encoding.expand(values, table, live, notes)

    p = table.shape[1]
    sources = np.r_[np.arange(p), encoding.indicated]
    views = table.owners[sources] if table.views else sources
    mean, deviation = moments(values, weights, table.absent, views)
    constant = read & (np.bincount(sources, deviation) == 0)
    special = ~live | table.unobserved()
    special[[*encoding.gappy, *encoding.forms, *encoding.levels]] = True
    # In a table of clean numbers a constant column still counts, as in gamma / m.
    ignored = constant if (special & read & ~constant).any() else constant & special
    unit = _units(encoding, mean, deviation, sources) if len(encoding.indicated) else deviation
    encoding = replace(encoding, means=mean[:p].copy())
    return Encoded(encoding, values, notes, np.flatnonzero(ignored), mean, deviation, unit)
