"""MKL with the 0/1 loss."""

from dataclasses import dataclass

import numpy as np

from smkl import _core
from smkl._checks import (
    POSITIVE,
    RULES,
    one_of,
    require_memory,
)
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit
from smkl._glossary import documented
from smkl._model.state import State
from smkl._problem.problem import Problem, Tasks
from smkl._problem.samples import Samples
from smkl._status import Deadline, Listener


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
