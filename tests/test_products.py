"""Regression over kernel products, against enumeration. The C++ tests cover the sampler."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import peers
import problems
import smkl
from smkl.kernels import Linear, gram, per_feature


def optimum(base, y, degree, lam, costs):
    """The least J over all products, by a fixed-point iteration with a duality check."""
    orderings = Counter(
        tuple(sorted(z)) for d in range(degree + 1) for z in product(range(len(base)), repeat=d)
    )
    K = np.array(
        [
            np.prod(base[list(z)], axis=0) * np.sqrt(count) / costs[len(z)]
            for z, count in orderings.items()
        ]
    )
    theta = np.full(len(K), len(K) ** -0.5)
    for _ in range(200):
        alpha = np.linalg.solve(np.tensordot(theta, K, 1) + lam * np.eye(len(y)), y)
        gradient = np.maximum(K @ alpha @ alpha / 2, 0)
        if np.linalg.norm(gradient) - gradient @ theta < 1e-5 * (y @ alpha):
            return y @ alpha / 2
        theta = np.cbrt(theta**2 * gradient) + 1e-9
        theta /= np.linalg.norm(theta)
    raise AssertionError("the oracle did not converge")


def test_objective_is_within_two_percent_for_ten_inputs():
    X, y, _ = peers.monomial_task(10, 500, seed=0)
    model = smkl.ProductKernelRegressor(random_state=0).fit(X, y)
    best = optimum(
        gram(per_feature(Linear()), X, standardize=True), y - y.mean(), 3, 1e-5, np.ones(4)
    )
    assert best * (1 - 1e-4) <= model.objective_ <= 1.02 * best


def test_any_base_kernels_with_degree_costs():
    X, y = problems.regression(0, n=60)
    K, costs = problems.stack(X), [1, 2, 5]
    model = smkl.ProductKernelRegressor(
        "precomputed", degree=2, lam=0.1, degree_costs=costs, random_state=0
    ).fit(K, y)
    best = optimum(K, y - y.mean(), 2, 0.1, costs)
    assert best * (1 - 1e-4) <= model.objective_ <= 1.02 * best
    assert_allclose(model.predict(K), y - 0.1 * model.dual_coef_[0], atol=1e-9)


@pytest.mark.parametrize("degree", [2, 4])
def test_the_fast_path_equals_the_general_one(degree):
    X, y = problems.regression(1, n=50)
    X, new = X * [1, 2, 3, 4] + 1, problems.regression(2)[0]
    params = {"degree": degree, "lam": 0.1, "max_iter": 30, "random_state": 0}
    fast = smkl.ProductKernelRegressor(**params).fit(X, y)
    stack = [gram(per_feature(Linear()), rows, X, standardize=True) for rows in (X, new)]
    general = smkl.ProductKernelRegressor("precomputed", **params).fit(stack[0], y)
    assert_allclose(fast.predict(new), general.predict(stack[1]), rtol=1e-6, atol=1e-6)


def test_pruning_names_the_planted_interactions():
    X, y, monomials = peers.monomial_task(20, 1000, seed=1)
    model = smkl.ProductKernelRegressor(prune=True, standardize=False, random_state=0).fit(
        X[:500], y[:500]
    )
    planted = {tuple(f"linear[x{j}]" for j in factors) for factors in monomials}
    assert planted <= set(model.interactions_[: len(planted) + 1])
    assert np.mean((model.predict(X[500:]) - y[500:]) ** 2) < 1e-6
    assert " * ".join(model.interactions_[0]) in model.summary()


def test_pruning_is_not_flattered_by_samples_that_the_descent_has_seen():
    X, y, _ = peers.monomial_task(20, 1000, seed=2)
    noisy = y[:500] + 0.3 * np.random.default_rng(0).standard_normal(500)
    model = smkl.ProductKernelRegressor(lam=1, prune=True, standardize=False, random_state=0)
    model.fit(X[:500], noisy)
    assert len(model.interactions_) < 100
    assert np.mean((model.predict(X[500:]) - y[500:]) ** 2) < 0.3**2


def test_a_hundred_inputs_run_without_enumeration():
    X, y, _ = peers.monomial_task(100, 200, seed=2)
    model = smkl.ProductKernelRegressor(max_iter=30, random_state=0).fit(X, y)
    assert len(model.interactions_) <= 30 * 32
    assert model.objective_ < model.history_[1]["objective"]


@pytest.mark.parametrize(("n_inputs", "seed", "shift"), [(50, 0, 0), (50, 1, 1), (100, 2, 0)])
def test_stepwise_selection_recovers_monomials(n_inputs, seed, shift):
    X, y, _ = peers.monomial_task(n_inputs, 1000, seed)
    model = smkl.ProductKernelRegressor(prune=True).fit(X[:500] + shift, y[:500])
    assert np.mean((model.predict(X[500:] + shift) - y[500:]) ** 2) < 1e-6
    assert [step["iteration"] for step in model.history_] == list(range(1, model.n_iter_ + 1))


def test_stepwise_selection_on_noise():
    X, y, _ = peers.monomial_task(50, 1500, 3)
    noise = 0.3 * np.random.default_rng(0).standard_normal(500)
    model = smkl.ProductKernelRegressor(prune=True).fit(X[:500], y[:500] + noise)
    assert np.mean((model.predict(X[500:]) - y[500:]) ** 2) < 0.3**2 / 4
    assert model.fit(X[:500], noise).interactions_ == [()]


def test_the_trial_run_of_other_kernels_reports_its_steps():
    model = smkl.ProductKernelRegressor(problems.KERNELS, prune=True, max_iter=5, lam=0.1)
    assert model.fit(*problems.regression(0)).n_iter_ == 10
