"""The building blocks on their own: the SVM solver, the d-vector and GSSP."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smkl import _checks, _core, _status
from smkl._data import labels as _labels
from smkl._data import stack as _stack
from smkl._data import targets as _targets
from smkl._model.review import status_notices as _status_notices
from smkl._types import EMPTY as _EMPTY
from smkl._types import Array

__all__ = [
    "SVMSolution",
    "instruction_set",
    "project_sparse_simplex",
    "quadratic_forms",
    "solve_svm",
    "supported_instruction_sets",
]


@dataclass(frozen=True)
class SVMSolution:
    """What `solve_svm` returns.

    The decision function is ``K @ (y * alpha) + intercept``, with y as -1 and +1.

    Parameters
    ----------
    alpha : ndarray of shape (n,)
        The dual variables.
    intercept : float
        The constant term.
    objective : float
        The dual value, which is at most the optimum.
    primal_objective : float
        At least the optimum, for a positive semidefinite kernel.
    n_iter : int
        The SMO steps.
    status : str
        ``"converged"``, ``"max_iter"``, ``"stalled"`` or ``"indefinite"``.

    Examples
    --------
    >>> from smkl.core import solve_svm
    >>> solve_svm([[1, 0], [0, 1]], [0, 1], C=5).status
    'converged'
    """

    alpha: Array
    intercept: float
    objective: float
    primal_objective: float
    n_iter: int
    status: str


def solve_svm(
    K: ArrayLike,
    y: ArrayLike,
    C: float,
    *,
    tol: float = 1e-3,
    alpha0: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    max_iter: int = 10_000_000,
    n_threads: int | None = None,
) -> SVMSolution:
    """Solve the two-class SVM on one (n, n) kernel matrix.

    Parameters
    ----------
    K : array of shape (n, n)
        The kernel.
    y : array of shape (n,)
        The labels. The larger is the class +1.
    C : float
        The cost of errors.
    tol : float, default=1e-3
        Bounds the violation of the optimality conditions, as in LIBSVM.
    alpha0 : array of shape (n,) or None, default=None
        A feasible start.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies C for each sample.
    max_iter : int, default=10_000_000
        The most SMO steps.
    n_threads : int or None, default=None
        As for the estimators.

    Returns
    -------
    SVMSolution
        The solution.

    Examples
    --------
    >>> from smkl.core import solve_svm
    >>> solve_svm([[1, 0], [0, 1]], [0, 1], C=5).alpha
    array([1., 1.])
    """
    _checks.check_parameters({"C": C, "max_iter": max_iter})
    _checks.POSITIVE.check("tol", tol)
    runtime = _checks.runtime_of(n_threads)
    given = _stack.KernelStack(K)
    if given.n_kernels != 1:
        raise ValueError(f"K must be one (n, n) matrix, not a stack of {given.n_kernels}")
    kernels = _stack.training_view(given).kernel_set(runtime)
    _labels.check_order(y, "y", given._sample_labels(0))
    signs = _targets.as_signs(y, len(given))
    weights = _targets.as_sample_weights(sample_weight, len(given))
    start = _EMPTY if alpha0 is None else signs * _checks.as_vector(alpha0, "alpha0", len(signs))
    try:
        found = _core.solve_svm(
            kernels, _core.Task(signs, weights), C, tol, max_iter, start, runtime
        )
    except ValueError as error:
        raise ValueError(str(error).replace("the start", "alpha0")) from None
    for notice in _status_notices(found.status, ["K"]):
        _status.warn(*notice)
    return SVMSolution(
        np.abs(found.coefficients),
        found.intercept,
        found.dual_objective,
        found.primal_objective,
        found.iterations,
        found.status,
    )


def quadratic_forms(K: Any, v: ArrayLike, *, n_threads: int | None = None) -> Array:
    """The d-vector: ``v @ K[j] @ v`` for each symmetric matrix of a (q, n, n) stack.

    It reads one triangle of the rows where v is not 0, and checks no more than that.

    Parameters
    ----------
    K : stack of shape (q, n, n)
        The matrices.
    v : array of shape (n,)
        The vector.
    n_threads : int or None, default=None
        As for the estimators.

    Returns
    -------
    ndarray of shape (q,)
        The forms.

    Examples
    --------
    >>> from smkl.core import quadratic_forms
    >>> quadratic_forms([[[2, 1], [1, 2]]], [1, -1])
    array([2.])
    """
    view = _stack.training_view(_stack.KernelStack(K))
    vector = _checks.as_vector(v, "v", len(view.rows))
    spread = np.bincount(view.rows, vector, len(view.matrices[0]))
    return _core.quadratic_forms(view.matrices, spread, _checks.runtime_of(n_threads))


def project_sparse_simplex(w: ArrayLike, k: int) -> Array:
    """GSSP: the nearest point to w on the simplex with at most k nonzeros.

    It is exact at any scale. Ties go to the lowest index.

    Parameters
    ----------
    w : array of shape (q,)
        The point.
    k : int
        The most nonzeros.

    Returns
    -------
    ndarray of shape (q,)
        The projection.

    Examples
    --------
    >>> from smkl.core import project_sparse_simplex
    >>> project_sparse_simplex([0.1, 0.7, 0.5], 2)
    array([0. , 0.6, 0.4])
    """
    _checks.COUNT.check("k", k)
    return _core.project_sparse_simplex(_checks.as_vector(w, "w"), k)


def instruction_set() -> str:
    """The vector code in use. The environment variable ``SMKL_SIMD`` caps the choice.

    Returns
    -------
    str
        ``"baseline"``, ``"avx2"`` or ``"avx512"``.

    Examples
    --------
    >>> from smkl import core
    >>> core.instruction_set() in core.supported_instruction_sets()
    True
    """
    return _core.instruction_set()


def supported_instruction_sets() -> list[str]:
    """Every instruction set that this CPU can run.

    Returns
    -------
    list of str
        Their names, narrowest first.

    Examples
    --------
    >>> from smkl import core
    >>> core.supported_instruction_sets()[0]
    'baseline'
    """
    return _core.supported_instruction_sets()
