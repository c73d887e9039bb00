"""The native solvers of sparse MKL."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import partial
from numbers import Integral
from typing import Any

import joblib
import numpy as np

from smkl import _core
from smkl._checks import as_vector, draw_seed
from smkl._problem.problem import Problem, Tasks
from smkl._problem.training import Training
from smkl._solvers.point import Point
from smkl._solvers.relaxations import relax
from smkl._solvers.spreading import spread_search
from smkl._status import Deadline, progress_bar, show_plan, warn
from smkl._types import EMPTY, Array


def _kernels_called(wanted: str, training: Training) -> list[int]:
    names = training.candidates
    return [j for j, name in enumerate(names) if name == wanted] or [
        j
        for j, name in enumerate(names)
        if [training.group_names[g] for g in training.needs[j]] == [wanted]
        or name.startswith(f"{wanted}: ")
        or name.endswith(f"[{wanted}]")
    ]


def required_positions(required: Any, problem: Problem) -> Array:
    """Among the active kernels."""
    training, names = problem.training, problem.training.candidates
    found: list[int] = []
    listed: Any = (
        [required] if isinstance(required, str | Integral) else () if required is None else required
    )
    for wanted in listed:
        if isinstance(wanted, str):
            matches = _kernels_called(wanted, training)
            if not matches and problem.samples.kernels:
                matches = _kernels_called(problem.samples.X.header.renamed(wanted), training)
        else:
            matches = [wanted] if 0 <= wanted < len(names) else []
        if not matches:
            similar = get_close_matches(str(wanted), names, cutoff=0.4) or names[:3]
            raise ValueError(
                f"required holds {wanted!r}, which is no kernel, group or column among the "
                f"{len(names)} candidates. Their names are like {', '.join(map(repr, similar))}."
                + ("" if isinstance(wanted, str) else " Give an integer label as a string.")
            )
        found += matches
    return np.flatnonzero(np.isin(training.active, found))


@dataclass(repr=False, eq=False, kw_only=True)
class SearchParameters:
    """What every estimator that searches among given kernels takes."""

    solver: str = "exact"
    init: Any = "random"
    max_iter: int = 50
    patience: int = 3
    min_improvement: float = 1e-2
    tol: float = 1e-4
    max_nodes: int | str | None = "auto"
    time_limit: float | None = None
    required: Any = None
    n_best: int = 1
    rank: int | None = None
    max_groups: int | None = None
    n_jobs: int | None = None


@dataclass(kw_only=True)
class Search(SearchParameters):
    """A request to the native solvers, apart from what a `Point` holds."""

    random_state: Any = None
    verbose: int = 0
    proof_effort: float = 1.0

    @classmethod
    def of(cls, estimator: Any, proof_effort: float = 1.0) -> "Search":
        names = {field.name for field in fields(cls)}
        given = {name: value for name, value in vars(estimator).items() if name in names}
        return cls(**given, proof_effort=proof_effort)

    def solve(
        self, problem: Problem, grid: Sequence[Point], deadline: Deadline
    ) -> list[list[_core.MklResult]]:
        """For each point, a result for each group of tasks. Points share rows, starts and cuts."""
        if self.n_best > 1 and self.solver != "exact":
            raise ValueError("n_best needs solver='exact'")
        if grid[0].max_groups is not None and self.solver != "exact":
            raise ValueError("max_groups needs solver='exact'")
        by_group = [
            self._solve_group(
                problem, group, grid, deadline.share(1 / (len(problem.groups) - group))
            )
            for group in range(len(problem.groups))
        ]
        return list(map(list, zip(*by_group, strict=True)))

    @property
    def _can_spread(self) -> bool:
        has_workers = self.n_jobs is not None and joblib.effective_n_jobs(self.n_jobs) > 1
        return has_workers and self.solver == "exact" and self.rank is None

    def options(
        self, point: Point, required: Array, groups: Array, further_groups: list[Array]
    ) -> _core.MklOptions:
        options = point.options(self.tol)
        options.exact, options.n_best = self.solver == "exact", self.n_best
        options.required, options.groups, options.further_groups = required, groups, further_groups
        options.max_iter, options.patience = self.max_iter, self.patience
        options.min_improvement = self.min_improvement
        options.rank, options.proof_effort = int(self.rank or _core.UNLIMITED), self.proof_effort
        automatic = isinstance(self.max_nodes, str)
        options.max_nodes = _core.AUTOMATIC if automatic else int(self.max_nodes or _core.UNLIMITED)
        return options

    def _solve_group(
        self, problem: Problem, group: int, grid: Sequence[Point], deadline: Deadline
    ) -> list[_core.MklResult]:
        training, tasks = problem.training, problem.groups[group]
        limits = (
            required_positions(self.required, problem),
            training.groups,
            training.further_groups,
        )
        exact = self.solver == "exact"
        seed = 0 if exact and self.rank is None else draw_seed(self.random_state)
        with progress_bar(self.verbose, "nodes" if exact else "iterations") as listener:
            settings = [self.options(point, *limits) for point in grid]
            for point, options in zip(grid, settings, strict=True):
                options.seed, options.on_progress = seed, listener
                options.on_plan = show_plan if self.verbose > 1 else None
                options.start = self._start(problem, tasks, point)
            if len(grid) == 1 and self._can_spread:
                make_options = partial(self.options, grid[0], *limits)
                return [
                    spread_search(problem, group, make_options, settings[0], self.n_jobs, deadline)
                ]
            settings[0].path_time_limit = deadline.seconds_left
            return _core.fit_path(training.kernel_set, tasks, settings, training.runtime)

    def _start(self, problem: Problem, tasks: Tasks, point: Point) -> Array:
        if not isinstance(self.init, str):
            start = as_vector(self.init, "init", len(problem.training.candidates))
            if abs(start.sum() - 1) > 1e-6:
                raise ValueError(f"init must lie on the simplex, but it sums to {start.sum():g}")
            if len(active := start[problem.training.active]) == len(start):
                return start
            return active / active.sum() if active.any() else EMPTY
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
