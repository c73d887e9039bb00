"""The paper's relaxations as cone programs.

A solver's objective is no bound, however sure the solver is. The value reported here is computed
from its multipliers, after they are made feasible.
"""

import operator
from functools import reduce
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from smkl import _core
from smkl._checks import require_memory
from smkl._problem.training import Training
from smkl._solvers import cones
from smkl._solvers.drivers import solve_program
from smkl._solvers.point import LowerBound, Point
from smkl._status import warn
from smkl._types import Array

_MAX_ROUNDS = 100
_BYTES_PER_NONZERO = 300  # Over the copies that cvxpy and the solver make.
_ROUNDOFF = 2.0**-53


def _bytes_needed(relaxation: str, solver: str, q: int, n: int, n_directions: int) -> float:
    entries = float(n) ** 2
    nonzeros = {
        "soc": n * q,
        "soc_random": n_directions * n,
        "sdp3": 200 * n * q,
        "sdp": q * entries,
        "diagonal": entries,
    }[relaxation]
    # An interior-point solver holds a dense matrix over all pairs of the cone's entries.
    dense_cone = 3 * 8 * (entries / 2) ** 2 if relaxation == "sdp" and solver != "SCS" else 0
    return 8 * (3 * q + 8) * entries + _BYTES_PER_NONZERO * float(nonzeros) + dense_cone


class _TaskProgram:
    """One task's variables and constraints: relaxation (14) with its cone replaced."""

    def __init__(self, task: _core.Task, stack: Array, C: float, beta: Any) -> None:
        self.stack = (
            stack[:, task.samples[:, None], task.samples]
            if 0 < len(task.samples) < stack.shape[1]
            else stack
        )
        self.y, self.epsilon, self.beta = task.targets, task.epsilon, beta
        n = len(self.y)
        costs = C * (task.weights if len(task.weights) else np.ones(n))
        self.theta, self.gamma = cp.Variable(1), cp.Variable(n)
        loss = cp.Variable(n, nonneg=True)
        residual = self.y - self.gamma - cp.Variable()
        self.sides = [self.y] if task.loss == "hinge" else [np.ones(n), -np.ones(n)]
        self.margins = [cp.multiply(side, residual) - self.epsilon <= loss for side in self.sides]
        self.box = (
            costs * np.minimum(np.min(self.sides, axis=0), 0),
            costs * np.maximum(np.max(self.sides, axis=0), 0),
        )
        self.objective = costs @ loss + self.theta[0] / 2
        self.families: list[cones.Directions | cones.Minors] = []
        self.others: list[Any] = []
        self.pairs = np.empty((0, 2), dtype=int)

    @property
    def constraints(self) -> list[Any]:
        return [*self.margins, *self.others, *(family.constraint for family in self.families)]

    def add_cones(self, relaxation: str, n_directions: int, random: np.random.Generator) -> None:
        n = len(self.y)
        variables = self.theta, self.gamma, self.beta
        if relaxation == "sdp":
            self.families = [cones.Minors(np.arange(n)[None], self.stack, *variables)]
        elif relaxation == "diagonal":
            vectors, eigenvalues = cones.common_eigenvectors(self.stack)
            shares = cp.Variable(n)
            self.others = [
                cones.rotated_cones(shares, eigenvalues @ self.beta, vectors.T @ self.gamma),
                cp.sum(shares) <= self.theta,
            ]
        else:
            self.families = [
                cones.Directions(sp.eye_array(n, format="csr"), self.stack, *variables)
            ]
        if relaxation == "soc_random":
            directions = random.standard_normal((n_directions, n))
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            self.families.append(cones.Directions(directions, self.stack, *variables))

    def add_violated_pairs(self) -> bool:
        """Few of the n(n - 1)/2 cones of (18) ever bind, so they are added as they are violated."""
        kernel = np.tensordot(self.beta.value, self.stack, 1)
        new = cones.violated_pairs(kernel, self.theta.value[0], self.gamma.value, self.pairs)
        if len(new):
            self.pairs = np.concatenate([self.pairs, new])
            self.families[1:] = [
                cones.Minors(self.pairs, self.stack, self.theta, self.gamma, self.beta)
            ]
        return len(new) > 0

    def feasible_coefficients(self) -> Array:
        pairs = zip(self.sides, self.margins, strict=True)
        v = np.clip(sum(side * margin.dual_value for side, margin in pairs), *self.box)
        up, down = v[v > 0].sum(), -v[v < 0].sum()
        return v * min(up, down) / np.maximum(np.where(v > 0, up, down), 1e-300)

    def cuts(self, exact_forms: bool) -> tuple[float, Array]:
        """s, and rows d with SVM(beta) >= s - beta . d / 2 wherever K(beta) is semidefinite."""
        v = self.feasible_coefficients()
        # Covers the sums below, and what rounding has left of the sum of v.
        error = 16 * (len(v) + 8) * _ROUNDOFF
        sizes = np.abs(self.stack)
        slack = error * (sizes @ np.abs(v) @ np.abs(v))
        rows = [self.stack @ v @ v + slack] if exact_forms else []
        if self.families:
            # The multiplier bounds (2 edge)'K(2 edge), and Young's inequality covers the rest of v.
            total = reduce(operator.add, (family.multiplier() for family in self.families))
            rest = v + 2 * total.edge
            rest_forms = self.stack @ rest @ rest + error * (sizes @ np.abs(rest) @ np.abs(rest))
            forms = total.forms + error * total.sizes
            rows += [
                (1 + share) * (4 * total.corner * forms + rest_forms / share) + slack
                for share in np.logspace(-10, 1, 23)
            ]
        s = self.y @ v - self.epsilon * np.abs(v).sum()
        return s - error * (np.abs(self.y) + self.epsilon) @ np.abs(v), np.array(rows)


class ConicRelaxation:
    def __init__(
        self,
        training: Training,
        tasks: list[_core.Task],
        point: Point,
        relaxation: str,
        solver: str,
        n_directions: int,
        seed: int,
    ) -> None:
        self.solver, self.relaxation, self.point = str(solver).upper(), relaxation, point
        if self.solver not in ("CLARABEL", "SCS") and self.solver not in cp.installed_solvers():
            raise ValueError(
                f"solver must be None or one of {cp.installed_solvers()}, not {solver!r}"
            )
        q = len(training.names)
        sizes = [len(task.targets) for task in tasks]
        require_memory(
            sum(_bytes_needed(relaxation, self.solver, q, n, n_directions) for n in sizes),
            f"Relaxation {relaxation!r} on {max(sizes)} samples with {self.solver}",
            "relaxation='sdp' with solver=None gives the strongest bound at any size.",
        )
        self.k = min(q, point.max_kernels or q)
        self.beta, self.z, omega = cp.Variable(q, nonneg=True), cp.Variable(q), cp.Variable(q)
        self.shared = [cp.sum(self.beta) == 1, self.z <= 1, cp.sum(self.z) <= self.k]
        self.shared.append(
            cones.rotated_cones(self.z, omega, self.beta) if point.lam else self.z == self.beta
        )
        stack, random = training.matrices(), np.random.default_rng(seed)
        self.programs = [_TaskProgram(task, stack, point.C, self.beta) for task in tasks]
        for program in self.programs:
            program.add_cones(relaxation, n_directions, random)
        self.objective = sum(program.objective for program in self.programs) + (
            point.lam * cp.sum(omega) if point.lam else 0
        )

    def solve(self, tol: float, options: dict[str, Any]) -> LowerBound:
        unknown = np.full(self.beta.size, np.nan)
        best = LowerBound(-np.inf, unknown, unknown, "failed", self.solver)
        for _ in range(_MAX_ROUNDS):
            estimate, report = self._solve_once(options)
            if estimate is None:
                break
            value = max(best.value, self._proved_value())
            weights = np.maximum(self.beta.value, 0)
            finished = self.relaxation != "sdp3" or not sum(
                program.add_violated_pairs() for program in self.programs
            )
            agreed = (
                finished
                and report in cp.settings.SOLUTION_PRESENT[:2]
                and abs(estimate - value) <= tol * abs(estimate)
            )
            best = LowerBound(
                value,
                weights / weights.sum(),
                np.clip(self.z.value, 0, 1),
                "optimal" if agreed else "inaccurate",
                self.solver,
            )
            if finished:
                break
        if best.status != "optimal":
            outcome = (
                "There is no bound."
                if best.status == "failed"
                else f"The bound {best.value:.6g} holds, but the relaxation's value may be higher."
            )
            warn(
                f"{self.solver} did not solve relaxation {self.relaxation!r} accurately (it "
                f"reported {report}). {outcome} Normalise the kernels, or try another solver.",
                ConvergenceWarning,
            )
        return best

    def _solve_once(self, options: dict[str, Any]) -> tuple[float | None, str]:
        constraints = self.shared + [c for program in self.programs for c in program.constraints]
        problem = cp.Problem(cp.Minimize(self.objective), constraints)
        status = solve_program(problem, self.solver, options)
        solved = (
            status in cp.settings.SOLUTION_PRESENT
            and np.isfinite(problem.value)
            and self.beta.value.max() > 0
        )
        return (problem.value if solved else None), status

    def _proved_value(self) -> float:
        parts = [program.cuts(self.relaxation in ("sdp", "diagonal")) for program in self.programs]
        s, lam = sum(part[0] for part in parts), self.point.lam
        values = [-np.inf]
        for d in np.sum([part[1] for part in parts], axis=0):
            if np.isfinite(d).all():
                beta = (
                    _core.project_sparse_simplex(d / (4 * lam), self.k)
                    if lam
                    else _core.project_sparse_simplex(d, 1)
                )
                slack = 16 * (self.k + 8) * _ROUNDOFF * (abs(s) + np.abs(d).max() + lam)
                values.append(s - beta @ d / 2 + lam * beta @ beta - slack)
        return float(max(values))
