"""Smooth losses in numpy, and Newton's method on them. Outputs have a column for each machine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar


@dataclass
class SmoothTask:
    loss: str
    targets: np.ndarray  # Of shape (n, machines).
    costs: np.ndarray
    events: np.ndarray | None = None  # Under Cox's loss, whose targets are times.

    @cached_property
    def risk_sets(self):
        """For each event, the logs of its Efron term's weights, and its ties' mean cost."""
        times, logs, means = self.targets[:, 0], [], []
        for time in np.unique(times[self.events]):
            tied = self.events & (times == time)
            for place in range(tied.sum()):
                means.append(self.costs[tied].mean())
                shares = np.where(tied, 1 - place / tied.sum(), times >= time)
                with np.errstate(divide="ignore"):
                    logs.append(np.log((shares * self.costs).astype(np.longdouble) / means[-1]))
        return np.array(logs), np.array(means)

    @property
    def rows(self):
        return np.arange(len(self.costs))

    def total(self, F):
        """In the precision of F."""
        match self.loss:
            case "cox":
                (logs, means), f = self.risk_sets, F[:, 0]
                terms = np.logaddexp.reduce(logs.astype(f.dtype) + f, axis=1)
                return means @ terms - (self.costs * self.events) @ f
            case "squared":
                each = (self.targets - F) ** 2 / 2
            case "logistic":
                each = np.logaddexp(0, -self.targets * F)
            case "poisson":
                excess = F - np.log(np.where(self.targets > 0, self.targets, 1))
                each = np.where(
                    self.targets > 0, self.targets * (np.expm1(excess) - excess), np.exp(F)
                )
            case "softmax":
                each = np.logaddexp.reduce(F - F[self.targets > 0][:, None], axis=1)
        return (self.costs @ each).sum()

    def derivatives(self, F):
        """The gradient and the Hessian in F.T.ravel()."""
        match self.loss:
            case "cox":
                logs, means = self.risk_sets
                terms = logs + F[:, 0]
                chances = np.exp(terms - np.logaddexp.reduce(terms, axis=1)[:, None]).astype(float)
                hessian = np.diag(means @ chances) - chances.T * means @ chances
                return means @ chances - self.costs * self.events, hessian
            case "squared":
                slopes, bends = F - self.targets, np.ones(F.shape)
            case "logistic":
                wrong = np.exp(-np.logaddexp(0, self.targets * F))
                slopes, bends = -self.targets * wrong, wrong * (1 - wrong)
            case "poisson":
                slopes, bends = np.exp(F) - self.targets, np.exp(F)
            case "softmax":
                bends = np.exp(F - np.logaddexp.reduce(F, axis=1)[:, None]).astype(float)
                slopes = bends - (self.targets > 0)
        weighted = (self.costs * np.asarray(part, float).T for part in (slopes, bends))
        gradient, hessian = next(weighted).ravel(), np.diag(next(weighted).ravel())
        if self.loss == "softmax":
            rows = np.vstack([np.diag(np.sqrt(self.costs) * p) for p in bends.T])
            hessian -= rows @ rows.T
        return gradient, hessian

    def fit(self, features, fixed=0):
        """The least of |W|^2 / 2 plus the loss of fixed + b + features W, and that W."""
        n, machines = self.targets.shape
        A = np.c_[np.ones(n), features]
        A[:, 0] = self.loss != "cox"
        lifted = np.kron(np.eye(machines), A)
        ridge = np.tile(np.arange(A.shape[1]) > 0, machines) | (self.loss == "cox")
        # The intercept starts from the median, in the precision of `fixed`.
        level = self.targets.mean(axis=0) if self.loss == "squared" else 0
        start = fixed + np.zeros((n, machines))
        start = start - np.median(start, axis=0) + level
        if self.loss == "poisson":
            start += np.log(self.costs @ self.targets) - np.logaddexp.reduce(
                start[:, 0] + np.log(self.costs)
            )

        def outputs(x):
            return start + A @ x.reshape(machines, -1).T

        def objective(x):
            return self.total(outputs(x)) + x @ (ridge * x) / 2

        value = objective(x := np.zeros(len(ridge)))
        for _ in range(200):
            gradient, hessian = self.derivatives(outputs(x))
            system = lifted.T @ hessian @ lifted + np.diag(ridge)
            if self.loss == "softmax":  # A shift of all intercepts changes nothing.
                system += np.diag(system)[~ridge].min() * np.outer(~ridge, ~ridge)
            units = np.sqrt(abs(np.diag(system))) + 1e-150
            scaled = system / units / units[:, None] + 1e-14 * np.eye(len(x))
            step = np.linalg.solve(scaled, (lifted.T @ gradient + ridge * x) / units) / units
            step *= min(
                1, 1e4 * (1 + abs(start - level).max()) / (abs(lifted @ step).max() + 1e-300)
            )
            trials = (x - step / 2**halvings for halvings in range(50))
            x, before = next((z for z in trials if objective(z) < value), x), value
            if (value := objective(x)) > before - 1e-14 * abs(before):
                break
        return value, x.reshape(machines, -1).T[1:]


def eigen_features(K):
    """Features of the centred kernel, and what turns weights on them into coefficients."""
    K = K - K.mean(axis=0)
    values, vectors = np.linalg.eigh((K - K.mean(axis=1)[:, None]).astype(float))
    keep = values > max(1e-13 * values[-1], 1e-12)
    return vectors[:, keep] * np.sqrt(values[keep]), vectors[:, keep] / np.sqrt(values[keep])


def smooth_model(K, task, lam):
    """The objective, weights and coefficients a_j of the best model on one or two kernels."""
    features, backs = zip(*map(eigen_features, K), strict=True)

    def fit(beta):
        value, W = task.fit(
            np.hstack([np.sqrt(b) * f for b, f in zip(beta, features, strict=True)])
        )
        return float(value + lam * beta @ beta), W

    beta = np.ones(1)
    if len(K) == 2:
        found = minimize_scalar(
            lambda b: fit(np.array([b, 1 - b]))[0], bounds=(0, 1), options={"xatol": 1e-6}
        )
        beta = np.array([found.x, 1 - found.x])
    value, W = fit(beta)
    parts = np.split(W, [features[0].shape[1]])
    return value, beta, [np.sqrt(b) * B @ w for b, B, w in zip(beta, backs, parts, strict=False)]
