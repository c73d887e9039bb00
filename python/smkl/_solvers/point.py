"""The parameters of one sparse MKL problem, and the result of relaxing it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from smkl import _core
from smkl._types import Array


class Point(NamedTuple):
    """The parameters that define a sparse MKL problem."""

    C: float
    lam: float
    max_kernels: int | None
    max_groups: int | None = None

    @classmethod
    def of(cls, estimator: Any) -> "Point":
        return cls(*(getattr(estimator, name) for name in cls._fields))

    def options(self, tol: float) -> _core.MklOptions:
        options = _core.MklOptions()
        options.C, options.lam, options.tol = self.C, self.lam, tol
        options.max_kernels = self.max_kernels or _core.UNLIMITED
        options.max_groups = self.max_groups or _core.UNLIMITED
        return options


@dataclass(frozen=True)
class LowerBound:
    """What `lower_bound` returns.

    Parameters
    ----------
    value : float
        A lower bound on the optimum, proved from feasible multipliers; -inf after a failure.
    kernel_weights : ndarray of shape (q,)
        The relaxed weights, which may have more than ``max_kernels`` nonzeros.
    selection : ndarray of shape (q,)
        The relaxed indicators z.
    status : str
        ``"optimal"`` if ``value`` is the relaxation's value; any other says why it may be lower.
    solver : str
        ``"native"``, or the name of the conic solver.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> smkl.lower_bound([np.eye(2)], [0, 1]).solver
    'native'
    """

    value: float
    kernel_weights: Array
    selection: Array
    status: str
    solver: str
