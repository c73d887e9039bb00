"""The solvers and their certificates, against brute force over supports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.svm import SVC, SVR

import oracles
import problems
import smkl
from smkl.core import project_sparse_simplex

SOLVER_ERROR = 1e-6  # The oracle's own, relative.


def assert_certificate(model, optimum):
    assert model.lower_bound_ <= optimum * (1 + SOLVER_ERROR)
    assert model.objective_ >= optimum * (1 - SOLVER_ERROR)
    assert model.gap_ == pytest.approx(1 - model.lower_bound_ / model.objective_, abs=1e-12)
    assert (model.status_ == "optimal") == (model.gap_ <= model.tol)
    assert np.count_nonzero(model.kernel_weights_) <= (model.max_kernels or np.inf)
    assert model.kernel_weights_.min() >= 0
    assert model.kernel_weights_.sum() == pytest.approx(1, abs=1e-12)
    assert all(step["lower_bound"] <= optimum * (1 + SOLVER_ERROR) for step in model.history_)


def awkward_stack(X, seed):
    """The usual kernels, or with duplicates, or all of low rank."""
    K = problems.stack(X)
    if seed % 3 == 1:
        return K[[0, 1, 1, 3, 3]]
    if seed % 3 == 2:
        return np.array([np.outer(column, column) for column in (*X.T, X[:, 2] * X[:, 3])])
    return K


@pytest.mark.parametrize("lam", [0, 0.01, 1, 100, 1e4])
@pytest.mark.parametrize("seed", range(9))
def test_equals_brute_force_under_any_budget(seed, lam):
    X, y = problems.classification(seed, n=30)
    K, C, k = awkward_stack(X, seed), [0.3, 3, 30][seed // 3], [1, 2, 3, None][seed % 4]
    optimum = oracles.brute_force(K, y, C, lam, k)
    params = {"kernels": "precomputed", "C": C, "lam": lam, "max_kernels": k}
    model = smkl.fit(K, y, **params)
    assert model.status_ == "optimal"
    assert_certificate(model, optimum)
    for budget in ({"max_nodes": 1}, {"max_nodes": 3}, {"time_limit": 0}):
        limited = smkl.fit(K, y, **params, **budget)
        assert limited.status_ in ("optimal", *budget)
        assert_certificate(limited, optimum)
    assert_certificate(smkl.fit(K, y, solver="alternating", random_state=seed, **params), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_regression_equals_brute_force(seed):
    X, y = problems.regression(seed, n=30)
    K, epsilon, lam, k = (
        awkward_stack(X, seed),
        [0, 0.3][seed % 2],
        [0, 1, 30][seed % 3],
        1 + seed // 2,
    )
    model = smkl.SparseMKLRegressor("precomputed", C=2, lam=lam, max_kernels=k, epsilon=epsilon)
    optimum = oracles.brute_force(K, y, 2, lam, k, epsilon)
    assert model.fit(K, y + 1e6).status_ == "optimal"
    assert_certificate(model, optimum)
    assert_certificate(model.set_params(solver="alternating", random_state=0).fit(K, y), optimum)


@pytest.mark.parametrize("seed", range(4))
def test_weighted_multiclass_equals_brute_force(seed):
    X, y = problems.classification(seed, n=36, n_classes=3 + seed % 2)
    K, weights = awkward_stack(X, seed), np.random.default_rng(seed).uniform(0.5, 2, 36)
    model = smkl.fit(
        K, y, kernels="precomputed", max_kernels=2, sample_weight=weights, class_weight={1: 3}
    )
    assert model.status_ == "optimal"
    assert_certificate(model, oracles.brute_force(K, y, weights * np.where(y == 1, 3, 1), 1, 2))


def test_per_class_weights_solve_each_class_against_the_rest():
    X, y = problems.classification(0, n=45, n_classes=3)
    K = problems.stack(X)
    model = smkl.fit(K, y, kernels="precomputed", max_kernels=1, multiclass="per_class")
    singles = [smkl.fit(K, y == label, kernels="precomputed", max_kernels=1) for label in range(3)]
    assert_allclose(model.kernel_weights_, [single.kernel_weights_ for single in singles])
    assert_allclose(
        model.decision_function(K).T, [single.decision_function(K) for single in singles]
    )
    assert model.objective_ == pytest.approx(sum(single.objective_ for single in singles))
    assert "class 2" in model.summary()


@pytest.mark.parametrize("n_classes", [2, 4])
def test_one_kernel_gives_the_attributes_of_svc(n_classes):
    X, y = problems.classification(4, n=90, n_classes=n_classes)
    ours = smkl.fit(X, y, kernels=[smkl.kernels.RBF(0.4)], C=3, tol=1e-9, class_weight="balanced")
    theirs = SVC(gamma=0.4, C=3, tol=1e-9, class_weight="balanced").fit(X, y)
    assert_array_equal(ours.support_, theirs.support_)
    assert_array_equal(ours.n_support_, theirs.n_support_)
    assert_allclose(ours.dual_coef_, theirs.dual_coef_, atol=1e-4)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5)
    assert_allclose(ours.decision_function(X + 0.2), theirs.decision_function(X + 0.2), atol=1e-5)


@pytest.mark.parametrize("epsilon", [0, 0.2, 50])
def test_one_kernel_regression_equals_svr(epsilon):
    X, y = problems.regression(5, n=200)
    weights = np.random.default_rng(0).uniform(0.5, 2, 200)
    ours = smkl.SparseMKLRegressor([smkl.kernels.RBF(0.4)], C=4, epsilon=epsilon, tol=1e-9).fit(
        X, y, weights
    )
    theirs = SVR(gamma=0.4, C=4, epsilon=epsilon, tol=1e-9).fit(X, y, weights)
    assert_allclose(ours.predict(X + 0.2), theirs.predict(X + 0.2), atol=1e-4)
    assert_array_equal(ours.support_, theirs.support_)
    assert_allclose(ours.dual_coef_, theirs.dual_coef_, atol=1e-2)


def test_objective_is_the_primal_value_of_the_returned_model():
    X, y = problems.classification(6, n=80)
    K = problems.stack(X)
    for solver in ("exact", "alternating"):
        model = smkl.fit(K, y, kernels="precomputed", C=4, lam=3, solver=solver, random_state=0)
        beta, v, support = model.kernel_weights_, model.dual_coef_[0], model.support_
        norm = v @ np.tensordot(beta, K, 1)[np.ix_(support, support)] @ v
        hinge = np.maximum(0, 1 - y * model.decision_function(K)).sum()
        assert model.objective_ == pytest.approx(norm / 2 + 4 * hinge + 3 * beta @ beta, rel=1e-9)


@pytest.mark.parametrize("solver", ["exact", "alternating"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_witness_proves_the_root_bound(solver, n_classes):
    X, y = problems.classification(7, n=60, n_classes=n_classes)
    K = problems.stack(X)
    model = smkl.fit(
        K, y, kernels="precomputed", C=2, lam=5, max_kernels=2, solver=solver, random_state=0
    )
    witness = np.atleast_2d(model.witness_)
    for v, (rows, signs) in zip(witness, oracles.one_vs_one(y), strict=True):
        assert ((v[rows] * signs >= 0) & (v[rows] * signs <= 2)).all()
        assert abs(v.sum()) < 1e-10
    d = sum(K @ v @ v for v in witness)
    beta = project_sparse_simplex(d / 20, 2)
    assert np.abs(witness).sum() - beta @ d / 2 + 5 * beta @ beta == pytest.approx(
        model.root_bound_, rel=1e-10
    )
    assert model.root_bound_ <= model.lower_bound_


@pytest.mark.parametrize("cache_size", [512, 0.05, 0.001])
@pytest.mark.parametrize("estimator", [smkl.SparseMKLClassifier, smkl.SparseMKLRegressor])
def test_on_demand_kernels_give_the_precomputed_model(estimator, cache_size):
    X, y = (
        problems.classification if estimator is smkl.SparseMKLClassifier else problems.regression
    )(8, n=300)
    new = problems.regression(9)[0]
    stored = estimator("precomputed", max_kernels=2, tol=1e-8).fit(problems.stack(X), y)
    computed = estimator(problems.KERNELS, max_kernels=2, tol=1e-8, cache_size=cache_size).fit(X, y)
    assert computed.status_ == stored.status_ == "optimal"
    assert_allclose(computed.kernel_weights_, stored.kernel_weights_, atol=1e-3)
    assert_allclose(
        problems.outputs(computed, new), problems.outputs(stored, problems.stack(new, X)), atol=1e-3
    )


def test_algorithm_1_follows_a_plain_implementation():
    import peers

    X, y = problems.classification(10, n=120)
    K, start = problems.stack(X), np.array([0.5, 0, 0, 0, 0.5])
    for lam in (0.1, 30, 300):
        weights, objective, _ = peers.algorithm_1(K, y, 2, lam, 2, start)
        model = smkl.fit(
            K,
            y,
            kernels="precomputed",
            solver="alternating",
            init=start,
            C=2,
            lam=lam,
            max_kernels=2,
        )
        assert model.objective_ == pytest.approx(objective, rel=2e-4)
        assert_allclose(model.kernel_weights_, weights, atol=1e-2)
        assert [step["iteration"] for step in model.history_] == list(range(1, model.n_iter_ + 1))


def test_the_automatic_budget_ends_a_hard_search_with_an_honest_gap():
    random = np.random.default_rng(0)
    X = random.standard_normal((60, 150))
    model = smkl.fit(X, np.arange(60) % 2, kernels=smkl.kernels.per_feature(), max_kernels=6, C=10)
    assert model.status_ == "max_nodes"
    assert model.gap_ > model.tol
    assert model.n_svm_solves_ < 5000


def test_an_unchosen_indefinite_kernel_does_no_harm_and_a_chosen_one_is_named():
    X, y = problems.classification(0, n=60)
    sigmoid = smkl.kernels.Sigmoid(0.5, 1, name="bent")
    assert (
        smkl.fit(X, y, kernels=[sigmoid, smkl.kernels.RBF(0.5)], C=10, lam=0.01).status_
        == "optimal"
    )
    with pytest.warns(smkl.IndefiniteKernelWarning, match="'bent'"):
        model = smkl.fit(X, y, kernels=[sigmoid])
    assert (model.status_, model.gap_) == ("indefinite", np.inf)


def test_one_hidden_negative_eigenvalue_withholds_the_certificate():
    X, y = problems.classification(0, n=400)
    K = problems.stack(X)[3] + np.eye(400)
    direction = np.random.default_rng(0).standard_normal(400)
    direction /= np.sqrt(direction @ np.linalg.solve(K, direction))
    assert (
        smkl.fit(K - 0.99 * np.outer(direction, direction), y, kernels="precomputed").status_
        == "optimal"
    )
    with pytest.warns(smkl.IndefiniteKernelWarning, match="'hidden'"):
        model = smkl.fit(
            {"hidden": K - 1.01 * np.outer(direction, direction)}, y, kernels="precomputed"
        )
    assert model.status_ == "indefinite"


@pytest.mark.parametrize(
    ("model", "proved"),
    [
        (smkl.SparseMKLClassifier(), "optimal"),
        (smkl.LpMKLClassifier(), "optimal"),
        (smkl.GeometricMKLClassifier(epsilon=0.9), "completed"),
    ],
)
def test_no_certificate_rests_on_a_test_of_only_some_samples(model, proved):
    n = 4100
    y = np.arange(n) % 2
    K = np.eye(n, dtype=np.float32) + (y[:, None] == y)
    model.set_params(kernels="precomputed", cache_size=68)
    assert model.fit(K, y).status_ == proved
    with pytest.warns(smkl.IndefiniteKernelWarning, match="Raise cache_size"):
        assert model.set_params(cache_size=66).fit(K, y).status_ == "unverified"


def test_verbose_shows_incumbent_bound_and_gap(capsys):
    smkl.fit(*problems.classification(0), verbose=1)
    shown = capsys.readouterr().err
    assert all(word in shown for word in ("incumbent=", "bound=", "gap="))
