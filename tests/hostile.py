"""Hostile problems, and a judge of their certificates that shares no numerics with smkl.

The judge computes the kernels in extended precision and solves every support with Clarabel. It
trusts that solver only for a model, whose value it works out itself.

Smooth losses go to Newton's method in numpy instead.

`python tests/hostile.py FIRST LAST` judges those seeds, each under one plan and loss in turn.
"""

import os
import sys
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import combinations, product
from unittest import mock

import clarabel
import numpy as np
import scipy.sparse as sp

import smkl
from smkl import _core
from smkl._data.features import borrow
from smkl.kernels import RBF, Binned, Chi2, Laplacian, Linear, Polynomial
from smooth_oracle import SmoothTask, smooth_model
from systems import LONG_DOUBLE_IS_WIDE

WIDE = np.longdouble
WIDE_ERROR = 64 * float(np.finfo(WIDE).eps)


_FACTORS = "factors=1 most_rank=40 most_columns=9"
# Between them they take every route, and every choice of the plan both ways.
PLANS = {
    "own": "",
    "rows": "factors=0 stores_stack=0 parallel_tasks=0 parallel_row_nodes=0 root_first=1 beam=1",
    "stored rows": "factors=0 stores_stack=1 parallel_tasks=1 root_first=0 beam=3",
    "long rows": "factors=0 smo_block=8 ridge_landmarks=8 stored_share=1 subsample=0.6",
    "long rows without room": "factors=0 smo_block=8 ridge_landmarks=8 stored_share=0",
    "factors": f"{_FACTORS} joint_newton=1",
    "factors in turns": f"{_FACTORS} joint_newton=0",
    "long factors": f"{_FACTORS} pivot_rows=6 streams_factors=1 interpolates=1 subsample=0.7 "
    "subsample_rank=8 refits_on_rows=0 exact_witness=0 condenses=1 working_set=2 "
    "parallel_factor_nodes=0",
}
LOSSES = [
    "kinks",
    "squared",
    "logistic",
    "poisson",
    "cox",
]  # Three classes make the logistic a softmax.
_OPTIMA = {}  # Plans share them.


def spoil(X, random):
    """One of the things that real tables do to a column."""
    n, m = X.shape
    column, size = X[:, random.integers(m)], 10.0 ** random.uniform(3, 12)
    match random.integers(8):
        case 0:
            column += size
        case 1:
            column[random.random(n) < 0.15] = random.choice([-9999, 999_999_999_999, -size])
        case 2:
            column[:] = np.where(random.random(n) < 0.3, 0, 1.7e9 + column)
        case 3:
            X += np.outer(random.random(n) < 0.5, size * random.standard_normal(m))
        case 4:
            X[random.integers(n, size=n // 3)] = X[random.integers(n, size=n // 3)]
        case 5:
            X *= 10.0 ** random.uniform(-5, 5, m)
        case 6:
            column[:] = random.standard_cauchy(n) ** 3
        case 7:
            column[:] = column > 0.5


def some_kernel(random, X, columns):
    gamma = 10.0 ** random.uniform(-1.5, 1)
    match random.integers(9):
        case 0:
            return Linear(gamma, columns=columns)
        case 1:
            return Polynomial(int(random.integers(2, 5)), gamma / 4, 1.0, columns=columns)
        case 2 | 3:
            return Laplacian(gamma, columns=columns)
        case 4 if (X[:, columns] >= 0).all():
            return Chi2(gamma, columns=columns)
    return RBF(gamma, columns=columns)


def wide_kernel(kernel, X, center=0.0, deviation=1.0):
    """The matrix by the kernel's formula. A linear one is centred, which no SVM notices."""
    columns = list(kernel.columns)
    center, unit = (
        np.broadcast_to(v, X.shape[1])[columns].astype(WIDE) for v in (center, deviation)
    )
    A = X[:, columns].astype(WIDE)
    apart = (A[:, None] - A) / unit
    match kernel:
        case Linear():
            return kernel.gamma * apart[0] @ apart[0].T
        case Polynomial():
            scaled = (A - center) / unit
            return (kernel.gamma * scaled @ scaled.T + kernel.coef0) ** kernel.degree
        case RBF():
            shares = apart**2
        case Laplacian():
            shares = abs(apart)
        case Chi2():
            shares = apart**2 / np.maximum((A[:, None] + A) / unit, 1e-300)
    return np.exp(-kernel.gamma * shares.sum(axis=2))


def binned_kernel(kernel, X, weights):
    """It is defined as the table that the core makes, so here the judge cannot be independent."""
    X = X.astype(float)
    bins = [_core.binning(X, j, kernel.n_bins, False, weights) for j in kernel.columns]
    native = _core.Kernel("binned", kernel.columns, "", bins=bins)
    return _core.gram(_core.from_features(X, [native], [], []), X, (1, 100))[0].astype(WIDE)


@dataclass
class Task:
    rows: np.ndarray
    targets: np.ndarray
    costs: np.ndarray
    epsilon: float | None  # None for the hinge.

    def value(self, K, parts, evenly=False):
        """The least primal value near f = sum_j K_j a_j, for (a_j, beta_j), and its doubt."""
        blocks = [k[np.ix_(self.rows, self.rows)] for k in K]
        outputs, norm, doubt = np.zeros(len(self.rows), WIDE), 0, 0
        for block, (a, beta) in zip(blocks, parts, strict=True):
            if beta > 0:
                a = a.astype(WIDE)
                a -= a.mean() if evenly else abs(a) * a.sum() / (abs(a).sum() or 1)
                outputs, norm = outputs + block @ a, norm + a @ block @ a / beta
                doubt += WIDE_ERROR * (self.costs + abs(a) / beta) @ abs(block) @ abs(a)
        best = np.inf
        for stretch in (1, *(1 + np.logspace(-13, -2, 23)), 0):
            edges = np.add.outer(
                [-(self.epsilon or 0), self.epsilon or 0], self.targets - stretch * outputs
            ).ravel()
            excess = self.targets - stretch * outputs - edges[:, None]
            excess = excess * self.targets if self.epsilon is None else abs(excess) - self.epsilon
            best = min(best, stretch**2 * norm / 2 + (np.maximum(excess, 0) @ self.costs).min())
        return best, doubt


def conic_model(K, tasks, lam):
    """The weights and each task's coefficients a_j that Clarabel finds on these kernels."""
    q, width, cones = len(K), len(K), [clarabel.ZeroConeT(1)]
    rows, bounds, costs, pieces = [{0: np.ones((1, q))}], [[1.0]], {}, []
    for task in tasks:
        n, targets = (
            len(task.rows),
            (task.targets - (task.targets.mean() if task.epsilon is not None else 0)).astype(float),
        )
        outputs = {width: np.ones((n, 1))}
        slack, width = width + 1, width + 1 + n
        costs[slack] = task.costs
        pieces.append([])
        for j, k in enumerate(K):
            block = k[np.ix_(task.rows, task.rows)]
            block = block - block.mean(axis=0)
            values, vectors = np.linalg.eigh((block - block.mean(axis=1)[:, None]).astype(float))
            keep = values > max(1e-13 * values[-1], 1e-12)
            roots, size = np.sqrt(values[keep]), keep.sum()
            outputs[width + 1], costs[width] = vectors[:, keep] * roots, [0.5]
            # t beta >= |w|^2 as a second-order cone.
            cone = np.zeros((size + 2, size + 1))
            cone[:2, 0], cone[2:, 1:] = -1, -2 * np.eye(size)
            rows.append({width: cone, j: np.r_[-1, 1, np.zeros(size)][:, None]})
            bounds.append(np.zeros(size + 2))
            cones.append(clarabel.SecondOrderConeT(size + 2))
            pieces[-1].append((width + 1, vectors[:, keep] / roots))
            width += size + 1
        for side in [targets] if task.epsilon is None else [np.ones(n), -np.ones(n)]:
            rows.append(
                {at: -side[:, None] * part for at, part in outputs.items()} | {slack: -np.eye(n)}
            )
            bounds.append((task.epsilon or 0) - side * targets)
            cones.append(clarabel.NonnegativeConeT(n))
        rows.append({slack: -np.eye(n)})
        bounds.append(np.zeros(n))
        cones.append(clarabel.NonnegativeConeT(n))
    A = [np.zeros((len(bound), width)) for bound in bounds]
    for matrix, parts in zip(A, rows, strict=True):
        for at, part in parts.items():
            matrix[:, at : at + part.shape[1]] = part
    linear = np.zeros(width)
    for at, part in costs.items():
        linear[at : at + len(part)] = part
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    squares = sp.diags_array(2.0 * lam * (np.arange(width) < q)).tocsc()
    x = (
        clarabel.DefaultSolver(
            squares, linear, sp.csc_array(np.vstack(A)), np.concatenate(bounds), cones, settings
        )
        .solve()
        .x
    )
    x = np.nan_to_num(x)
    beta = np.maximum(x[:q], 1e-15).astype(WIDE)
    return beta / beta.sum(), [
        [back @ x[at : at + back.shape[1]] for at, back in task] for task in pieces
    ]


def smooth_value(task, K, parts):
    """As `Task.value`, with a column of coefficients for each machine."""
    outputs, norm, doubt = np.zeros(task.targets.shape, WIDE), 0, 0
    for block, (a, beta) in zip(K, parts, strict=True):
        if beta > 0:
            a = a.astype(WIDE)
            a -= abs(a) * a.sum(axis=0) / (abs(a).sum(axis=0) + 1e-300)
            outputs, norm = outputs + block @ a, norm + np.sum(a * (block @ a)) / beta
            doubt += WIDE_ERROR * np.sum(
                (task.costs[:, None] + abs(a) / beta) * (abs(block) @ abs(a))
            )
    nothing = np.zeros((len(outputs), 0))
    with np.errstate(all="ignore"):
        return min(task.fit(nothing)[0], norm / 2 + task.fit(nothing, outputs)[0]), doubt


def value_of(task, K, parts):
    return smooth_value(task, K, parts) if isinstance(task, SmoothTask) else task.value(K, parts)


def support_value(K, tasks, lam):
    """An upper bound on the optimum over these kernels, and a tight one if Clarabel copes."""
    if isinstance(task := tasks[0], SmoothTask):
        with np.errstate(all="ignore"):
            _, beta, a = smooth_model(K, task, lam)
        return float(
            lam * beta @ beta + sum(smooth_value(task, K, list(zip(a, beta, strict=True))))
        )
    beta, models = conic_model(K, tasks, lam)
    total = lam * beta @ beta
    for task, a in zip(tasks, models, strict=True):
        parts = list(zip(a, beta, strict=True))
        total += min(sum(task.value(K, parts, evenly)) for evenly in (False, True))
    return float(total)


def tasks_of(y, costs, epsilon=None, loss=None):
    if loss == "cox":
        return [SmoothTask(loss, y["time"][:, None], costs, y["event"])]
    if loss in ("squared", "poisson"):
        return [SmoothTask(loss, y.astype(WIDE)[:, None], costs)]
    if loss == "logistic":
        signs = np.where(y[:, None] == np.unique(y), 1.0, -1.0)
        return [
            SmoothTask(
                *((loss, signs[:, 1:]) if signs.shape[1] == 2 else ("softmax", signs)), costs
            )
        ]
    if epsilon is not None:
        return [Task(np.arange(len(y)), y.astype(WIDE), costs, epsilon)]
    pairs = [(np.flatnonzero((y == a) | (y == b)), b) for a, b in combinations(np.unique(y), 2)]
    return [Task(rows, np.where(y[rows] == b, 1.0, -1.0), costs[rows], None) for rows, b in pairs]


def own_value(model, K, tasks):
    """The primal value of a model, from its public attributes, less the judge's own doubt."""
    beta, table = model.kernel_weights_, np.zeros((len(model.dual_coef_), K.shape[1]))
    table[:, model.support_] = model.dual_coef_
    total = model.lam * beta @ beta
    if isinstance(tasks[0], SmoothTask):
        value, doubt = smooth_value(tasks[0], K, [(b * table.T.astype(WIDE), b) for b in beta])
        return float(total + value - doubt)
    pairs = list(combinations(range(len(table) + 1), 2))
    for task, (a, b) in zip(tasks, pairs, strict=True):
        v = table[0] if len(tasks) == 1 else -table[np.where(task.targets < 0, b - 1, a), task.rows]
        value, doubt = task.value(K, [(weight * v.astype(WIDE), weight) for weight in beta])
        total += value - doubt
    return float(total)


def pose(seed, loss="kinks"):
    """An estimator and its data."""
    random = np.random.default_rng(seed)
    n, m = int(random.integers(12, 32)), int(random.integers(2, 6))
    X = random.standard_normal((n, m))
    y = X[:, 0] + X[:, 1] ** 2 + 0.5 * random.standard_normal(n)
    for _ in range(random.integers(1, 4)):
        spoil(X, random)
    X = (abs(X) if random.random() < 0.15 else X).astype(
        np.float32 if random.random() < 0.2 else float
    )
    groups = [
        random.choice(m, random.integers(1, m + 1), replace=False).tolist()
        for _ in range(random.integers(1, 5))
    ]
    params = {
        "kernels": [some_kernel(random, X, columns) for columns in groups],
        "C": 10.0 ** random.uniform(-3, 4),
        "lam": 10.0 ** random.uniform(-3, 3) * (random.random() < 0.85),
        "max_kernels": int(random.integers(1, 3)),
        "standardize": bool(random.random() < 0.25),
        "normalize": bool(random.random() < 0.3),
        "solver": "alternating" if random.random() < 0.1 else "exact",
        "cache_size": 0.01 if random.random() < 0.3 else 512,
        "random_state": seed,
    }
    if seed % 10 == 9:  # Enough kernels of low rank for the search on factors.
        families = [
            RBF,
            RBF,
            RBF,
            Linear,
            lambda gamma, columns: Polynomial(2, gamma, columns=columns),
        ]
        params["kernels"][1:] = [
            families[random.integers(5)](10.0 ** random.uniform(-2, 0), columns=[j % m])
            for j in range(11)
        ]
    if seed % 7 == 3:
        params["kernels"][::2] = [
            Binned(int(2 + seed % 11), columns=k.columns[:2]) for k in params["kernels"][::2]
        ]
    weights = 10.0 ** random.uniform(-2, 2, n) if random.random() < 0.3 else np.ones(n)
    if loss == "cox":
        times = np.exp(-y).round(random.choice([0, 1, 9]))
        seen = (random.random(n) < random.choice([0.1, 0.6, 1])) | (np.arange(n) == 0)
        records = np.rec.fromarrays([seen, times], names="event, time")
        return smkl.SparseMKLSurvival(**params), X, records, weights
    if loss != "kinks":
        params["loss"] = loss
    if loss == "poisson":
        counts = random.poisson(np.exp(y.clip(max=4))) * 10.0 ** random.integers(-2, 3)
        return smkl.SparseMKLRegressor(**params), X, counts, weights
    is_regression = random.random() < 0.3
    if loss == "squared" or (is_regression and loss == "kinks"):
        unit = 10.0 ** random.uniform(-2, 2)
        model = smkl.SparseMKLRegressor(epsilon=unit * random.choice([0, 0.1]), **params)
        return model, X, unit * y + random.choice([0, 1e6]), weights
    labels = np.argsort(np.argsort(y)) * random.choice([2, 2, 3]) // n
    return smkl.SparseMKLClassifier(**params), X, labels, weights


def judge(seed, plan="own", loss="kinks"):
    """Raise if the certificate is false. Otherwise return how the fit ended."""
    model, X, y, weights = pose(seed, loss)
    data, kernels = sp.csr_array(X) if seed % 4 == 1 else X, model.kernels
    # The rounded centres and deviations are part of the problem's definition.
    center, deviation = (
        _core.standardization(borrow(data), weights) if model.standardize else (0.0, 1.0)
    )
    K = np.array(
        [
            binned_kernel(k, X, weights)
            if isinstance(k, Binned)
            else wide_kernel(k, X, center, np.where(deviation > 0, deviation, 1))
            for k in model.kernels
        ]
    )
    stacked = seed % 8 == 2 and abs(K).max() < 1e30
    if stacked:
        data = K.astype(np.float32 if seed % 16 == 2 else float)
        K = data.astype(WIDE)
        model.set_params(kernels="precomputed", standardize=False)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            mock.patch.dict(os.environ, SMKL_PLAN=PLANS[plan]),
        ):
            model.fit(data, y, weights)
    except ValueError as error:
        is_blank = all(np.ptp(X[:, k.columns], axis=0).min() == 0 for k in kernels)
        assert "overflow" in str(error) or (is_blank and "nothing to learn" in str(error)), error
        assert plan == "own" or judge(seed, "own", loss) == "refused", f"seed {seed}: refused"
        return "refused"
    K *= model.kernel_scales_[:, None, None]
    tasks = tasks_of(y, model.C * weights, getattr(model, "epsilon", None), loss)
    constant = (
        sum(value_of(task, [], [])[0] for task in tasks)
        + model.lam * model.kernel_weights_ @ model.kernel_weights_
    )
    assert model.objective_ <= constant * 1.0011, f"seed {seed}: worse than a constant"
    if model.status_ == "indefinite":
        assert stacked, f"seed {seed}: a semidefinite kernel was refused"
        return "indefinite"
    supports = combinations(range(len(K)), min(model.max_kernels, len(K)))
    if (problem := (seed, loss, model.kernel_scales_.tobytes())) not in _OPTIMA:
        _OPTIMA[problem] = min(support_value(K[list(s)], tasks, model.lam) for s in supports)
    optimum = _OPTIMA[problem]
    # Rounding can leave a stack indefinite, and then the judge's values need an allowance too.
    bend = max(0, -np.linalg.eigvalsh(K.astype(float)).min()) if stacked else 0
    # It scales with the coefficients, which the costs bound under all losses but these.
    is_unboxed = loss in ("squared", "poisson", "cox")
    reach = np.sum(model.dual_coef_**2) if is_unboxed else sum(t.costs @ t.costs for t in tasks)
    optimum += 1e-13 * abs(optimum) + 2 * bend * reach
    assert model.lower_bound_ <= optimum, f"seed {seed}: bound {model.lower_bound_} above {optimum}"
    own = own_value(model, K, tasks)
    assert model.objective_ >= own - 1e-12 * abs(own), (
        f"seed {seed}: objective {model.objective_} below {own}"
    )
    assert (model.status_ == "optimal") == (model.gap_ <= model.tol), f"seed {seed}: wrong status"
    agreed = stacked or optimum <= model.objective_ * (1 + 1e-4)
    return (
        model.status_
        if agreed or model.status_ != "optimal"
        else "optimal, and better than Clarabel"
    )


if __name__ == "__main__":
    if not LONG_DOUBLE_IS_WIDE:
        sys.exit("The judge needs a long double that is wider than a double.")
    routes = list(product(PLANS, LOSSES))
    # The seed also picks the storage by its low digits, so the route goes by the others.
    outcomes = Counter(
        judge(seed, *routes[(seed + seed // 80) % len(routes)])
        for seed in range(*map(int, sys.argv[1:]))
    )
    print(f"{smkl.core.instruction_set()}: no false certificate in {dict(outcomes)}")
