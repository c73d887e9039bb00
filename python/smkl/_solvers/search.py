"""The native solvers of sparse MKL."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import as_vector, draw_seed
from smkl._data.problem import Problem, Tasks
from smkl._solvers.point import Point
from smkl._solvers.relaxations import relax
from smkl._status import Deadline, progress_bar, warn
from smkl._types import EMPTY, Array


@dataclass(frozen=True)
class Search:
    """An estimator's settings for the solvers, apart from the three that get tuned."""

    solver: str
    init: Any
    max_iter: int
    patience: int
    min_improvement: float
    tol: float
    max_nodes: int | str | None
    time_limit: float | None
    random_state: Any
    verbose: int

    @classmethod
    def of(cls, estimator: Any) -> "Search":
        return cls(*(getattr(estimator, field.name) for field in fields(cls)))

    def solve(
        self, problem: Problem, grid: Sequence[Point], deadline: Deadline
    ) -> list[list[_core.MklResult]]:
        """For each point, a result for each group of tasks. Points share rows, starts and cuts."""
        by_group = [
            self._solve_group(
                problem, tasks, grid, deadline.share(1 / (len(problem.groups) - done))
            )
            for done, tasks in enumerate(problem.groups)
        ]
        return list(map(list, zip(*by_group, strict=True)))

    def _solve_group(
        self, problem: Problem, tasks: Tasks, grid: Sequence[Point], deadline: Deadline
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
                options.start = self._start(problem, tasks, point)
                settings.append(options)
            settings[0].path_time_limit = deadline.seconds_left
            training = problem.training
            return _core.fit_path(training.kernel_set, tasks, settings, training.runtime)

    def _start(self, problem: Problem, tasks: Tasks, point: Point) -> Array:
        if not isinstance(self.init, str):
            start = as_vector(self.init, "init", len(problem.training.names))
            if abs(start.sum() - 1) > 1e-6:
                raise ValueError(f"init must lie on the simplex, but it sums to {start.sum():g}")
            return start
        if self.init == "random":
            return EMPTY
        if self.time_limit is not None:
            warn(f"time_limit cannot stop the relaxation for init={self.init!r}.")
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
