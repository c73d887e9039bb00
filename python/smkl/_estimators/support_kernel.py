"""The support kernel machine."""

from dataclasses import dataclass
from typing import Any

from smkl import _core
from smkl._checks import (
    FLAG,
    NONE,
    POSITIVE,
    RULES,
    as_vector,
    several,
)
from smkl._estimators.classifier import BaseClassifier
from smkl._glossary import documented
from smkl._model.state import State
from smkl._problem.problem import Problem, Tasks
from smkl._status import Listener
from smkl._types import EMPTY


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
        costs = costs[problem.training.active] if len(costs) else costs
        return _core.fit_support_kernel_machine(
            kernels, tasks, self.C, costs, self.tol, self.max_iter, self.prune, listener, runtime
        )
