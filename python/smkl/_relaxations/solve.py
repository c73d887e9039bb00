"""Picks the route to a relaxation's value."""

from dataclasses import dataclass
from typing import NamedTuple

from smkl import _core
from smkl._data.training import Training
from smkl._types import Array

DEFAULT_DIRECTIONS = 200


class Point(NamedTuple):
    """The parameters that define a sparse MKL problem."""

    C: float
    lam: float
    max_kernels: int | None

    def options(self, tol: float) -> _core.MklOptions:
        options = _core.MklOptions()
        options.C, options.lam, options.tol = self.C, self.lam, tol
        options.max_kernels = self.max_kernels or _core.UNLIMITED
        return options


@dataclass(frozen=True)
class LowerBound:
    """A relaxation's result."""

    value: float
    """A lower bound on the optimum, proved from feasible multipliers; -inf after a failure."""
    kernel_weights: Array
    """The relaxed weights, which may have more than ``max_kernels`` nonzeros."""
    selection: Array
    """The relaxed indicators z."""
    status: str
    """``"optimal"`` if `value` is the relaxation's value; any other says why it may be lower."""
    solver: str


def relax(
    training: Training,
    tasks: list[_core.Task],
    point: Point,
    relaxation: str,
    *,
    tol: float,
    seed: int,
    solver: str | None = None,
    n_directions: int = DEFAULT_DIRECTIONS,
    solver_options: dict[str, object] | None = None,
) -> LowerBound:
    if relaxation == "sdp" and solver is None:
        found = _core.lower_bound(training.kernel_set, tasks, point.options(tol), training.runtime)
        return LowerBound(
            found.witness.bound, found.weights, found.selection, found.status, "native"
        )
    # cvxpy takes a second to import, and most fits never need it.
    from smkl._relaxations.conic import ConicRelaxation

    conic = ConicRelaxation(
        training, tasks, point, relaxation, solver or "CLARABEL", n_directions, seed
    )
    return conic.solve(tol, solver_options or {})
