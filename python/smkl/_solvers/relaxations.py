"""Picks the route to a relaxation's value."""

from smkl import _core
from smkl._problem.training import Training
from smkl._solvers.point import LowerBound, Point
from smkl._status import warn

DEFAULT_DIRECTIONS = 200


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
        if solver_options:
            warn("solver_options are not used, as solver=None solves 'sdp' natively.")
        found = _core.lower_bound(training.kernel_set, tasks, point.options(tol), training.runtime)
        return LowerBound(
            found.witness.bound, found.weights, found.selection, found.status, "native"
        )
    if (loss := tasks[0].loss) not in ("hinge", "epsilon_insensitive"):
        raise ValueError(f"The {loss} loss has only the relaxation 'sdp', not {relaxation!r}")
    # cvxpy takes a second to import, and most fits never need it.
    from smkl._solvers.conic import ConicRelaxation

    conic = ConicRelaxation(
        training, tasks, point, relaxation, solver or "CLARABEL", n_directions, seed
    )
    return conic.solve(tol, solver_options or {})
