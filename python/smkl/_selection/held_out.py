"""The held-out loss of sparse MKL at any parameters, with the kernels made once for all folds."""

import copy

import numpy as np

from smkl import _core
from smkl._model.hazards import deviances
from smkl._problem.problem import Problem
from smkl._problem.samples import Split
from smkl._solvers.point import Point
from smkl._status import Deadline
from smkl._types import EMPTY, Array

_TOL = 5e-3  # The folds differ by more than that.
_NODES = 1  # A fold is scored by its model, which a proof seldom changes.
_PASSES = 200
_SLOPES = np.geomspace(0.1, 100, 25)  # For margins of unit size.


class HeldOut:
    def __init__(
        self, problem: Problem, splits: list[Split], weights: Array, required: Array
    ) -> None:
        """`weights` multiply C and the loss."""
        self.problem, self.splits, self.weights = problem, splits, weights
        self.required = required
        self._starts: dict[int, Array] = {}  # No fold may start from what another has seen.
        self.runtime = problem.training.runtime
        self.kernel_set = _core.stored_for_folds(problem.training.kernel_set, _PASSES, self.runtime)

    def scaled(self, factors: Array) -> "HeldOut":
        other = copy.copy(self)
        other.kernel_set = self.kernel_set.scaled(factors)
        return other

    def mean_d(self, C: float) -> float:
        """The mean of the d-vector at even weights, which is twice the SVM's own penalty."""
        result = _core.fit_average(self.kernel_set, self.problem.groups[0], C, _TOL, self.runtime)
        mean = self._rows(result.weights, np.arange(len(self.weights)))
        forms = (
            m.coefficients @ mean[np.ix_(m.support, m.support)] @ m.coefficients
            for m in result.machines
        )
        return max(sum(forms), 0)

    def losses(self, point: Point, deadline: Deadline) -> Array | None:
        """The weighted loss of each held-out sample, or None at the deadline."""
        outputs = []
        for place in range(len(self.splits)):
            outputs.append(self._outputs(place, point, deadline))
            if not deadline.seconds_left:
                return None
        rows = np.concatenate([split.test for split in self.splits])
        return self._loss(
            np.concatenate(outputs), rows, self.weights[rows] / self.weights[rows].mean()
        )

    def _outputs(self, place: int, point: Point, deadline: Deadline) -> Array:
        train, test = split = self.splits[place]
        options = point._replace(lam=point.lam * len(train) / len(self.weights)).options(_TOL)
        options.groups, options.max_nodes = self.problem.training.groups, _NODES
        options.path_time_limit, options.required = deadline.seconds_left, self.required
        options.start = self._starts.get(place, EMPTY) if point.max_groups is None else EMPTY
        (result,) = _core.fit_path(
            self.kernel_set.subset(train), self._tasks(train), [options], self.runtime
        )
        self._starts[place] = result.weights
        matrix = self._rows(result.weights, test)[:, train]
        values = _core.decide_from_matrices(
            [matrix], np.ones(1), result.machines, EMPTY, self.runtime
        )
        if self.problem.loss == "cox":  # Only then can the risks of all folds be compared.
            values -= values.mean()
        return self._by_class(values.reshape(len(test), -1), split)

    def _rows(self, weights: Array, rows: Array) -> Array:
        return _core.combination(self.kernel_set, weights, rows, self.runtime).reshape(
            len(rows), -1
        )

    def _tasks(self, train: Array) -> list[_core.Task]:
        if self.problem.classes is not None:
            labels = np.unique(self.problem.labels[train], return_inverse=True)[1]
            return _core.one_vs_one(labels, self.weights[train])
        ((task,),) = self.problem.groups
        return [task.part(train, self.weights[train])]

    def _by_class(self, values: Array, split: Split) -> Array:
        """Each sample's margins over every class. They are 0 where the fold lacked a class."""
        if self.problem.classes is None:
            return values[:, 0]
        size, seen = len(self.problem.classes), np.unique(self.problem.labels[split.train])
        first, second = (seen[side] for side in np.triu_indices(len(seen), 1))
        pairs = np.zeros((size, size), dtype=int)
        signs = np.zeros((size, size))
        pairs[first, second] = pairs[second, first] = np.arange(len(first))
        signs[first, second], signs[second, first] = -1, 1
        own = self.problem.labels[split.test]
        return np.take_along_axis(values, pairs[own], axis=1) * signs[own]

    def _loss(self, outputs: Array, rows: Array, weights: Array) -> Array:
        """For classes it is the log loss at the best slope, which is steadier than accuracy."""
        if self.problem.loss == "cox":
            return weights * deviances(self.problem.samples.y[rows], weights, outputs)
        if self.problem.classes is None:
            targets = self.problem.groups[0][0].targets
            return weights * ((outputs - targets[rows]) / (targets.std() or 1)) ** 2
        margins = outputs / (abs(outputs).mean() or 1)
        losses = weights * np.logaddexp.reduce(-_SLOPES[:, None, None] * margins, axis=2)
        return losses[losses.sum(axis=1).argmin()]
