"""The ways in which the relaxations stand in for [[theta, gamma'], [gamma, K(beta)]] >= 0.

Each is one vectorised constraint over small blocks of that matrix.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from smkl._types import Array


@dataclass(frozen=True)
class Multiplier:
    """A positive semidefinite [[corner, edge'], [edge, W]], with W kept as each <W, K_j>."""

    corner: float
    edge: Array
    forms: Array
    sizes: Array  # The same sums with no cancelling, which bound their rounding.

    def __add__(self, other: "Multiplier") -> "Multiplier":
        return Multiplier(
            self.corner + other.corner,
            self.edge + other.edge,
            self.forms + other.forms,
            self.sizes + other.sizes,
        )


def _nearest_semidefinite(blocks: Array) -> Array:
    values, vectors = np.linalg.eigh((blocks + blocks.transpose(0, 2, 1)) / 2)
    return (vectors * np.maximum(values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1)


def rotated_cones(a: Any, b: Any, c: Any) -> Any:
    """a b >= c^2 with a, b >= 0, entry by entry."""
    return cp.SOC(a + b, cp.vstack([2 * c, a - b]))


class Directions:
    """theta x'K(beta)x >= (x . gamma)^2 for each row x of `directions`: (16) and (17).

    `forms[l, j]` is x'K_j x for direction l, and `sizes` is the same in absolute values.
    """

    def __init__(self, directions: Any, stack: Array, theta: Any, gamma: Any, beta: Any) -> None:
        def forms(rows: Any, kernel: Array) -> Array:
            return (rows * (rows @ kernel)).sum(axis=1)

        self.directions = directions
        self.forms = np.column_stack([forms(directions, kernel) for kernel in stack])
        self.sizes = np.column_stack([forms(abs(directions), abs(kernel)) for kernel in stack])
        self.constraint = rotated_cones(theta, self.forms @ beta, directions @ gamma)

    def multiplier(self) -> Multiplier:
        t, (c, b) = self.constraint.dual_value
        blocks = _nearest_semidefinite(np.stack([t + b, c, c, t - b], axis=1).reshape(-1, 2, 2))
        return Multiplier(
            blocks[:, 0, 0].sum(),
            self.directions.T @ blocks[:, 0, 1],
            blocks[:, 1, 1] @ self.forms,
            blocks[:, 1, 1] @ self.sizes,
        )


class Minors:
    """The minors on theta and each row of `members`: pairs for (18), all samples for (14)."""

    def __init__(self, members: Array, stack: Array, theta: Any, gamma: Any, beta: Any) -> None:
        count, size = members.shape
        self.members, self.n_samples = members, stack.shape[1]
        self.entries = stack[:, members[:, :, None], members[:, None, :]].reshape(len(stack), -1).T
        place = np.arange(count * (size + 1) ** 2).reshape(count, size + 1, size + 1)

        def placed(at: Array, columns: Array, width: int) -> Any:
            return sp.csr_array(
                (np.ones(at.size), (at.ravel(), columns.ravel())), shape=(place.size, width)
            )

        body = placed(
            place[:, 1:, 1:], np.arange(len(self.entries)), len(self.entries)
        ) @ sp.csr_array(self.entries)
        edges = placed(place[:, 0, 1:], members, self.n_samples) + placed(
            place[:, 1:, 0], members, self.n_samples
        )
        corners = placed(place[:, 0, 0], np.zeros(count, dtype=int), 1)
        flat = body @ beta + edges @ gamma + corners @ theta
        self.shape = place.shape
        self.constraint = cp.PSD(
            cp.reshape(flat, self.shape if count > 1 else self.shape[1:], order="C")
        )

    def multiplier(self) -> Multiplier:
        blocks = _nearest_semidefinite(self.constraint.dual_value.reshape(self.shape))
        edge = np.bincount(self.members.ravel(), blocks[:, 0, 1:].ravel(), self.n_samples)
        body = blocks[:, 1:, 1:].ravel()
        return Multiplier(
            blocks[:, 0, 0].sum(), edge, body @ self.entries, abs(body) @ abs(self.entries)
        )


def violated_pairs(kernel: Array, theta: float, gamma: Array, known: Array) -> Array:
    """For each sample, the few new pairs whose 3 x 3 minor is furthest from semidefinite."""
    unit = 1 / np.sqrt(np.maximum(np.abs(kernel.diagonal()), 1e-300))
    schur = (kernel - np.outer(gamma, gamma) / max(theta, 1e-300)) * np.outer(unit, unit)
    own = schur.diagonal()
    violation = np.hypot((own[:, None] - own) / 2, schur) - (own[:, None] + own) / 2
    np.fill_diagonal(violation, 0)
    violation[known[:, 0], known[:, 1]] = violation[known[:, 1], known[:, 0]] = 0
    worst = np.argsort(-violation, axis=1)[:, :3]
    rows, ranks = np.nonzero(np.take_along_axis(violation, worst, axis=1) > 1e-8)
    return np.unique(np.sort(np.column_stack([rows, worst[rows, ranks]]), axis=1), axis=0)


def common_eigenvectors(stack: Array) -> tuple[Array, Array]:
    """U and the (n, q) eigenvalues with K_j = U diag(eigenvalues[:, j]) U', for (15)."""
    sizes = np.linalg.norm(stack, axis=(1, 2)) + 1e-300
    # Kernels that commute share the eigenvectors of a generic combination.
    mix = np.random.default_rng(0).uniform(1, 2, len(stack)) / sizes
    vectors = np.linalg.eigh(np.tensordot(mix, stack, 1))[1]
    eigenvalues = np.empty((len(vectors), len(stack)))
    for j, kernel in enumerate(stack):
        image = kernel @ vectors
        eigenvalues[:, j] = np.sum(vectors * image, axis=0)
        if np.linalg.norm(image - vectors * eigenvalues[:, j]) > 1e-6 * sizes[j]:
            raise ValueError(
                "relaxation='diagonal' needs simultaneously diagonalisable kernels, and these "
                "are not: they do not commute. relaxation='sdp' gives the same bound for any "
                "kernels."
            )
    rounding = np.abs(eigenvalues) < 1e-12 * sizes
    return vectors, np.where(rounding, 0, eigenvalues)
