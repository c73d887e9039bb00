"""Each method's optimisation problem, written out for cvxpy."""

import warnings
from itertools import combinations

import cvxpy as cp
import numpy as np


def root(K):
    """R with K = R R'."""
    values, vectors = np.linalg.eigh(K)
    keep = values > 1e-11 * max(values.max(), 1e-300)
    return vectors[:, keep] * np.sqrt(values[keep]) if keep.any() else np.zeros((len(K), 1))


def solve(objective, constraints=()):
    problem = cp.Problem(objective, list(constraints))
    with warnings.catch_warnings(action="ignore"):
        problem.solve("CLARABEL")
    assert problem.status.startswith("optimal")
    # problem.value evaluates the objective again, which divides by any weight of 0.
    return problem.solution.opt_val


def one_vs_one(y):
    for a, b in combinations(np.unique(y), 2):
        rows = np.flatnonzero((y == a) | (y == b))
        yield rows, np.where(y[rows] == b, 1.0, -1.0)


def primal_svms(K, y, C, beta, epsilon=None):
    """The sum of the SVM values on sum_j beta_j K_j, convex in beta."""
    costs = np.broadcast_to(C, len(y))
    total = 0
    for rows, targets in one_vs_one(y) if epsilon is None else [(np.arange(len(y)), y)]:
        f = cp.Variable()
        for j, kernel in enumerate(K):
            R = root(kernel[np.ix_(rows, rows)])
            w = cp.Variable(R.shape[1])
            f = f + R @ w
            total += cp.quad_over_lin(w, beta[j]) / 2
        excess = 1 - cp.multiply(targets, f) if epsilon is None else cp.abs(targets - f) - epsilon
        total += costs[rows] @ cp.pos(excess)
    return total


def convex_mkl(K, y, C, lam, epsilon=None):
    beta = cp.Variable(len(K), nonneg=True)
    objective = primal_svms(K, y, C, beta, epsilon) + lam * cp.sum_squares(beta)
    return solve(cp.Minimize(objective), [cp.sum(beta) == 1])


def brute_force(K, y, C, lam, k, epsilon=None):
    supports = combinations(range(len(K)), min(k or len(K), len(K)))
    return min(convex_mkl(K[list(support)], y, C, lam, epsilon) for support in supports)


def support_kernel_dual(K, y, C, costs):
    """Program (D_K) of Bach et al.; C=None gives a hard margin."""
    alpha, gamma = cp.Variable(len(y), nonneg=True), cp.Variable()
    v = cp.multiply(y, alpha)
    constraints = [cp.norm(root(k).T @ v) <= gamma * d for k, d in zip(K, costs, strict=True)]
    constraints += [cp.sum(v) == 0] + ([] if C is None else [alpha <= C])
    return solve(cp.Maximize(cp.sum(alpha) - gamma**2 / 2), constraints)


def hull_distance(K, y, C):
    """The problem of Moeller et al., scaled by n^2 for the solver's sake."""
    n = len(y)
    alpha, g = cp.Variable(n, nonneg=True), cp.Variable()
    constraints = [cp.norm(root(k / np.trace(k)).T @ cp.multiply(y, alpha)) <= g for k in K]
    constraints += [cp.sum(alpha[y > 0]) == n / 2, cp.sum(alpha[y < 0]) == n / 2]
    return solve(cp.Minimize(g**2 + cp.sum_squares(alpha) / C), constraints) / n**2


def sparse_projection(w, k):
    """The least distance from w to the k-sparse simplex, by bisection on every support."""
    best = np.inf
    for support in map(list, combinations(range(len(w)), min(k, len(w)))):
        low, high = w[support].max() - 1, w[support].max()
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if np.maximum(w[support] - middle, 0).sum() > 1 else (low, middle)
            )
        point = np.zeros(len(w))
        point[support] = np.maximum(w[support] - low, 0)
        best = min(best, np.sum((point - w) ** 2))
    return best
