"""The other classifiers, each against its own optimisation problem."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.svm import SVC

import oracles
import peers
import problems
import smkl
import uci


def assert_is_the_svm_on_its_weights(model, K, y):
    combined = np.tensordot(model.kernel_weights_, K, 1)
    svc = SVC(kernel="precomputed", C=model.C, tol=1e-8).fit(combined, y)
    assert_allclose(model.decision_function(K), svc.decision_function(combined), atol=1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_support_kernel_machine_matches_the_cone_program(seed):
    X, y = problems.classification(seed, n=70)
    K, C = problems.stack(X), [1, 100, 0.1][seed % 3]
    costs = np.random.default_rng(seed).uniform(0.5, 2, 5) if seed % 2 else np.ones(5)
    model = smkl.SupportKernelClassifier("precomputed", C=C, kernel_costs=costs).fit(K, y)
    optimum = oracles.support_kernel_dual(K, y, C, costs)
    assert model.status_ == "optimal"
    assert model.objective_ == pytest.approx(optimum, rel=1e-4)
    assert model.lower_bound_ <= optimum * (1 + 1e-7)
    assert costs**2 @ model.kernel_weights_ == pytest.approx(1)
    assert_is_the_svm_on_its_weights(model, K, y)


def test_support_kernel_machine_shares_weights_among_classes():
    X, y = problems.classification(0, n=45, n_classes=3)
    K = problems.stack(X)
    model = smkl.SupportKernelClassifier("precomputed").fit(K, y)
    assert model.objective_ == pytest.approx(oracles.convex_mkl(K, y, 1, 0), rel=1e-4)


def test_sparsifying_removes_duplicate_kernels():
    X, y = problems.classification(0, n=60)
    K = problems.stack(X)[[1, 1, 1, 3, 3]]
    dense, sparse = (
        smkl.SupportKernelClassifier("precomputed", prune=flag).fit(K, y) for flag in (False, True)
    )
    assert (len(dense.chosen_kernels_), len(sparse.chosen_kernels_)) == (5, 2)
    assert sparse.status_ == "optimal"


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("solver", ["ramp", "admm"])
def test_zero_one_matches_the_local_oracle_and_never_beats_the_global_one(seed, solver):
    X, y = problems.classification(seed, n=8)
    K = problems.stack(X)[1:4]
    model = smkl.ZeroOneMKLClassifier(
        "precomputed", C=2, solver=solver, tol=1e-8, max_iter=20_000
    ).fit(K, y)

    def cost(removed):
        kept = np.setdiff1d(np.arange(8), removed)
        if len(set(y[kept])) == 1:
            return 2 * len(removed)
        return 2 * len(removed) + oracles.support_kernel_dual(
            K[:, kept[:, None], kept], y[kept], None, np.ones(3)
        )

    assert model.status_ == "converged"
    assert model.objective_ == pytest.approx(cost(model.given_up_), rel=1e-5)
    assert max(model.residuals_.values()) < 1e-4
    # Giving up four samples, a whole class, costs 8, so no larger set can win.
    assert (
        model.objective_
        >= min(8, *(cost(s) for size in range(4) for s in combinations(range(8), size))) - 1e-5
    )
    assert (model.lower_bound_, model.gap_) == (-np.inf, np.inf)


def test_zero_one_follows_a_plain_implementation():
    X, y = problems.classification(0, n=50)
    K = problems.stack(X)
    weights, objective, iterations = peers.zero_one_admm(K, y, C=4)
    model = smkl.ZeroOneMKLClassifier("precomputed", C=4, solver="admm").fit(K, y)
    assert model.objective_ == pytest.approx(objective, rel=1e-4)
    assert_allclose(model.kernel_weights_, weights, atol=1e-4)
    assert model.n_iter_ == iterations


@pytest.mark.parametrize("seed", range(6))
def test_zero_one_states_the_objective_of_its_model(seed):
    X, y = problems.classification(seed, n=80)
    X, y = np.r_[X, X[:6]], np.r_[y, -y[:6]]  # No kernel separates these.
    weights = np.random.default_rng(seed).integers(0, 4, len(y))
    model = smkl.ZeroOneMKLClassifier(C=10.0 ** (seed % 3)).fit(X, y, weights)
    v, margins = model.dual_coef_[0], y * model.decision_function(X)
    inside = np.flatnonzero((margins < 0.99) & (weights > 0))
    value = (
        v @ model.kernel_matrix(X[model.support_]) @ v / 2
        + model.C * weights[model.given_up_].sum()
    )
    assert (model.status_, set(inside) <= set(model.given_up_)) == ("converged", True)
    assert model.objective_ == pytest.approx(value)


@pytest.mark.parametrize("name", uci.NAMES)
def test_zero_one_converges_on_the_ten_data_sets(name, data_folder):
    split = uci.paper_split(name)
    assert smkl.ZeroOneMKLClassifier().fit(split.X[:1000], split.y[:1000]).status_ == "converged"


def test_zero_one_reaches_the_published_accuracy(data_folder):
    scores = []
    for seed in range(10):
        split = uci.random_split("ionosphere", seed, 0.7)
        model = smkl.ZeroOneMKLClassifier(peers.ZHU_SHI_KERNELS).fit(split.X, split.y)
        scores.append(model.score(split.X_test, split.y_test))
    assert np.mean(scores) >= 0.895


@pytest.mark.parametrize("seed", range(4))
def test_geometric_method_encloses_the_cone_program(seed):
    X, y = problems.classification(seed, n=80)
    K = problems.stack(X)
    optimum = oracles.hull_distance(K, y, 80)
    sharpened, published = (
        smkl.GeometricMKLClassifier("precomputed", rule=rule).fit(K, y)
        for rule in ("sharpened", "published")
    )
    for model in (sharpened, published):
        assert model.lower_bound_ <= optimum <= model.objective_
        assert model.n_iter_ == np.ceil(18 * np.log(80) / 0.2**2)
    assert sharpened.objective_ <= 1.01 * optimum
    assert_allclose(
        published.kernel_weights_ * np.einsum("jii->j", K),
        80 * published.kernel_weights_ @ np.einsum("jii->j", K) / 400,
        rtol=0.05,
    )


def test_geometric_model_is_the_hard_margin_svm_on_its_mixture():
    X, y = problems.classification(0, n=60)
    K = problems.stack(X)
    model = smkl.GeometricMKLClassifier("precomputed", epsilon=0.05).fit(K, y)
    mixed = np.tensordot(model.kernel_weights_, K, 1)
    mixed /= np.trace(mixed)
    svc = SVC(kernel="precomputed", C=1e9, tol=1e-8).fit(mixed + np.eye(60) / 60, y)
    assert_allclose(model.decision_function(K), svc.decision_function(mixed), atol=0.02)


def test_average_is_the_svm_on_the_mean_kernel():
    X, y = problems.classification(0, n=60)
    K = problems.stack(X)
    model = smkl.AverageMKLClassifier("precomputed", C=3).fit(K, y)
    assert_allclose(model.kernel_weights_, 0.2)
    assert model.objective_ == pytest.approx(
        oracles.convex_mkl(K.mean(axis=0)[None], y, 3, 0), rel=1e-4
    )
    assert_is_the_svm_on_its_weights(model, K, y)


@pytest.mark.parametrize("lam", [1e-3, 0.1, 0.9, 1])
def test_easy_mkl_matches_its_quadratic_program(lam):
    X, y = problems.classification(1, n=60)
    K = problems.stack(X)
    gamma = cp.Variable(60, nonneg=True)
    margin = cp.sum_squares(oracles.root(K.sum(axis=0)).T @ cp.multiply(y, gamma))
    oracles.solve(
        cp.Minimize((1 - lam) * margin + lam * cp.sum_squares(gamma)),
        [cp.sum(gamma[y > 0]) == 60, cp.sum(gamma[y < 0]) == 60],
    )
    d = K @ (y * gamma.value) @ (y * gamma.value)
    model = smkl.EasyMKLClassifier("precomputed", lam=lam).fit(K, y)
    assert_allclose(model.kernel_weights_, d / d.sum(), atol=1e-4)
    assert_is_the_svm_on_its_weights(model, K, y)


@pytest.mark.parametrize("seed", range(3))
def test_alignment_matches_its_least_squares_problem(seed):
    X, y = problems.classification(seed, n=50)
    y[:10] = 1
    K, centring = problems.stack(X), np.eye(50) - 1 / 50
    v = cp.Variable(5, nonneg=True)
    oracles.solve(
        cp.Minimize(
            cp.sum_squares((centring @ K @ centring).reshape(5, -1).T @ v - np.outer(y, y).ravel())
        )
    )
    model = smkl.AlignmentMKLClassifier("precomputed").fit(K, y)
    assert_allclose(model.kernel_weights_, v.value / v.value.sum(), atol=1e-5)
    assert_is_the_svm_on_its_weights(model, K, y)


@pytest.mark.parametrize("p", [1, 1.1, 2, 4, np.inf])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_lp_norm_matches_its_convex_program(p, n_classes):
    X, y = problems.classification(2, n=45, n_classes=n_classes)
    K = problems.stack(X)
    beta = cp.Variable(5, nonneg=True)
    optimum = oracles.solve(
        cp.Minimize(oracles.primal_svms(K, y, 2, beta)), [cp.pnorm(beta, p) <= 1]
    )
    model = smkl.LpMKLClassifier("precomputed", C=2, p=p).fit(K, y)
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= optimum * (1 + 1e-6)
    assert model.objective_ == pytest.approx(optimum, rel=1e-4)
    assert np.linalg.norm(model.kernel_weights_, p) == pytest.approx(1)
