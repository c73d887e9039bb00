"""Sparse multiple kernel learning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import as_vector, draw_seed
from smkl._estimators.base import Tasks
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.machines import MachineEstimator, Problem
from smkl._estimators.regressor import BaseRegressor
from smkl._relaxations.solve import Point, relax
from smkl._status import progress_bar
from smkl._types import EMPTY, Array


@dataclass(repr=False, eq=False, kw_only=True)
class SparseSearch(MachineEstimator):
    """The solvers' settings, apart from the three parameters that get tuned."""

    solver: str = "exact"
    init: Any = "random"
    max_iter: int = 50
    patience: int = 3
    min_improvement: float = 1e-2
    tol: float = 1e-4
    max_nodes: int | str | None = "auto"
    time_limit: float | None = None

    def _point(self) -> Point:
        raise NotImplementedError

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        return self._solve_grid(problem, tasks, [self._point()])[0]

    def _solve_grid(
        self, problem: Problem, tasks: Tasks, grid: Sequence[Point]
    ) -> list[_core.MklResult]:
        exact = self.solver == "exact"
        seed = 0 if exact else draw_seed(self.random_state)
        with progress_bar(self.verbose, "nodes" if exact else "iterations") as listener:
            settings = []
            for point in grid:
                options = point.options(self.tol)
                options.exact, options.seed, options.on_progress = exact, seed, listener
                options.max_iter, options.patience = self.max_iter, self.patience
                options.min_improvement = self.min_improvement
                options.max_nodes = (
                    _core.AUTOMATIC
                    if isinstance(self.max_nodes, str)
                    else self.max_nodes or _core.UNLIMITED
                )
                options.time_limit = math.inf if self.time_limit is None else self.time_limit
                options.start = self._start(problem, tasks, point)
                settings.append(options)
            return _core.fit_path(problem.training.kernel_set, tasks, settings, self._runtime)

    def _start(self, problem: Problem, tasks: Tasks, point: Point) -> Array:
        if not isinstance(self.init, str):
            start = as_vector(self.init, "init", len(problem.training.names))
            if abs(start.sum() - 1) > 1e-6:
                raise ValueError(f"init must lie on the simplex, but it sums to {start.sum():g}")
            return start
        if self.init == "random":
            return EMPTY
        relaxed = relax(
            problem.training,
            tasks,
            point,
            self.init,
            tol=self.tol,
            seed=draw_seed(self.random_state),
        )
        if relaxed.status == "failed":
            raise RuntimeError(
                f"The relaxation for init={self.init!r} failed; use init='sdp', which needs no "
                "conic solver"
            )
        # z rises with the weight, and the weight breaks the ties among z = 1.
        start = relaxed.kernel_weights.copy()
        start[np.argsort(-start, kind="stable")[point.max_kernels or len(start) :]] = 0
        return start / start.sum()

    def _adopt(self, problem: Problem, results: list[_core.MklResult]) -> None:
        super()._adopt(problem, results)
        self.n_svm_solves_ = sum(result.solves for result in results)
        self.root_bound_ = sum(result.witness.bound for result in results)
        rows = []
        for tasks, result in zip(problem.groups, results, strict=True):
            for task, coefficients in zip(tasks, result.witness.coefficients, strict=True):
                rows.append(np.zeros(problem.n_rows))
                rows[-1][problem.kept[task.samples] if len(task.samples) else problem.kept] = (
                    coefficients
                )
        self.witness_ = rows[0] if len(rows) == 1 else np.array(rows)


@dataclass(repr=False, eq=False, kw_only=True)
class SparseModel(SparseSearch):
    C: float = 1.0
    lam: float = 1.0
    max_kernels: int | None = 3

    def _point(self) -> Point:
        return Point(self.C, self.lam, self.max_kernels)


@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLClassifier(SparseModel, BaseClassifier):
    """The best SVM on a mix of at most ``max_kernels`` kernels, with a proof of its quality.

    It minimises ``SVM(sum_j beta_j K_j) + lam |beta|^2`` over sparse weights on the simplex
    (Bertsimas, Iglesias and Johnson, "Sparse Multiple Kernel Learning").

    Parameters
    ----------
    kernels : list of kernels, "precomputed" or None
        None is `smkl.kernels.default()`.
    C, lam, max_kernels : 1.0, 1.0, 3
        The SVM's cost, the penalty on the weights, and the most kernels (None for no limit).
    solver : "exact" or "alternating"
        Branch and bound, or the paper's Algorithm 1.
    init, max_iter, patience, min_improvement
        Algorithm 1's start ("random", weights or a relaxation's name) and stopping rule.
    tol : 1e-4
        The relative accuracy of `objective_`, and the gap that counts as optimal.
    max_nodes, time_limit : "auto", None
        The search budget. "auto" is deterministic; None is unlimited.
    standardize, normalize : "auto"
        Scale the columns, and each kernel. "auto" is on for a `smkl.kernels.Dictionary`.
    class_weight, multiclass, probability
        As in SVC; "shared" or "per_class" kernel weights; calibrated probabilities.
    cache_size, n_threads, random_state, verbose
        Megabytes for kernel rows, threads, the seed, and a progress bar.

    Attributes
    ----------
    kernel_weights_, kernel_names_
        One entry for each candidate kernel.
    objective_, lower_bound_, gap_, status_
        The certificate. `status_` is "optimal" only if the gap is proved to be within `tol`.
    support_, dual_coef_, intercept_, classes_
        As in SVC.
    """


@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLRegressor(SparseModel, BaseRegressor):
    """Sparse MKL for support vector regression, with the solvers and certificate of the classifier.

    Errors within ``epsilon`` cost nothing. As in SVR, both it and C are in the units of y. The
    other parameters are those of `SparseMKLClassifier`.
    """


def fit(X: Any, y: Any, *, sample_weight: Any = None, **params: Any) -> SparseMKLClassifier:
    """``SparseMKLClassifier(**params).fit(X, y, sample_weight)``."""
    return SparseMKLClassifier(**params).fit(X, y, sample_weight)
