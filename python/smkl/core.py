"""The building blocks on their own: the SVM solver, the d-vector and GSSP."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smkl import _checks, _core, _status
from smkl._data import stack as _stack
from smkl._data import targets as _targets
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
    """The decision function is ``K @ (y * alpha) + intercept``, with y as -1 and +1."""

    alpha: Array
    intercept: float
    objective: float
    """The dual value, which is at most the optimum."""
    primal_objective: float
    """At least the optimum, for a positive semidefinite kernel."""
    n_iter: int
    status: str
    """``"converged"``, ``"max_iter"``, ``"stalled"`` or ``"indefinite"``."""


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
    """Solve the two-class SVM on one (n, n) kernel matrix. The larger label is the class +1.

    ``tol`` bounds the violation of the optimality conditions, as in LIBSVM. ``alpha0`` is a
    feasible start. ``sample_weight`` multiplies C.
    """
    _checks.check_parameters({"C": C, "max_iter": max_iter})
    _checks.POSITIVE.check("tol", tol)
    runtime = _checks.runtime_of(n_threads)
    given = _stack.KernelStack(K)
    if given.n_kernels != 1:
        raise ValueError(f"K must be one (n, n) matrix, not a stack of {given.n_kernels}")
    kernels = _stack.training_view(given).kernel_set(runtime)
    signs = _targets.as_signs(y, len(given))
    weights = _targets.as_sample_weights(sample_weight, len(given))
    start = _EMPTY if alpha0 is None else signs * _checks.as_vector(alpha0, "alpha0", len(signs))
    try:
        found = _core.solve_svm(
            kernels, _core.Task(signs, weights, None), C, tol, max_iter, start, runtime
        )
    except ValueError as error:
        raise ValueError(str(error).replace("the start", "alpha0")) from None
    _status.warn_about(found.status, ["K"])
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
    """
    view = _stack.training_view(_stack.KernelStack(K))
    vector = _checks.as_vector(v, "v", len(view.rows))
    spread = np.bincount(view.rows, vector, len(view.matrices[0]))
    return _core.quadratic_forms(view.matrices, spread, _checks.runtime_of(n_threads))


def project_sparse_simplex(w: ArrayLike, k: int) -> Array:
    """GSSP: the nearest point to w on the simplex with at most k nonzeros.

    It is exact at any scale. Ties go to the lowest index.
    """
    _checks.COUNT.check("k", k)
    return _core.project_sparse_simplex(_checks.as_vector(w, "w"), k)


def instruction_set() -> str:
    """``"baseline"``, ``"avx2"`` or ``"avx512"``. The variable ``SMKL_SIMD`` caps the choice."""
    return _core.instruction_set()


def supported_instruction_sets() -> list[str]:
    """Every instruction set that this CPU can run, narrowest first."""
    return _core.supported_instruction_sets()
