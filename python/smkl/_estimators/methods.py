"""Classifiers from other papers."""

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
from smkl._data.problem import Problem, Tasks
from smkl._data.samples import Samples
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit
from smkl._glossary import documented
from smkl._status import Deadline, Listener
from smkl._types import EMPTY, State


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SupportKernelClassifier(BaseClassifier):
    """The support kernel machine (Bach, Lanckriet and Jordan), by SMO on its smoothed dual.

    Parameters
    ----------
    kernel_costs : array of shape (q,) or None
        The paper's d_j: a kernel with a higher cost must do more to be used. The weights satisfy
        ``sum(kernel_costs**2 * kernel_weights_) == 1``.
    prune : bool
        Drop kernels for as long as the gap stays within ``tol``.
    max_iter : int
        The most SMO steps.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.SupportKernelClassifier().fit(X, y)
    >>> model.status_
    'optimal'
    """

    C: float = 1.0
    kernel_costs: Any = None
    prune: bool = True
    tol: float = 1e-4
    max_iter: int = 1_000_000

    _rules = RULES | {"kernel_costs": NONE | several(POSITIVE), "prune": FLAG}

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        given, q = self.kernel_costs, problem.samples.n_kernels
        costs = EMPTY if given is None else as_vector(given, "kernel_costs", q)
        return _core.fit_support_kernel_machine(
            kernels, tasks, self.C, costs, self.tol, self.max_iter, self.prune, listener, runtime
        )


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class ZeroOneMKLClassifier(BaseClassifier):
    """MKL with the 0/1 loss (Zhu and Shi).

    The method finds local minima and proves no bound.

    Parameters
    ----------
    C : float
        The cost of each sample inside the margin, however far inside.
    solver : {"ramp", "admm"}
        A series of ever steeper ramp losses, each solved by SMO; or the paper's ADMM, repaired,
        which factorises an n by n matrix in each iteration.
    rho1 : float
        The ADMM's penalty on the margins. Both solvers first give up the samples that miss the
        margin by ``sqrt(2 * C / rho1)``.
    rho2 : float
        The ADMM's penalty on changes of the weights.
    tol : float
        The relative accuracy of the last solve. The ADMM stops when its iterates move less.

    Attributes
    ----------
    residuals_ : dict
        How far the iterates are from stationary.
    given_up_ : ndarray
        The samples that pay the loss.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.ZeroOneMKLClassifier().fit(X, y)
    >>> print(model.score(X, y) > 0.9)
    True
    """

    C: float = 1.0
    solver: str = "ramp"
    rho1: float = 1.0
    rho2: float = 1.0
    tol: float = 1e-3
    max_iter: int = 1000

    _rules = RULES | {"solver": one_of("ramp", "admm"), "rho1": POSITIVE, "rho2": POSITIVE}

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        # The ADMM holds that matrix. The ramps do not, but past this size they would never end.
        purpose = "A whole kernel matrix, which the 0/1-loss method goes through many times,"
        require_memory(
            8.0 * len(samples.kept) ** 2, purpose, "Use fewer samples, or SparseMKLClassifier."
        )
        return super()._fit(samples, deadline)

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        result, residuals, given_up = _core.fit_zero_one(
            kernels,
            tasks,
            self.C,
            self.rho1,
            self.rho2,
            self.tol,
            self.max_iter,
            self.solver == "admm",
            listener,
            runtime,
        )
        worst = extras.get("residuals_", residuals)
        extras["residuals_"] = {name: max(value, worst[name]) for name, value in residuals.items()}
        rows = problem.samples.kept[np.concatenate(given_up)]
        extras["given_up_"] = np.union1d(extras.get("given_up_", rows), rows)
        return result

    def _summary_rows(self) -> list[str]:
        residuals = ", ".join(f"{name} {value:.1e}" for name, value in self.residuals_.items())
        return [
            *super()._summary_rows(),
            f"{len(self.given_up_)} samples given up; residuals: {residuals}",
        ]


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class GeometricMKLClassifier(BaseClassifier):
    """The multiplicative weights method of Moeller et al., in memory linear in the samples.

    It seeks the mix that pushes the two class hulls furthest apart. ``objective_`` and
    ``lower_bound_`` enclose the optimum.

    Parameters
    ----------
    C : float or None
        The cost of errors under unit-trace kernels. None is the number of samples.
    epsilon : float
        The method takes ``18 ln(n) / epsilon**2`` steps.
    rule : {"sharpened", "published"}
        Under the published rule the weights stay close to uniform.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.GeometricMKLClassifier().fit(X, y)
    >>> print(model.score(X, y) > 0.9)
    True
    """

    C: float | None = None
    epsilon: float = 0.2
    rule: str = "sharpened"

    _rules = RULES | {
        "C": POSITIVE | NONE,
        "epsilon": number("at least 1e-4 and below 1", lambda v: 1e-4 <= v < 1),
        "rule": one_of("sharpened", "published"),
    }

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        return _core.fit_geometric(
            kernels, tasks, self.C or 0, self.epsilon, self.rule == "sharpened", listener, runtime
        )
