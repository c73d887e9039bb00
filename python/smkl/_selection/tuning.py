"""How the Auto estimators choose: each setting in turn moves while the held-out loss falls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import is_classifier

from smkl._data.targets import encode_labels, loss_weights, strata_of
from smkl._estimators.parts import fitted
from smkl._model.review import is_nearly_identity
from smkl._problem.folds import dealt_splits
from smkl._problem.samples import Split
from smkl._problem.view_samples import ViewSamples, ViewTraining
from smkl._selection.held_out import HeldOut
from smkl._solvers.point import Point
from smkl._solvers.search import required_positions
from smkl._status import Deadline
from smkl._types import Array

# Normalised kernels make good settings much the same at any length, so these samples will do.
_MOST_SAMPLES = 1000
# Up to so many kernel entries over all tasks, there are five folds and the bandwidth is tuned.
_LIGHT_WORK = 4e6
# A move must gain this many standard errors, which keeps noise from leading far from the start.
_LEAST_GAIN = 0.3


class Choice(NamedTuple):
    """The settings, in units that do not depend on the data. The defaults are the start."""

    roots: bool = False  # Whether sparse, non-negative views are treated as counts.
    gamma: float = 1.0  # Times gamma="scale".
    by_size: bool = False  # Whether views with more columns get a head start.
    C: float = 2.0  # For targets and sample weights of unit size.
    # A kernel whose d is above the mean by some share gets this many times that share more weight.
    sparsity: float = 16.0


# Events say less than labels do, so a cohort starts from a simpler model, and moves less readily.
_START_FOR_COHORTS = Choice(C=0.7, sparsity=4.0)
_LEAST_GAIN_FOR_COHORTS = 1.0

# The values of each setting. Those before the start are tried first, from the nearest on.
_LADDERS: dict[str, Sequence[Any]] = {
    "roots": [False, True],
    "C": [0.025, 0.08, 0.25, 0.7, 2.0, 6.0, 20.0, 60.0, 200.0],
    "sparsity": [256.0, 64.0, 16.0, 4.0, 1.0],
    "by_size": [False, True],
    "gamma": [0.1, 0.3, 1.0, 3.0, 10.0],
}


def _thinned(labels: Array, seed: int) -> Array:
    """Up to about `_MOST_SAMPLES` rows, in which a rare class keeps more than its share."""
    order = np.random.default_rng(seed).permutation(len(labels))
    counts = np.bincount(labels)
    quotas = np.maximum(
        counts * _MOST_SAMPLES // len(labels), max(3, _MOST_SAMPLES // (10 * len(counts)))
    )
    return np.sort(
        np.concatenate([order[labels[order] == c][:quota] for c, quota in enumerate(quotas)])
    )


class Tuner:
    """`plain` holds the settings that are not tuned. `unit` is the size of the targets."""

    def __init__(
        self,
        plain: Any,
        samples: ViewSamples,
        splits: list[Split] | None,
        unit: float,
        seed: int,
    ) -> None:
        self.plain, self.seed = plain, seed
        classifies = is_classifier(plain)
        labels = strata_of(samples.y[samples.kept], classifies)
        thin = np.arange(len(labels)) if len(labels) <= _MOST_SAMPLES else _thinned(labels, seed)
        rows = samples.kept[thin]
        self.samples, self.rooted = samples, samples.with_roots()
        self.rows, self.strata, self.given_splits = rows, labels[thin], splits
        weights = samples.weights
        if classifies:
            weights = loss_weights(*encode_labels(samples.y), weights, plain.class_weight)
        weights = weights if len(weights) else np.ones(len(samples.y))
        # Each class keeps its share of the weight.
        total, part = (
            np.bincount(labels[at], weights[samples.kept][at]) for at in (slice(None), thin)
        )
        self.growth = len(labels) / len(thin)
        self.weights = weights[rows] * (total / part)[labels[thin]] / self.growth
        self.unit_of_C = unit / self.weights.mean()
        self.tried: dict[Choice, Array] = {}
        self._mean_d: dict[Choice, float] = {}
        self._held_out: dict[tuple[bool, float], HeldOut] = {}
        classes = np.bincount(self.strata)
        entries = len(thin) ** 2 + max(len(classes) - 2, 0) * (classes**2).sum()
        self.is_light = len(samples.kernels) * max(entries, 100**2) <= _LIGHT_WORK

    def choose(self, deadline: Deadline, tick: Callable[[str], None]) -> Choice:
        best = _START_FOR_COHORTS if self.plain.loss == "cox" else Choice()
        for name, ladder in _LADDERS.items():
            if not self._can_vary(name):
                continue
            start, rung = best, ladder.index(getattr(best, name))
            for way in filter(None, (ladder[:rung][::-1], ladder[rung + 1 :])):
                for value in way:
                    if not self._is_better(trial := best._replace(**{name: value}), best, deadline):
                        break
                    best = trial
                if self.tried:
                    tick(f"{name}={getattr(best, name)}, loss={self.tried[best].mean():.4g}")
                if best != start:
                    break
        return best

    def samples_at(self, choice: Choice) -> ViewSamples:
        samples = self.rooted if choice.roots and self.rooted else self.samples
        return replace(samples, gamma=choice.gamma, by_size=choice.by_size)

    def point_at(self, choice: Choice, growth: float = 1.0) -> Point:
        C, limit = choice.C * self.unit_of_C, self.plain.max_groups
        if (key := choice._replace(sparsity=0)) not in self._mean_d:
            self._mean_d[key] = self._scorer(choice).mean_d(C)
        share_in_use = min(1, (limit or np.inf) / len(self.samples.reader.names))
        n_kernels = share_in_use * len(self.samples.kernels)
        return Point(C, growth * n_kernels * self._mean_d[key] / (4 * choice.sparsity), None, limit)

    def results(self) -> dict[str, Any]:
        return {
            "params": [choice._asdict() for choice in self.tried],
            "mean_test_loss": np.array([losses.mean() for losses in self.tried.values()]),
        }

    def _can_vary(self, name: str) -> bool:
        widths = np.diff(self.samples.reader.starts)
        return {
            "roots": self.rooted is not None,
            "by_size": widths.max() > 4 * np.median(widths),
            "gamma": self.is_light,
        }.get(name, True)

    def _is_better(self, trial: Choice, best: Choice, deadline: Deadline) -> bool:
        if trial.gamma > best.gamma and deadline.seconds_left:
            training = self._scorer(trial).problem.training
            if any(is_nearly_identity(training, j) for j in range(len(training.names))):
                return False
        for choice in (best, trial):
            if choice in self.tried:
                continue
            if not deadline.seconds_left or not (scorer := self._scorer(choice)).splits:
                return False
            if (losses := scorer.losses(self.point_at(choice), deadline)) is None:
                return False
            self.tried[choice] = losses
        gains = self.tried[best] - self.tried[trial]
        error = gains.std() / len(gains) ** 0.5
        if self.plain.loss == "cox":
            return bool(gains.mean() > _LEAST_GAIN_FOR_COHORTS * error + 1e-6)
        # Fewer views are welcome even if they gain nothing.
        least = 0 if trial.sparsity > best.sparsity else _LEAST_GAIN * error + 1e-6
        return bool(gains.mean() > least)

    def _scorer(self, choice: Choice) -> HeldOut:
        if (key := (choice.roots, choice.gamma)) not in self._held_out:
            samples = self.samples_at(choice._replace(by_size=False))[self.rows]
            balanced = fitted(self.plain, {}, class_weight=None)
            problem = balanced._pose(replace(samples, weights=self.weights))
            # Each may fill the cache, so only the last is kept beside it.
            self._held_out = dict(list(self._held_out.items())[-1:])
            self._held_out[key] = HeldOut(
                problem,
                self._splits(),
                self.weights,
                required_positions(self.plain.required, problem),
            )
        scorer = self._held_out[key]
        training = scorer.problem.training
        assert isinstance(training, ViewTraining)
        return scorer.scaled(training.size_factors()) if choice.by_size else scorer

    def _splits(self) -> list[Split]:
        if self.given_splits is None:
            splits = dealt_splits(self.strata, 5 if self.is_light else 3, self.seed)
        else:
            splits = [
                Split(*(np.flatnonzero(np.isin(self.rows, part)) for part in split))
                for split in self.given_splits
            ]
        fewest = min(2, self.strata.max() + 1)
        return [s for s in splits if len(s.test) and len(np.unique(self.strata[s.train])) >= fewest]
