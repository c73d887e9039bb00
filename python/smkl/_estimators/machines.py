"""The fit of every estimator whose model is a set of kernel machines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.predictors import MachinePredictor
from smkl._data.training import Training
from smkl._estimators.base import BaseMKL, Samples, Tasks, history_of
from smkl._status import relative_gap, warn_about
from smkl._types import Array

_STATUS_BY_CONCERN = (
    "indefinite",
    "stalled",
    "max_iter",
    "time_limit",
    "max_nodes",
    "no_improvement",
    "unverified",
    "completed",
    "converged",
    "optimal",
)


@dataclass(frozen=True)
class Problem:
    """A training set as the core sees it. Each group of tasks shares its kernel weights."""

    training: Training
    groups: list[Tasks]
    kept: Array  # The caller's row behind each sample.
    n_rows: int
    labels: Array  # Each sample's class, or 0 in regression.


class MachineEstimator(BaseMKL):
    def _pose(self, samples: Samples) -> Problem:
        raise NotImplementedError

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        raise NotImplementedError

    def _fit(self, samples: Samples) -> None:
        problem = self._pose(samples)
        self._adopt(problem, [self._solve(problem, tasks) for tasks in problem.groups])
        self._calibrate(samples)

    def _calibrate(self, samples: Samples) -> None:
        """Classifiers may add probabilities."""

    def _default_score(self, outputs: Array, held_out: Samples) -> float:
        """`score`, without the input checks that would dominate a grid of small fits."""
        raise NotImplementedError

    def _adopt(self, problem: Problem, results: list[_core.MklResult]) -> None:
        """Set the fitted attributes from one result for each group."""
        training = problem.training
        weights = np.array([result.weights for result in results])
        self.kernel_weights_ = weights[0] if len(results) == 1 else weights
        self.kernel_names_ = list(training.names)
        self.kernel_scales_ = training.scales
        self.objective_ = sum(result.objective for result in results)
        self.lower_bound_ = sum(result.lower_bound for result in results)
        self.status_ = min((result.status for result in results), key=_STATUS_BY_CONCERN.index)
        self.gap_ = (
            np.inf
            if self.status_ == "indefinite"
            else relative_gap(self.objective_, self.lower_bound_)
        )
        self.n_iter_ = sum(result.iterations for result in results)
        self.history_ = history_of([result.history for result in results])

        machines = [machine for result in results for machine in result.machines]
        supports = [machine.support for machine in machines]
        in_use = np.zeros(len(problem.kept), dtype=bool)
        in_use[np.concatenate(supports)] = True
        used = np.flatnonzero(in_use)
        chosen = self.chosen_kernels_
        self._predictor = MachinePredictor(
            # A constant model has no support vector, but the kernels still need a sample.
            training.basis(chosen, used if len(used) else np.arange(1)),
            (weights * training.scales)[:, chosen],
            [np.searchsorted(used, support) for support in supports],
            [machine.coefficients for machine in machines],
            np.array([machine.intercept for machine in machines]),
        )
        by_class = np.argsort(problem.labels[used], kind="stable")
        self.support_ = problem.kept[used[by_class]]
        self._lay_out(problem.labels[used], by_class)
        culprits = sorted({j for result in results for j in result.indefinite_kernels})
        warn_about(self.status_, [training.names[j] for j in culprits])

    def _lay_out(self, labels: Array, by_class: Array) -> None:
        """Set `dual_coef_` and `intercept_`, given the support vectors' classes and order."""
        predictor: Any = self._predictor
        table = np.zeros((len(predictor.supports), len(labels)))
        for row, support, coefficients in zip(
            table, predictor.supports, predictor.coefficients, strict=True
        ):
            row[support] = coefficients
        self.dual_coef_ = table[:, by_class]
        self.intercept_ = predictor.intercepts.copy()
