"""`smkl.lower_bound`."""

from typing import Any

from smkl._checks import COUNT, RELAXATIONS, check_parameters, draw_seed, runtime_of
from smkl._model.review import status_notices
from smkl._problem.problem import pose_classification
from smkl._problem.reading import read_samples
from smkl._solvers.point import LowerBound, Point
from smkl._solvers.relaxations import DEFAULT_DIRECTIONS, relax
from smkl._status import warn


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

    Parameters
    ----------
    K : stack of shape (q, n, n)
        The kernels.
    y : array of shape (n,)
        The labels.
    C, lam, max_kernels : float, float, int or None, default=1.0, 1.0, 3
        The problem, as in `SparseMKLClassifier`.
    relaxation : {"sdp", "soc", "soc_random", "sdp3", "diagonal"}, default="sdp"
        The paper's (14), (16), (17), (18) or (15). The last needs simultaneously diagonalisable
        kernels.
    solver : str or None, default=None
        The name of a cvxpy solver. None solves (14) natively, and the others with Clarabel.
    tol : float, default=1e-4
        How close the bound must be to the relaxation's value to count as ``"optimal"``.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies C for each sample.
    n_directions : int, default=200
        The number of random directions in (17).
    random_state : int, numpy generator or None, default=0
        Seeds those directions.
    solver_options : dict or None, default=None
        Passed to the conic solver.
    n_threads : int or None, default=None
        As for the estimators.

    Returns
    -------
    LowerBound
        The bound, and the relaxed solution.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> round(smkl.lower_bound([np.eye(2)], [0, 1]).value, 3)
    2.0
    """
    RELAXATIONS.check("relaxation", relaxation)
    COUNT.check("n_directions", n_directions)
    point = Point(C, lam, max_kernels)
    check_parameters(point._asdict() | {"tol": tol, "random_state": random_state})
    problem = pose_classification(
        read_samples(K, y, sample_weight, "precomputed"), runtime_of(n_threads)
    )
    bound = relax(
        problem.training,
        problem.groups[0],
        point,
        relaxation,
        tol=tol,
        seed=draw_seed(random_state),
        solver=solver,
        n_directions=n_directions,
        solver_options=solver_options,
    )
    # The iterations of a relaxation have no parameter to raise.
    for notice in status_notices(bound.status.replace("max_iter", "stalled")):
        warn(*notice)
    return bound
