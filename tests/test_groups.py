"""A limit on groups of kernels, against enumeration."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oracles
import problems
import smkl
from smkl.kernels import RBF, Linear, gram, per_feature, per_group

GROUPS = {"a": [0], "b": [1], "c": [2, 3], "d": [0, 3]}
KERNELS = per_group(GROUPS, [Linear(), RBF()])


def enumerated(X, y, lam, max_groups, max_kernels, epsilon=None):
    K = gram(KERNELS, X, standardize=True, normalize=True)
    return min(
        oracles.brute_force(K[np.isin(np.arange(8) // 2, groups)], y, 1, lam, max_kernels, epsilon)
        for groups in combinations(range(4), max_groups)
    )


@pytest.mark.parametrize("lam", [0, 1, 30, 3000])
@pytest.mark.parametrize(("max_groups", "max_kernels"), [(1, None), (2, None), (2, 3), (3, None)])
def test_the_optimum_is_that_of_enumeration(lam, max_groups, max_kernels):
    X, y = problems.classification(lam + max_groups, n=30, n_classes=2 + (lam == 1))
    model = smkl.fit(X, y, kernels=KERNELS, lam=lam, max_groups=max_groups, max_kernels=max_kernels)
    best = enumerated(X, y, lam, max_groups, max_kernels)
    assert model.status_ == "optimal"
    assert model.root_bound_ <= model.lower_bound_ <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= model.objective_ <= best * (1 + 2e-4)
    assert np.count_nonzero(model.group_weights_) <= max_groups
    assert len(model.chosen_kernels_) <= (max_kernels or 8)
    assert model.group_names_ == list(GROUPS)
    assert_allclose(model.group_weights_, model.kernel_weights_.reshape(4, 2).sum(axis=1))


def test_regression_and_a_budget_that_ends_early():
    X, y = problems.regression(1, n=30)
    best = enumerated(X, y, 5, 2, None, epsilon=0.1)
    for max_nodes in (1, None):
        model = smkl.SparseMKLRegressor(
            KERNELS, lam=5, max_groups=2, max_kernels=None, max_nodes=max_nodes
        ).fit(X, y)
        assert model.lower_bound_ <= best * (1 + 1e-6) <= model.objective_ * (1 + 2e-6)
    assert model.objective_ == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("lam", [0, 20])
def test_many_groups_on_factors(lam):
    random = np.random.default_rng(lam)
    X = random.normal(size=(80, 9))
    y = X[:, 2] + X[:, 5] ** 2 + random.normal(size=80) > 1
    kernels = per_feature([Linear(), RBF()])
    model = smkl.fit(X, y, kernels=kernels, lam=lam, max_groups=2, max_kernels=None, n_best=2)
    pairs = sorted(
        smkl.fit(X[:, pair], y, kernels=kernels, lam=lam, max_kernels=None).objective_
        for pair in combinations(range(9), 2)
    )
    assert model.status_ == "optimal"
    assert_allclose([model.objective_, model.alternatives_[0].objective], pairs[:2], rtol=3e-4)


def test_required_groups_are_outside_the_limit():
    X, y = problems.classification(0)
    model = smkl.fit(X, y, kernels=KERNELS, lam=100, max_groups=1, max_kernels=None, required="d")
    assert (np.count_nonzero(model.group_weights_), model.group_weights_[3] > 0) == (2, True)


def test_paths_and_stability_by_group():
    X, y = problems.classification(0, n=60)
    found = smkl.path(X, y, kernels=KERNELS, max_groups=3, lam=50)
    assert (found.group_weights > 0).sum(axis=1).tolist() == found.max_groups.tolist() == [1, 2, 3]
    alone = smkl.fit(X, y, kernels=KERNELS, max_groups=2, max_kernels=None, lam=50)
    assert found.objectives[1] == pytest.approx(alone.objective_, rel=2e-4)
    stability = smkl.stability_selection(X, y, kernels=KERNELS, max_groups=1, n_subsamples=6)
    assert stability.group_frequencies.sum() == pytest.approx(1)
    assert set(stability.by_group().selected(0.1)) <= set(GROUPS)


def test_the_remainder_gets_a_group():
    X, y = problems.classification(0)
    model = smkl.fit(X, y, kernels=per_group({"first": [0]}, remainder="group"))
    spelled_out = smkl.fit(X, y, kernels=per_group({"first": [0], "remainder": [1, 2, 3]}))
    assert model.group_names_ == ["first", "remainder"]
    assert model.objective_ == spelled_out.objective_


@pytest.mark.parametrize(("n_classes", "lam"), [(2, 300), (5, 3000), (4, 0.1)])
def test_wide_supports(n_classes, lam):
    random = np.random.default_rng(n_classes)
    X, y = random.normal(size=(20, 60)), np.arange(20) % n_classes
    model = smkl.fit(X, y, kernels=per_feature(Linear()), lam=lam, max_kernels=None)
    K = gram(per_feature(Linear()), X, standardize=True, normalize=True)
    best = oracles.convex_mkl(K, y, 1, lam)
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= best * (1 + 1e-6) <= model.objective_ * (1 + 2e-6)
    single = smkl.fit(X, y, kernels=per_feature(Linear()), lam=lam, max_kernels=None, n_threads=1)
    assert single.objective_ == model.objective_
