"""A plan changes the time, never the answer or whether input is accepted."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_digits, make_moons

import problems
import smkl
from hostile import PLANS
from smkl.kernels import RBF, Dictionary, Linear, Sigmoid, per_feature

X, t = problems.regression(0, 400)
ESTIMATORS = {
    "hinge": lambda **params: smkl.SparseMKLClassifier(**params).fit(X, t > np.median(t)),
    "three classes": lambda **params: smkl.fit(
        X, np.digitize(t, np.quantile(t, [0.3, 0.7])), **params
    ),
    "logistic": lambda **params: smkl.fit(X, t > np.median(t), loss="logistic", **params),
    "tube": lambda **params: smkl.SparseMKLRegressor(**params).fit(X, t),
    "squared": lambda **params: smkl.SparseMKLRegressor(loss="squared", **params).fit(X, t),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_plan_proves_the_same_model(name, monkeypatch):
    own = ESTIMATORS[name](kernels=per_feature(), max_kernels=2)
    for plan in PLANS.values():
        monkeypatch.setenv("SMKL_PLAN", plan)
        model = ESTIMATORS[name](kernels=per_feature(), max_kernels=2)
        assert model.status_ == "optimal", plan
        assert model.objective_ == pytest.approx(own.objective_, rel=1e-4), plan
        assert model.chosen_kernels_.tolist() == own.chosen_kernels_.tolist(), plan
        assert_allclose(model._outputs(X).mean(axis=0), own._outputs(X).mean(axis=0), atol=0.02)


@pytest.mark.parametrize("plan", PLANS)
def test_every_plan_takes_an_indefinite_kernel(plan, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", PLANS[plan])
    kernels = Dictionary([*per_feature(), Sigmoid(columns=[3])])
    model = smkl.fit(X, abs(X[:, 0]) > 0.7, kernels=kernels, max_kernels=1)
    assert model.chosen_kernels_.tolist() == [0]


@pytest.mark.parametrize("plan", ["factors=0", "factors=0 ridge_landmarks=16", "factors=1"])
def test_counts_beside_a_heavy_tail_are_proved_though_steps_overshoot(plan, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", plan)
    random = np.random.default_rng(17)
    A = random.normal(size=(300, 2))
    y = random.poisson(np.exp(A[:, 0] + A[:, 0] * A[:, 1] / 2).clip(0, 1e3))
    A[:, 1] = np.exp(2 * A[:, 1])
    model = smkl.SparseMKLRegressor(loss="poisson", C=30, max_kernels=2).fit(A, y)
    assert model.status_ == "optimal"


@pytest.mark.parametrize(
    ("kernels", "factors"),
    [
        (None, 0),
        ([RBF(gamma) for gamma in (0.1, 0.3, 1, 3)], 0),
        ([RBF(gamma, columns=[0]) for gamma in (0.1, 0.3, 1, 3)], 1),
    ],
)
def test_a_few_kernels_go_on_factors_only_if_all_have_a_low_rank(kernels, factors, capsys):
    A, y = make_moons(2000, noise=0.3, random_state=0)
    assert smkl.fit(A, y, kernels=kernels, verbose=2).status_ == "optimal"
    assert f"plan: factors={factors}" in capsys.readouterr().out


def test_the_printed_plan_can_be_set(capsys, monkeypatch):
    def printed():
        ESTIMATORS["hinge"](verbose=2)
        (line,) = capsys.readouterr().out.splitlines()
        return line.removeprefix("smkl plan: ")

    plan = printed().replace("beam=1", "beam=5")
    monkeypatch.setenv("SMKL_PLAN", plan)
    assert printed() == plan and "beam=5" in plan
    for wrong in ("factor=1", "beam=0", "beam=many", "smo_block=-8"):
        monkeypatch.setenv("SMKL_PLAN", wrong)
        with pytest.raises(ValueError, match="SMKL_PLAN"):
            printed()


@pytest.mark.parametrize("seed", range(4))
def test_swap_optimal_under_both_limits_holds_against_every_exchange(seed):
    random = np.random.default_rng(seed)
    A = random.normal(size=(50, 24))
    y = A[:, :12] @ random.uniform(0.5, 1, 12) + random.normal(size=50)
    kernels = Dictionary(Linear(columns=[j], group=f"g{j // 12}") for j in range(24))
    model = smkl.SparseMKLRegressor(kernels, max_groups=1, max_kernels=3).fit(A, y)
    assert model.swap_optimal_ and model.status_ == "optimal"
    chosen = set(model.chosen_kernels_.tolist())
    for out, into in product(chosen, set(range(12)) - chosen):
        exchanged = Dictionary(kernels[j] for j in chosen - {out} | {into})
        other = smkl.SparseMKLRegressor(exchanged).fit(A, y)
        assert other.objective_ >= model.objective_ * (1 - 2e-4)


def test_every_order_of_stages_finishes_a_long_search_within_a_group(monkeypatch):
    random = np.random.default_rng(0)
    A = random.normal(size=(60, 50))
    y = A[:, :25] @ random.uniform(0.5, 1, 25) / 5 + 0.3 * random.normal(size=60)
    kernels = Dictionary(Linear(columns=[j], group=f"g{j // 25}") for j in range(50))
    best = smkl.SparseMKLRegressor(kernels[:25], max_kernels=5, max_nodes=None).fit(A, y)
    for root_first in (0, 1):
        monkeypatch.setenv("SMKL_PLAN", f"root_first={root_first}")
        model = smkl.SparseMKLRegressor(kernels, max_groups=1, max_kernels=5).fit(A, y)
        assert model.status_ == "optimal" and model.swap_optimal_
        assert model.objective_ == pytest.approx(best.objective_, rel=2e-4)


@pytest.mark.parametrize("loss", ["hinge", "epsilon_insensitive", "squared", "logistic"])
def test_long_discrete_data_at_a_high_cost_equals_its_merged_rows(loss):
    random = np.random.default_rng(1)
    A = random.integers(0, 9, size=(25_000, 2)).astype(float)
    y = np.round(np.sin(A[:, 0]) + A[:, 1] / 4 + random.normal(size=len(A)) / 2)
    classifies = loss in ("hinge", "logistic")
    y = y > 1 if classifies else y
    cls = smkl.SparseMKLClassifier if classifies else smkl.SparseMKLRegressor
    rows, counts = np.unique(np.c_[A, y], axis=0, return_counts=True)
    merged = cls(per_feature(), loss=loss, C=70).fit(rows[:, :2], rows[:, 2], counts)
    model = cls(per_feature(), loss=loss, C=70).fit(A, y)
    assert model.status_ == merged.status_ == "optimal"
    assert model.objective_ == pytest.approx(merged.objective_, rel=2e-4)


@pytest.mark.parametrize("C", [1, 30, 1000])
def test_the_dual_coefficients_state_the_model_beyond_the_training_range(C):
    A, y = problems.regression(2, 12_000)
    model = smkl.fit(A, y > np.median(y), kernels=per_feature(RBF()), C=C, max_kernels=2)
    new = 3 * A[:100]
    rebuilt = model.kernel_matrix(new, A[model.support_]) @ model.dual_coef_[0] + model.intercept_
    assert_allclose(model.decision_function(new), rebuilt, rtol=0, atol=1e-3)


def test_a_spread_proof_ends_as_it_does_in_one_process():
    A, digit = load_digits(return_X_y=True)
    params = {"kernels": per_feature(), "max_nodes": None}
    one, two = (smkl.fit(A[:400], digit[:400] % 2, n_jobs=n, **params) for n in (None, 2))
    assert one.n_iter_ > 100 and one.status_ == two.status_ == "optimal"
    assert two.objective_ == pytest.approx(one.objective_, rel=1e-4)
