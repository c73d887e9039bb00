"""Plain numpy and scikit-learn versions of the algorithms, as one would write them without smkl."""

from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import nnls
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from smkl.kernels import RBF
from uci import Array

ZHU_SHI_KERNELS = [RBF(0.5 / width**2) for width in (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.2, 1.5, 1.7, 2)]


def paper_stack(X: Array) -> Array:
    """The paper's ten kernels, sharing the dot products and the distances."""
    K = np.empty((10, len(X), len(X)))
    dots = np.matmul(X, X.T, out=K[0])
    base = 0.01 * dots + 1
    np.multiply(base, base, out=K[1])
    np.multiply(K[1], base, out=K[2])
    np.multiply(K[2], K[1], out=K[3])
    squares = np.maximum(dots.diagonal()[:, None] + dots.diagonal() - 2 * dots, 0)
    for j, gamma in ((4, 0.5), (5, 0.3), (6, 0.1)):
        np.exp(-gamma * squares, out=K[j])
    for j, gamma in ((7, 0.5), (8, 0.7)):
        np.tanh(gamma * dots + 1, out=K[j])
    np.exp(-0.3 * cdist(X, X, "cityblock"), out=K[9])
    return K


def gssp(w: Array, k: int) -> Array:
    support = np.argsort(-w, kind="stable")[:k]
    top = w[support] - w[support[0]]
    threshold = np.max((np.cumsum(top) - 1) / np.arange(1, len(top) + 1))
    weights = np.zeros(len(w))
    weights[support] = np.maximum(top - threshold, 0)
    return weights


def combine(K: Array, weights: Array) -> Array:
    first, *others = np.flatnonzero(weights)
    if not others:
        return K[first]
    total = weights[first] * K[first]
    for j in others:
        total += weights[j] * K[j]
    return total


def algorithm_1(
    K: Array, y: Array, C: float, lam: float, max_kernels: int, start: Array
) -> tuple[Array, float, SVC]:
    """The best weights, their objective and their SVM, with the paper's T, M and epsilon."""

    def solve(weights: Array) -> tuple[SVC, Array, float]:
        svc = SVC(kernel="precomputed", C=C).fit(combine(K, weights), y)
        v = np.zeros(len(y))
        v[svc.support_] = svc.dual_coef_[0]
        d = K @ v @ v
        return svc, d, np.abs(v).sum() - weights @ d / 2 + lam * weights @ weights

    svc, d, _ = solve(start)
    best, idle = (start, np.inf, svc), 0
    for _ in range(50):
        weights = gssp(d / (4 * lam), max_kernels)
        svc, d, objective = solve(weights)
        best, idle = (
            ((weights, objective, svc), 0) if best[1] - objective >= 0.01 else (best, idle + 1)
        )
        if idle == 3:
            break
    return best


def _simplex_qp(hessian: Array, pull: Array) -> Array:
    """The minimum of d'Hd / 2 - pull . d, with the sum as one heavy row of a least-squares fit."""
    root = np.linalg.cholesky(hessian)
    heavy = 1e5 * np.abs(root).max()
    d = nnls(
        np.vstack([np.full(len(pull), heavy), root.T]), np.r_[heavy, np.linalg.solve(root, pull)]
    )[0]
    return d / d.sum()


def zero_one_admm(K: Array, y: Array, C: float, rho: float = 1.0) -> tuple[Array, float, int]:
    """The repaired ADMM with rho2 = 1 and tol = 1e-3: the weights, J and the iterations."""
    q, n, _ = K.shape
    w, u, dual, outputs = np.zeros((4, n))
    b, d = 0.0, np.full(q, 1 / q)
    factored = None
    for iteration in range(1, 1001):
        before: tuple[Any, ...] = (u, w, b, d, dual)
        s = 1 - y * (outputs + b) - dual / rho
        held = ((s > 0) & (s <= np.sqrt(2 * C / rho))) | (iteration == 1)
        u = np.where(held, 0, s)
        if factored != (rho, *d):
            factor = cho_factor(np.eye(n) + rho * np.tensordot(d, K, 1), check_finite=False)
            factored = (rho, *d)
        w = cho_solve(factor, -y * (dual + rho * (u + b * y - 1)), check_finite=False)
        A = K @ w
        b = -np.mean(y * (dual / rho + u + y * (d @ A) - 1))
        d = _simplex_qp(
            rho * A @ A.T + np.eye(q), d - A @ (w / 2 + y * (dual + rho * (u + b * y - 1)))
        )
        outputs = d @ A
        dual = np.where(held, dual + rho * (u + y * (outputs + b) - 1), 0)
        if iteration > 50 and ((u > 0) != (before[0] > 0)).any():
            rho = min(1e4, 1.2 * rho)
        if (
            max(
                np.linalg.norm(new - old)
                for new, old in zip((u, w, b, d, dual), before, strict=True)
            )
            < 1e-3
        ):
            break
    return d, float(w @ outputs / 2 + C * np.count_nonzero(u > 0)), iteration


def monomial_task(n_inputs: int, n_samples: int, seed: int) -> tuple[Array, Array, list[list[int]]]:
    """A target that sums ten random monomials of degree up to 3, scaled to unit variance."""
    random = np.random.default_rng(seed)
    X = random.uniform(-1, 1, (n_samples, n_inputs)) * np.sqrt(3)
    monomials = [
        sorted(random.integers(n_inputs, size=random.integers(1, 4)).tolist()) for _ in range(10)
    ]
    y = np.sum([X[:, factors].prod(axis=1) for factors in monomials], axis=0)
    return X, y / y.std(), monomials
