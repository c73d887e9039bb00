"""`smkl.lower_bound`."""

from typing import Any

from smkl._checks import COUNT, RELAXATIONS, draw_seed
from smkl._estimators.sparse import SparseMKLClassifier
from smkl._relaxations.solve import DEFAULT_DIRECTIONS, LowerBound, relax
from smkl._status import warn_about

__all__ = ["LowerBound", "lower_bound"]


def lower_bound(
    K: Any,
    y: Any,
    *,
    C: float = 1.0,
    lam: float = 1.0,
    max_kernels: int | None = 3,
    relaxation: str = "sdp",
    solver: str | None = None,
    tol: float = 1e-4,
    sample_weight: Any = None,
    n_directions: int = DEFAULT_DIRECTIONS,
    random_state: Any = 0,
    solver_options: dict[str, Any] | None = None,
    n_threads: int | None = None,
) -> LowerBound:
    """A lower bound on the sparse MKL optimum for a (q, n, n) stack, from a convex relaxation.

    ``relaxation`` is ``"soc"`` (16), ``"soc_random"`` (17), ``"sdp3"`` (18), ``"sdp"`` (14), or
    ``"diagonal"`` (15), which needs simultaneously diagonalisable kernels. ``solver=None`` solves
    (14) natively and the others with Clarabel; a cvxpy solver's name forces that solver, and
    ``solver_options`` go to it. ``n_directions`` and ``random_state`` set the random
    directions of (17).
    """
    RELAXATIONS.check("relaxation", relaxation)
    COUNT.check("n_directions", n_directions)
    model = SparseMKLClassifier(
        "precomputed",
        C=C,
        lam=lam,
        max_kernels=max_kernels,
        tol=tol,
        random_state=random_state,
        n_threads=n_threads,
    )
    problem = model._pose(model._read(K, y, sample_weight))
    bound = relax(
        problem.training,
        problem.groups[0],
        model._point(),
        relaxation,
        tol=tol,
        seed=draw_seed(random_state),
        solver=solver,
        n_directions=n_directions,
        solver_options=solver_options,
    )
    warn_about(bound.status)
    return bound
