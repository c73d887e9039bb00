"""Classifiers from other papers. The other parameters are those of `SparseMKLClassifier`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import (
    FLAG,
    NONE,
    POSITIVE,
    RULES,
    as_vector,
    number,
    one_of,
    require_memory,
    several,
)
from smkl._estimators.base import Samples, Tasks
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.machines import Problem
from smkl._status import progress_bar
from smkl._types import EMPTY, Array


@dataclass(repr=False, eq=False, kw_only=True)
class SupportKernelClassifier(BaseClassifier):
    """The support kernel machine (Bach, Lanckriet and Jordan), by SMO on its smoothed dual.

    ``kernel_costs`` holds the paper's d_j: a kernel with a higher cost must do more to be used. The
    weights satisfy ``sum(kernel_costs**2 * kernel_weights_) == 1``. ``prune`` drops kernels for as
    long as the gap stays within ``tol``. ``max_iter`` caps the SMO steps.
    """

    C: float = 1.0
    kernel_costs: Any = None
    prune: bool = True
    tol: float = 1e-4
    max_iter: int = 1_000_000

    _rules = RULES | {"kernel_costs": NONE | several(POSITIVE), "prune": FLAG}

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        training = problem.training
        costs = (
            EMPTY
            if self.kernel_costs is None
            else as_vector(self.kernel_costs, "kernel_costs", len(training.names))
        )
        with progress_bar(self.verbose, "steps") as listener:
            return _core.fit_support_kernel_machine(
                training.kernel_set,
                tasks,
                self.C,
                costs,
                self.tol,
                self.max_iter,
                self.prune,
                listener,
                self._runtime,
            )


@dataclass(repr=False, eq=False, kw_only=True)
class ZeroOneMKLClassifier(BaseClassifier):
    """MKL with the 0/1 loss (Zhu and Shi), by a repaired ADMM with penalties ``rho1`` and ``rho2``.

    Each sample inside the margin costs C, however far inside. The method finds local minima and
    proves no bound. It stops when the iterates move less than ``tol``; `residuals_` tells how far
    from stationary they are, and `given_up_` lists the samples that pay the loss.
    """

    C: float = 1.0
    rho1: float = 1.0
    rho2: float = 1.0
    tol: float = 1e-3
    max_iter: int = 1000

    _rules = RULES | {"rho1": POSITIVE, "rho2": POSITIVE}

    def _pose(self, samples: Samples) -> Problem:
        # The core would refuse too, but only after the kernels were normalised.
        require_memory(
            8.0 * len(samples.kept) ** 2,
            "The 0/1-loss method",
            "Use fewer samples, or SparseMKLClassifier.",
        )
        self.residuals_: dict[str, float] = {}
        self.given_up_: Array = np.empty(0, dtype=np.intp)
        return super()._pose(samples)

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        with progress_bar(self.verbose, "iterations") as listener:
            result, residuals, given_up = _core.fit_zero_one(
                problem.training.kernel_set,
                tasks,
                self.C,
                self.rho1,
                self.rho2,
                self.tol,
                self.max_iter,
                listener,
                self._runtime,
            )
        self.residuals_ = {
            name: max(value, self.residuals_.get(name, 0)) for name, value in residuals.items()
        }
        self.given_up_ = np.union1d(self.given_up_, problem.kept[np.concatenate(given_up)])
        return result

    def _summary_rows(self) -> list[str]:
        residuals = ", ".join(f"{name} {value:.1e}" for name, value in self.residuals_.items())
        return [
            *super()._summary_rows(),
            f"{len(self.given_up_)} samples given up; residuals: {residuals}",
        ]


@dataclass(repr=False, eq=False, kw_only=True)
class GeometricMKLClassifier(BaseClassifier):
    """The multiplicative weights method of Moeller et al., in memory linear in the samples.

    It seeks the mix that pushes the two class hulls furthest apart, in ``18 ln(n) / epsilon**2``
    steps; `objective_` and `lower_bound_` enclose the optimum. C acts on unit-trace kernels, and
    None means the number of samples. Under ``rule="published"`` the weights stay close to uniform.
    """

    C: float | None = None
    epsilon: float = 0.2
    rule: str = "sharpened"

    _rules = RULES | {
        "C": POSITIVE | NONE,
        "epsilon": number("at least 1e-4 and below 1", lambda v: 1e-4 <= v < 1),
        "rule": one_of("sharpened", "published"),
    }

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        with progress_bar(self.verbose, "steps") as listener:
            return _core.fit_geometric(
                problem.training.kernel_set,
                tasks,
                self.C or 0,
                self.epsilon,
                self.rule == "sharpened",
                listener,
                self._runtime,
            )
