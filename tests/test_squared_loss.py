"""Kernel ridge under a limit on kernels, against KernelRidge and enumeration."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.kernel_ridge import KernelRidge
from sklearn.utils.estimator_checks import check_estimator

import hostile
import problems
import smkl
from smkl.kernels import RBF, Linear, gram, per_feature, per_group
from systems import extended_precision


def ridge(*kernels, **params):
    return smkl.SparseMKLRegressor(*kernels, loss="squared", **params)


def with_targets(seed, n, count):
    X, y = problems.regression(seed, n)
    random = np.random.default_rng(seed)
    return X, y if count is None else y[:, None] + np.tanh(X @ random.normal(size=(4, count))) + 7


def value(K, Y, costs):
    """By the bordered system, with the slopes v."""
    n = len(K)
    system = np.block([[K + np.diag(1 / costs), np.ones((n, 1))], [np.ones((1, n)), 0]])
    Y = Y.reshape(n, -1) - Y.mean(axis=0)
    V = np.linalg.solve(system, np.r_[Y, np.zeros((1, Y.shape[1]))])[:n]
    return np.sum(V * Y) / 2, V


def enumerated(K, Y, costs, lam, supports):
    def objective(beta, part):
        total, V = value(np.tensordot(beta, part, 1), Y, costs)
        return np.log(total := total + lam * beta @ beta), (
            2 * lam * beta - (part @ V * V).sum((1, 2)) / 2
        ) / total

    simplex = {"type": "eq", "fun": lambda beta: beta.sum() - 1}
    return min(
        np.exp(
            minimize(
                objective,
                np.full(len(s), 1 / len(s)),
                (K[list(s)],),
                "SLSQP",
                True,
                bounds=[(0, 1)] * len(s),
                constraints=simplex,
                tol=1e-13,
            ).fun
        )
        for s in supports
    )


def assert_proved(model, best):
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= best * (1 + 1e-9)
    assert best * (1 - 1e-7) <= model.objective_ <= best * (1 + 1.1e-4)


@pytest.mark.parametrize("count", [None, 1, 3, 70])
def test_predictions_are_those_of_kernel_ridge(count, tmp_path):
    (X, Y), new = with_targets(0, 75, count), problems.regression(1)[0]
    weights = np.random.default_rng(0).integers(0, 3, 75)
    model = ridge(problems.KERNELS, C=5).fit(X, Y, weights)
    # A large constant in the kernel stands in for the intercept.
    peer = KernelRidge(1 / 5, kernel="precomputed").fit(model.kernel_matrix(X) + 1e6, Y, weights)
    assert_allclose(model.predict(new), peer.predict(model.kernel_matrix(new, X) + 1e6), atol=1e-4)
    assert_allclose(model.contributions(new).sum(axis=1) + model.intercept_, model.predict(new))
    model.save(tmp_path / "model.smkl")
    assert (smkl.load(tmp_path / "model.smkl").predict(new) == model.predict(new)).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_that_of_enumeration(seed):
    random = np.random.default_rng(seed)
    X, Y = with_targets(seed, 30, [None, 2, 9, 60][seed % 4])
    X[:3] = X[3]
    Y = Y * 10.0 ** random.integers(-3, 4) + 1e4 * (seed % 3 == 0)
    C, weights = 10.0 ** random.integers(-2, 4), random.uniform(0.1, 3, 30)
    lam, k = Y.var(axis=0).sum() * random.choice([0, 1, 30]), 1 + seed % 3
    K = problems.stack(X)
    model = ridge("precomputed" if seed % 2 else problems.KERNELS, C=C, lam=lam, max_kernels=k)
    model.fit(K if seed % 2 else X, Y, weights)
    assert_proved(model, enumerated(K, Y, C * weights, lam, combinations(range(5), k)))


@pytest.mark.parametrize(("count", "C"), [(None, 1), (6, 1), (None, 1e3)])
def test_factored_kernels_and_groups(count, C):
    X, Y = with_targets(0, 400, count)
    X[:, 3] += 1e6
    kernels = per_feature([Linear(), RBF()])
    K = gram(kernels, X, standardize=True, normalize=True)
    model = ridge(kernels, C=C, max_groups=1, max_kernels=None).fit(X, Y)
    assert_proved(model, enumerated(K, Y, np.full(400, C), 1, [(j, j + 4) for j in range(4)]))


def wide_value(K, y, C):
    """Conjugate directions in extended precision, among the vectors that sum to 0."""
    y = y.astype(hostile.WIDE)
    residual, directions, total = y - y.mean(), [], 0
    while len(directions) < len(y) - 1:
        direction = residual - residual.mean()
        for _ in range(2):
            direction = direction - sum((image @ direction) * old for old, image in directions)
            direction -= direction.mean()
        image = K @ direction + direction / C
        image -= image.mean()
        if not (size := direction @ image) > 0:
            break
        directions.append((direction / np.sqrt(size), image / np.sqrt(size)))
        step = residual @ directions[-1][0]
        total, residual = total + step**2 / 2, residual - step * directions[-1][1]
        if C * (residual @ residual) < 1e-16 * total:
            break
    return total


@extended_precision
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(40))
def test_no_certificate_is_false_on_spoiled_data(seed):
    random = np.random.default_rng(seed)
    X, y = problems.regression(seed, 400 if seed % 4 == 0 else 25)
    for _ in range(2):
        hostile.spoil(X, random)
    y, C = y * 10.0 ** random.integers(-6, 7) + 1e3 * (seed % 2), 10.0 ** random.integers(-3, 6)
    kernels = [RBF(0.5, columns=[0]), RBF(0.1, columns=[1]), Linear(1 / X[:, 2].var(), columns=[2])]
    model = ridge(kernels, C=C, lam=0, max_kernels=1).fit(X, y)
    values = [wide_value(hostile.wide_kernel(kernel, X), y, C) for kernel in kernels]
    assert model.lower_bound_ <= min(values) * (1 + 1e-12)
    assert model.objective_ >= values[model.chosen_kernels_[0]] * (1 - 1e-12)


def test_long_data_needs_no_matrix():
    X, y = problems.regression(0, 60_000)
    model = ridge(per_feature(), max_kernels=2).fit(X, y)
    assert (model.status_, model.chosen_kernels_.tolist()) == ("optimal", [0, 1])
    with pytest.raises(MemoryError, match="Set rank"):
        ridge([RBF()], normalize=False, cache_size=1).fit(np.tile(X, (5, 3)), np.tile(y, 5))


def test_landmarks_keep_both_bounds():
    X, Y = with_targets(0, 300, 2)
    whole, cut = (
        ridge([RBF(0.3), RBF(0.1)], rank=rank, random_state=0).fit(X, Y) for rank in (None, 60)
    )
    assert cut.lower_bound_ <= whole.objective_ <= cut.objective_ * (1 + 1e-4)
    assert (cut.status_, cut.score(X, Y) > whole.score(X, Y) - 0.05) == ("rank_cut", True)


def test_definiteness():
    X, y = problems.regression(0)
    K = problems.stack(X)[2]
    assert ridge("precomputed").fit(K - 50, y).objective_ == pytest.approx(
        ridge("precomputed").fit(K, y).objective_
    )
    with pytest.warns(smkl.IndefiniteKernelWarning):
        assert ridge("precomputed", C=100).fit(K - 0.3 * np.eye(40), y).status_ == "indefinite"


def test_tuning_paths_and_the_heuristic():
    X, Y = with_targets(0, 60, 5)
    kernels = per_group({"a": [0, 1], "b": [2, 3], "c": [0, 3]})
    tuned = smkl.SparseMKLRegressorCV(kernels, loss="squared", Cs=[0.01, 10], lams=1, cv=3).fit(
        X, Y
    )
    assert (tuned.C_, tuned.predict(X).shape) == (10, (60, 5))
    found = smkl.path(X, Y, estimator=ridge(kernels))
    heuristic = ridge(kernels, solver="alternating", max_kernels=2, lam=1).fit(X, Y)
    assert heuristic.lower_bound_ <= found.objectives[1] <= heuristic.objective_ * (1 + 1e-4)
    with pytest.raises(ValueError, match="only the relaxation 'sdp'"):
        ridge(init="soc").fit(X, Y)
    with pytest.raises(ValueError, match="1d array"):
        smkl.SparseMKLRegressor().fit(X, Y)


@pytest.mark.filterwarnings("ignore")
def test_check_estimator():
    failed = {
        r["check_name"]: r["exception"]
        for r in check_estimator(ridge(tol=1e-9), on_fail=None)
        if r["status"] == "failed"
    }
    assert not {name: error for name, error in failed.items() if "weight_equivalence" not in name}
