"""The best few of many kernels, against enumeration."""

import os
import warnings
from itertools import combinations

import joblib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_digits

import hostile
import smkl
from clusters import dask_workers
from smkl.kernels import RBF, Laplacian, Linear, gram, per_feature, per_group


def planted(seed, n, q):
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, q))
    return X, np.sin(2 * X[:, 3]) + X[:, 7] ** 2 - 1 + X[:, 10] + 0.3 * random.standard_normal(n)


def enumerate_supports(model, K, y, weights=1, required=()):
    """(objective, support) for every support, best first."""
    tasks = hostile.tasks_of(
        y, model.C * weights * np.ones(len(y)), getattr(model, "epsilon", None)
    )
    free = [j for j in range(len(K)) if j not in required]
    supports = (sorted([*support, *required]) for support in combinations(free, model.max_kernels))
    return sorted(
        (hostile.support_value(K[support], tasks, model.lam), support) for support in supports
    )


CASES = {
    "two classes": (smkl.SparseMKLClassifier, lambda t: t > 0),
    "three classes": (smkl.SparseMKLClassifier, lambda t: np.digitize(t, [-0.8, 0.6])),
    "regression": (smkl.SparseMKLRegressor, lambda t: t),
}
DICTIONARIES = {
    "factored": per_feature(),
    "linear": per_feature(Linear()),
    "plain": per_feature(Laplacian()),
    "mixed": [*per_group([[j] for j in range(11)]), *per_group({"all": slice(None)}, Laplacian())],
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("dictionary", "C", "lam"),
    [
        ("factored", 1, 1),
        ("factored", 20, 0),
        ("factored", 0.3, 30),
        ("linear", 1, 1),
        ("plain", 2, 1),
        ("mixed", 1, 1),
    ],
)
def test_the_best_supports_and_their_order_equal_enumeration(case, dictionary, C, lam):
    (X, t), (cls, labels) = planted(len(case), 48, 12), CASES[case]
    y, weights = labels(t), 1 + np.arange(48) % 3
    kernels = smkl.kernels.Dictionary(DICTIONARIES[dictionary])
    model = cls(kernels, C=C, lam=lam, max_kernels=2, n_best=4).fit(sp.csr_array(X), y, weights)
    K = gram(kernels, X, X.repeat(weights, axis=0), standardize=True, normalize=True)[
        :, :, np.cumsum(weights) - 1
    ]
    truth = [value for value, _ in enumerate_supports(model, K, y, weights)]
    assert (model.status_, model.swap_optimal_, model.order_proved_) == ("optimal", True, True)
    assert model.lower_bound_ <= truth[0] <= model.objective_ * (1 + 1e-6)
    found = [model.objective_, *(other.objective for other in model.alternatives_)]
    if (
        all(len(other.names) == 2 for other in model.alternatives_)
        and len(model.chosen_kernels_) == 2
    ):
        assert_allclose(found, truth[:4], rtol=2e-4)
    assert all(np.isclose(value, truth, rtol=2e-4).any() for value in found)
    assert "(order proved)" in model.summary()
    single = cls(kernels, C=C, lam=lam, max_kernels=2).fit(X, y, weights)
    assert single.objective_ == pytest.approx(truth[0], rel=1.1e-4)


@pytest.mark.parametrize("dictionary", ["factored", "plain"])
@pytest.mark.parametrize("solver", ["exact", "alternating"])
def test_required_kernels_are_free(dictionary, solver):
    X, t = planted(0, 48, 13)
    frame = pd.DataFrame(X, columns=list("abcdefghijklm"))
    model = smkl.fit(
        frame,
        t > 0,
        kernels=DICTIONARIES[dictionary],
        max_kernels=1,
        lam=20,
        required=["a", 5],
        solver=solver,
        random_state=0,
    )
    K = gram(DICTIONARIES[dictionary], X, standardize=True, normalize=True)
    best = enumerate_supports(model, K, t > 0, required=(0, 5))[0][0]
    assert len(set(model.chosen_kernels_) - {0, 5}) == 1
    assert model.lower_bound_ <= best <= model.objective_ * (1 + 1e-6)
    assert solver == "alternating" or model.status_ == "optimal"


def test_required_names_groups_and_mistakes():
    X, t = planted(0, 60, 12)
    kernels = per_group({"age": [0], "gene": [3], "other": [10]}, [RBF(), Linear()])
    model = smkl.fit(X, t > 0, kernels=kernels, max_kernels=1, lam=1000, required="age")
    assert {0, 1} < set(model.chosen_kernels_)
    assert (
        len(
            smkl.fit(
                X, t > 0, kernels=kernels, lam=1e3, required=["age", "gene", "other"]
            ).chosen_kernels_
        )
        == 6
    )
    for wrong in (["agee"], [6], [1.5]):
        with pytest.raises(ValueError, match="required"):
            smkl.fit(X, t > 0, kernels=kernels, required=wrong)
    with pytest.raises(ValueError, match="n_best"):
        smkl.fit(X, t > 0, solver="alternating", n_best=2)


@pytest.mark.parametrize("dictionary", ["factored", "plain"])
@pytest.mark.parametrize("seed", range(3))
def test_swap_optimal_means_that_no_exchange_helps(dictionary, seed):
    X = planted(seed, 40, 40)[0]
    y = np.arange(40) % 2  # Noise, so that many supports come close.
    model = smkl.fit(X, y, kernels=DICTIONARIES[dictionary], max_kernels=3, max_nodes=1)
    assert (model.status_, model.swap_optimal_, model.order_proved_) == ("max_nodes", True, False)
    K = gram(DICTIONARIES[dictionary], X, standardize=True, normalize=True)
    tasks, chosen = hostile.tasks_of(y, np.ones(40)), list(model.chosen_kernels_)
    swapped = ([*kept, j] for kept in combinations(chosen, 2) for j in range(40) if j not in chosen)
    assert min(hostile.support_value(K[s], tasks, 1) for s in swapped) >= model.objective_ * (
        1 - 1e-4
    )
    assert not smkl.fit(X, y, kernels=DICTIONARIES[dictionary], time_limit=0).swap_optimal_


@pytest.mark.parametrize("cache_size", [512, 0.5])
def test_planted_columns_are_found_and_the_attributes_keep_their_meaning(cache_size):
    X, t = planted(1, 300, 400)
    model = smkl.fit(X, t > 0, kernels=per_feature(), cache_size=cache_size, max_nodes=1)
    assert (model.chosen_kernels_.tolist(), model.swap_optimal_) == ([3, 7, 10], True)
    K = gram(per_feature(), X, standardize=True, normalize=True)
    beta, v, signs = model.kernel_weights_, model.dual_coef_[0], np.where(t > 0, 1, -1)
    rows = np.tensordot(beta, K, 1)[:, model.support_]
    assert_allclose(model.decision_function(X), rows @ v + model.intercept_, atol=1e-9)
    primal = (
        v @ rows[model.support_] @ v / 2
        + np.maximum(1 - signs * model.decision_function(X), 0).sum()
    )
    assert primal + beta @ beta <= model.objective_ <= (primal + beta @ beta) * (1 + 1e-6)
    v = model.witness_
    assert abs(v.sum()) < 1e-10
    assert ((signs * v >= 0) & (signs * v <= 1)).all()
    d = K @ v @ v
    beta = smkl.core.project_sparse_simplex(d / 4, 3)
    assert abs(v).sum() - beta @ d / 2 + beta @ beta == pytest.approx(model.root_bound_, rel=1e-6)


def test_columns_that_help_only_together_are_found():
    random = np.random.default_rng(0)
    bits = 1.0 * (random.random((400, 30)) < 0.2)
    y = bits[:, [4, 9, 20]].sum(axis=1) >= 2
    assert smkl.fit(bits, y, kernels=per_feature(), max_nodes=1).chosen_kernels_.tolist() == [
        4,
        9,
        20,
    ]


def test_a_path_and_a_grid_on_factors_equal_single_fits():
    X, t = planted(2, 120, 16)
    path = smkl.path(X, t > 0, kernels=per_feature(), max_kernels=4)
    singles = [smkl.fit(X, t > 0, kernels=per_feature(), max_kernels=k) for k in range(1, 5)]
    assert_allclose(path.objectives, [model.objective_ for model in singles], rtol=1e-4)
    assert {model.status_ for model in (*path, *singles)} == {"optimal"}
    tuned = smkl.SparseMKLRegressorCV(per_feature(), Cs=[0.1, 10], lams=1, cv=3).fit(X, t)
    assert tuned.chosen_kernels_.tolist() == [3, 7, 10]


@pytest.mark.parametrize("dictionary", ["factored", "plain"])
def test_the_search_does_not_depend_on_the_thread_count(dictionary):
    X, t = planted(3, 200, 24)
    one, three = (
        smkl.fit(X, t > 0, kernels=DICTIONARIES[dictionary], max_kernels=4, n_threads=n)
        for n in (1, 3)
    )
    assert one.history_ == three.history_
    assert_array_equal(one.dual_coef_, three.dual_coef_)


def test_runners_up_are_saved_and_listed_by_class(tmp_path):
    X, t = planted(0, 60, 12)
    model = smkl.fit(
        X, np.digitize(t, [-0.8, 0.6]), kernels=per_feature(), n_best=3, multiclass="per_class"
    )
    model.save(tmp_path / "model")
    assert [len(listed) for listed in model.alternatives_] == [2, 2, 2]
    assert smkl.load(tmp_path / "model").alternatives_ == model.alternatives_
    assert model.summary().count("next best") == 3


def test_digits_are_proved_at_the_default_budget():
    X, y = load_digits(return_X_y=True)
    model = smkl.fit(X, y % 2, kernels=per_feature())
    assert (model.status_, model.chosen_kernels_.tolist()) == ("optimal", [6, 42, 60])
    assert model.objective_ == pytest.approx(600.90, rel=3e-4)


def long_proof(n_jobs=None, **params):
    X = planted(0, 100, 36)[0]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return smkl.fit(
            X,
            np.arange(100) % 2,
            kernels=per_feature(),
            max_kernels=4,
            n_best=2,
            n_jobs=n_jobs,
            **params,
        )


def assert_same_proof(spread, alone):
    assert alone.n_iter_ > 300
    assert (spread.status_, spread.order_proved_) == ("optimal", True)
    assert_array_equal(spread.chosen_kernels_, alone.chosen_kernels_)
    assert spread.alternatives_[0].names == alone.alternatives_[0].names
    assert spread.lower_bound_ <= alone.objective_


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_proof_spread_over_workers_is_the_same_and_a_short_one_keeps_its_gap(backend):
    alone = long_proof(max_nodes=None)
    with joblib.parallel_config(backend):
        assert_same_proof(long_proof(2, max_nodes=None), alone)
        short = long_proof(2, max_nodes=130)
    assert (short.status_, short.order_proved_) == ("max_nodes", False)
    assert short.lower_bound_ < 0.99 * alone.objective_


def test_no_subtree_is_lost_when_a_worker_dies(tmp_path):
    marker = str(tmp_path / "killed")

    def die_in_the_first_solve():
        solve = smkl._core.fit_path

        def fatal(*arguments):
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return solve(*arguments)
            os._exit(1)

        smkl._core.fit_path = fatal

    with dask_workers() as client:
        client.run(die_in_the_first_solve)
        spread = long_proof(2, max_nodes=None)
    assert os.path.exists(marker)
    assert_same_proof(spread, long_proof(max_nodes=None))
