"""Every way in which the samples are cut into folds."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold, check_cv
from sklearn.utils import _safe_indexing

from smkl._data.features import as_plain
from smkl._data.sources import collected
from smkl._data.targets import encode_labels, loss_weights
from smkl._data.views import Views, holds_views
from smkl._kernels.columns import is_missing
from smkl._problem.samples import Samples, Split
from smkl._status import warn
from smkl._types import Array

_Samples = TypeVar("_Samples", bound=Samples)

_FOLDS = 5


def as_given(X: Any, samples: Samples) -> Any:
    """What a splitter or a scorer gets: the user's own table, in a form that can be cut by rows."""
    if not samples.kernels:
        return samples.X
    if holds_views(X):
        return Views(X)
    return samples.X.values if samples.X.labels is None and not samples.X.others else collected(X)


def rows_of(given: Any, rows: Array) -> Any:
    return given[rows] if hasattr(type(given), "var_names") else _safe_indexing(given, rows)


def _checked_groups(groups: Any, samples: Samples, cv: Any) -> Array | None:
    if groups is None:
        return None
    if isinstance(groups, Mapping) or len(groups := samples.order.of(groups, "groups")) != len(
        samples.y
    ):
        warn(
            "groups is not used, as it must give the group of each sample, for the splitter. For "
            "groups of columns, pass kernels=smkl.kernels.per_group(groups)."
        )
        return None
    if not (cv is None or isinstance(cv, Integral) or hasattr(cv, "split")):
        warn("groups is not used, as cv lists its own splits.")
    groups = np.asarray(as_plain(groups))
    if groups.ndim == 1 and (lacking := [i for i in samples.kept if is_missing(groups[i])]):
        raise ValueError(
            f"groups is missing (NaN) in {len(lacking)} rows, such as row {lacking[0]}. Give each "
            "of those samples a group of its own, or drop them."
        )
    return groups


def _by_group(samples: Samples, n_folds: int, y: Array, stratifies: bool) -> list[Split]:
    assert samples.groups is not None
    rows = samples.kept
    groups, y = samples.groups[rows], y[rows]
    splitter = (StratifiedGroupKFold if stratifies else GroupKFold)(
        min(n_folds, len(np.unique(groups)))
    )
    return [Split(rows[train], rows[test]) for train, test in splitter.split(rows, y, groups)]


def with_folds(
    samples: _Samples, X: Any, cv: Any, groups: Any, classifies: bool
) -> tuple[_Samples, list[Split]]:
    """The folds of `cv`. The samples keep any that the user shaped, for their probabilities."""
    if classifies:  # Bad labels and weights get their own errors, not the splitter's.
        loss_weights(*encode_labels(samples.y), samples.weights, None)
    samples = replace(samples, groups=_checked_groups(groups, samples, cv))
    own_folds = cv is None or isinstance(cv, Integral)
    # Splitters see censored times as their events, which is what they can stratify by.
    y, stratifies = (samples.y["event"], True) if samples.y.dtype.names else (samples.y, classifies)
    splitter = check_cv(cv, y, classifier=stratifies)
    if not own_folds:  # A user's splitter counts on seeing the rows without weight too.
        rows = np.arange(len(samples.y))
        found = splitter.split(as_given(X, samples), y, samples.groups)
        splits = [Split(rows[train], rows[test]) for train, test in found]
    elif samples.groups is not None:
        splits = _by_group(samples, cv or _FOLDS, y, stratifies)
    else:
        rows = samples.kept
        splits = [Split(rows[a], rows[b]) for a, b in splitter.split(rows, y[rows])]
    if not (splits := [split for split in splits if np.isin(split.test, samples.kept).any()]):
        raise ValueError("cv gave no split whose test samples have weight")
    is_shaped = not own_folds or samples.groups is not None
    return replace(samples, splits=splits if is_shaped else None), splits


def dealt_splits(labels: Array, n_folds: int, seed: int) -> list[Split]:
    """Each class is dealt round the folds, however small it is. A lone sample always trains."""
    order = np.random.default_rng(seed).permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    folds = np.empty(len(labels), dtype=int)
    folds[order] = np.arange(len(labels)) % n_folds
    folds[np.bincount(labels)[labels] == 1] = -1
    return [
        Split(np.flatnonzero(folds != f), np.flatnonzero(folds == f))
        for f in np.unique(folds[folds >= 0])
    ]


def calibration_splits(samples: Samples, seed: int) -> list[Split]:
    """Each trains on every class, and between them they hold out every class."""
    rows, labels = samples.kept, np.unique(samples.y, return_inverse=True)[1]
    counts = np.bincount(labels[rows])

    def usable(splits: list[Split]) -> list[Split]:
        splits = [Split(*(part[np.isin(part, rows)] for part in split)) for split in splits]
        splits = [s for s in splits if len(s.test) and len(set(labels[s.train])) == len(counts)]
        return splits if len({c for s in splits for c in labels[s.test]}) == len(counts) else []

    if splits := usable(samples.splits or []):
        return splits
    if samples.groups is not None:
        if splits := usable(_by_group(samples, _FOLDS, samples.y, True)):
            return splits
        raise ValueError("probability=True needs each class in at least 2 groups")
    if counts.min() < 2:
        raise ValueError("probability=True needs at least 2 samples of each class")
    splitter = StratifiedKFold(min(_FOLDS, counts.min()), shuffle=True, random_state=seed)
    return [Split(rows[train], rows[test]) for train, test in splitter.split(rows, labels[rows])]
