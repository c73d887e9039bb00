"""Chooses C for binned kernels by an information criterion, which needs no folds."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from smkl import _core
from smkl._problem.problem import Problem
from smkl._problem.samples import Samples
from smkl._solvers.point import Point
from smkl._solvers.search import Search, required_positions
from smkl._status import Deadline
from smkl._types import Array

# The grid is the powers of this, from 0.01 to 1,000.
_STEP = math.sqrt(10)
_LOWEST, _FIRST, _HIGHEST = -4, 1, 6
# Akaike's count of the degrees of freedom lets smoothers overfit (Kim and Gu, 2004).
_INFLATION = 1.4
_MOST_ROWS = 50_000  # The best C is the scale of the effects, which more rows do not change.
_ROUGH_TOL = 1e-3


def unit_of_cost(problem: Problem) -> float:
    """Poisson's loss is in the units of y, so C is divided by variance / mean."""
    if problem.loss != "poisson":
        return 1.0
    ((task,),) = problem.groups
    weights = task.weights if len(task.weights) else None
    if not (mean := np.average(task.targets, weights=weights)) > 0:
        return 1.0
    spread = np.average((task.targets / mean - 1) ** 2, weights=weights)
    return float(1 / (mean * (spread or 1)))


def repeats_of(samples: Samples) -> Array:
    """How many rows each stands for. Weights that are not whole say only how the rows compare."""
    weights = samples.kept_weights
    return weights if len(weights) and (weights % 1 == 0).all() else np.ones(len(samples.kept))


def _thinned(tasks: list[_core.Task]) -> Array:
    """Rows at even steps in the order of their targets, with the first of each class."""
    keys = np.array([key for task in tasks for key in (task.targets, task.events) if len(key)])
    rows = np.lexsort(keys)[:: -(-keys.shape[1] // _MOST_ROWS)]
    return np.unique(np.r_[rows, keys.argmax(axis=1), keys.argmin(axis=1)])


class CostTuner:
    def __init__(self, problem: Problem, search: Search, max_groups: int | None) -> None:
        training, (tasks,) = problem.training, problem.groups
        self._problem, self._max_groups = problem, max_groups
        self._search = replace(search, tol=_ROUGH_TOL, n_best=1, max_nodes="auto", proof_effort=0)
        self._kernel_set, self._tasks = training.kernel_set, tasks
        repeats = repeats_of(problem.samples)
        costs = tasks[0].weights if len(tasks[0].weights) else repeats
        if len(costs) > _MOST_ROWS:
            rows = _thinned(tasks)
            repeats, costs = repeats[rows], costs[rows]
            self._kernel_set = training.kernel_set.subset(rows)
            self._tasks = [task.part(rows, costs) for task in tasks]
        self._n, self._costs = repeats.sum(), costs
        self._per_row = self._n / costs.sum()
        self._unit = unit_of_cost(problem)

    def choose(self, deadline: Deadline, tick: Callable[[str], None]) -> float:
        """Tunes on a rough choice of columns, and once more if that C changes the choice."""
        power, seen = _FIRST, np.empty(0)
        for _ in range(2):
            kernels = self._rough_choice(power, deadline)
            if np.array_equal(kernels, seen):
                break
            before, power, seen = power, self._climb(kernels, power, deadline, tick), kernels
            if abs(power - before) < 2 or not deadline.seconds_left:
                break
        return self._cost(power)

    def _cost(self, power: int) -> float:
        return float(_STEP**power * self._per_row)

    def _fit(
        self, kernels: _core.KernelSet, options: _core.MklOptions, deadline: Deadline
    ) -> _core.MklResult:
        options.path_time_limit = deadline.seconds_left
        return _core.fit_path(kernels, self._tasks, [options], self._problem.training.runtime)[0]

    def _rough_choice(self, power: int, deadline: Deadline) -> Array:
        """The kernels within the chosen groups."""
        training = self._problem.training
        if self._max_groups is None or self._max_groups >= len(np.unique(training.groups)):
            return np.arange(len(training.active))
        required = required_positions(self._search.required, self._problem)
        point = Point(self._unit * self._cost(power), 0, None, self._max_groups)
        options = self._search.options(point, required, training.groups, training.further_groups)
        return np.flatnonzero(self._fit(self._kernel_set, options, deadline).weights)

    def _climb(
        self, kernels: Array, start: int, deadline: Deadline, tick: Callable[[str], None]
    ) -> int:
        chosen, runtime = self._kernel_set.only(kernels), self._problem.training.runtime

        @cache
        def measured(power: int) -> tuple[float, float, float]:
            C = self._unit * self._cost(power)
            result = self._fit(chosen, Point(C, 0, None).options(_ROUGH_TOL / 10), deadline)
            tick(f"C={self._cost(power):.3g}")
            return _core.complexity(chosen, self._tasks, C, result, runtime)

        dispersion = self._dispersion(*measured(start)[1:])

        def criterion(power: int) -> float:
            loss, _, degrees = measured(power)
            charge = _INFLATION * degrees
            if self._problem.loss != "squared":
                return loss / dispersion + charge
            # Generalised cross-validation, which needs no estimate of the noise.
            return loss / (self._n - 1 - charge) ** 2 if charge < self._n - 1 else math.inf

        best = start
        for step in (-1, 1):
            while (
                _LOWEST <= best + step <= _HIGHEST
                and deadline.seconds_left
                and (
                    criterion(best + step) < criterion(best)
                    or (step < 0 and criterion(best) == math.inf)
                )
            ):
                best += step
            if best != start:
                break
        return best

    def _dispersion(self, pearson: float, degrees: float) -> float:
        """What the loss is divided by to make it a log likelihood."""
        if self._problem.loss != "poisson":
            return 1 / self._per_row
        counts = self._tasks[0].targets * self._costs
        # Whole exposures, such as days, pass for repeated rows and so understate it. Counts that
        # can be 0 vary at least as much as those of single events.
        least = 0 if counts.all() else counts[counts > 0].min()
        return max(pearson / max(self._n - degrees - 1, 1), least, 1e-300)
