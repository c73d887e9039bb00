"""Geometric MKL."""

from dataclasses import dataclass

from smkl import _core
from smkl._checks import (
    NONE,
    POSITIVE,
    RULES,
    number,
    one_of,
)
from smkl._estimators.classifier import BaseClassifier
from smkl._glossary import documented
from smkl._model.state import State
from smkl._problem.problem import Problem, Tasks
from smkl._status import Listener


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
