"""Many rows: exact factors and landmarks, against the kernels themselves."""

import subprocess
import sys
import warnings
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import rbf_kernel

import hostile
import smkl
from oracles import brute_force
from smkl.kernels import RBF, Custom, Laplacian, Linear, Sigmoid, gram, per_feature
from systems import linux_only

LONG = 21_000  # Past the length at which the search rehearses and features are borrowed.


def planted(n, m=4, seed=0, noise=0.05):
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, m))
    return X, np.sin(2 * X[:, 0]) + X[:, 2] + noise * random.standard_normal(n)


def times_kernel(model, j, A, B, v):
    """K_j(A, B) v for a one-column RBF(0.5) without standardising."""
    parts = np.array_split(A[:, [j]] - B[0, j], 1 + len(A) // 500)
    centred = B[:, [j]] - B[0, j]
    return model.kernel_scales_[j] * np.concatenate(
        [rbf_kernel(a, centred, 0.5) @ v for a in parts]
    )


def spoiled(X, how):
    X = X.copy()
    if how == "heavy tails":
        X[:, 2] = np.sinh(X[:, 2])
        X[:, 1] **= 3
    if how == "offsets and codes":
        X[::97, 0] = -999
        X[:, 2] += 1e6
    return X.round(2) if how == "rounded" else X


@pytest.mark.parametrize("how", ["plain", "heavy tails", "offsets and codes", "rounded"])
def test_a_long_certificate_holds_on_the_kernels_themselves(how):
    X, t = planted(LONG)
    X, y = spoiled(X, how), np.sign(t)
    weights = np.random.default_rng(1).uniform(0.5, 2, LONG)
    model = smkl.SparseMKLClassifier(per_feature(RBF(0.5)), max_kernels=2, C=3, standardize=False)
    model.fit(X, y, weights)
    assert (model.status_, model.chosen_kernels_.tolist()) == ("optimal", [0, 2])

    beta, v, vectors = model.kernel_weights_, model.dual_coef_[0], X[model.support_]
    assert abs(v.sum()) < 1e-8 and (abs(v) <= 3 * weights[model.support_] * (1 + 1e-12)).all()
    products = {j: times_kernel(model, j, X, vectors, v) for j in (0, 2)}
    outputs = sum(beta[j] * products[j] for j in products)
    assert_allclose(model.decision_function(X), outputs + model.intercept_, atol=1e-6)
    loss = 3 * weights @ np.maximum(0, 1 - y * (outputs + model.intercept_))
    assert 0 <= model.objective_ - (v @ outputs[model.support_] / 2 + loss + beta @ beta) < 0.01

    at = np.flatnonzero(u := model.witness_)
    d = np.array([u[at] @ times_kernel(model, j, X[at], X[at], u[at]) for j in range(4)])
    response = smkl.core.project_sparse_simplex(d / 4, 2)
    bound = u @ y - response @ d / 2 + response @ response
    assert bound * (1 - model.tol) <= model.root_bound_ <= bound


def test_storage_threads_and_the_cache_do_not_change_a_long_fit(tmp_path):
    X, t = planted(LONG, 12)
    X = X.astype(np.float32) * (np.abs(X) > 0.2)
    np.save(tmp_path / "X.npy", X)
    kernels = [*per_feature(RBF(0.5)), RBF(0.02, columns=[0, 2]), Linear(columns=[0, 1, 2])]
    model = smkl.SparseMKLRegressor(kernels, standardize=False, normalize=True, max_kernels=2)
    wanted = model.fit(X.astype(float), t).predict(X[:99])
    objective = model.objective_
    assert model.status_ == "optimal"
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert model.set_params(n_threads=1).fit(mapped, t).objective_ == objective
    model.set_params(n_threads=None).fit(sp.csr_array(X), t).save(tmp_path / "model.smkl")
    assert_allclose(smkl.load(tmp_path / "model.smkl").predict(X[:99]), wanted, atol=0.01)
    assert model.objective_ == pytest.approx(objective, rel=1e-4)


@pytest.mark.parametrize("rank", [None, 12])
def test_factors_that_are_recomputed_give_the_same_model(rank):
    X, t = planted(LONG)
    kernels = [RBF(0.05, columns=[0, 2]), Linear(columns=[1, 2])]
    stored, recomputed = (
        smkl.fit(X, t > 0, kernels=kernels, cache_size=size, rank=rank, random_state=0)
        for size in (512, 0.1)
    )
    assert stored.status_ == recomputed.status_ == ("rank_cut" if rank else "optimal")
    assert recomputed.objective_ == pytest.approx(stored.objective_, rel=1e-4)


def test_a_rare_class_survives_the_rehearsal():
    X, t = planted(LONG)
    y = np.where(X[:, 3] > 3.3, 2, t > 0)
    model = smkl.fit(X, y, kernels=per_feature(), class_weight="balanced")
    assert (model.status_, model.chosen_kernels_.tolist()) == ("optimal", [0, 2, 3])
    assert (model.predict(X[y == 2]) == 2).all()


def landmark_objective(model, K, y, weights):
    """The primal value of a model under `rank`, from its attributes, and its outputs."""
    beta = model.kernel_weights_[model.chosen_kernels_]
    K = (K * model.kernel_scales_[:, None, None])[model.chosen_kernels_][:, :, model.support_]
    coefficients = model.dual_coef_
    outputs = np.einsum("j,jns,jms->nm", beta, K, coefficients) + model.intercept_
    norms = np.einsum("j,jms,jst,jmt", beta, coefficients, K[:, model.support_], coefficients)
    if not hasattr(model, "classes_"):
        losses = [weights @ np.maximum(0, abs(y - outputs[:, 0]) - model.epsilon)]
    else:
        flip = -1 if len(model.classes_) > 2 else 1
        losses = [
            (weights * np.isin(y, (a, b))) @ np.maximum(0, 1 - flip * np.where(y == b, f, -f))
            for f, (a, b) in zip(outputs.T, combinations(model.classes_, 2), strict=True)
        ]
    return norms / 2 + model.C * sum(losses) + model.lam * beta @ beta, outputs


CASES = {
    "two classes": (smkl.SparseMKLClassifier, lambda t: t > 0),
    "three classes": (smkl.SparseMKLClassifier, lambda t: np.digitize(t, [-0.6, 0.6])),
    "regression": (smkl.SparseMKLRegressor, lambda t: t + 100),
}
KERNELS = [RBF(0.5), Laplacian(0.5, columns=[0, 2]), Linear()]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("solver", ["exact", "alternating"])
def test_rank_gives_a_true_objective_and_a_true_bound(case, solver):
    estimator, target = CASES[case]
    X, t = planted(40, noise=0.3)
    y, weights, K = target(t), np.linspace(0.5, 2, 40), gram(KERNELS, X)
    epsilon = 0.1 if case == "regression" else None
    optimum = brute_force(K, y, 2 * weights, 1, 2, epsilon)
    for rank in (3, 15, 40):
        model = estimator(KERNELS, C=2, max_kernels=2, rank=rank, solver=solver, random_state=0)
        model.fit(X, y, weights)
        own, outputs = landmark_objective(model, K, y, weights)
        assert model.objective_ == pytest.approx(own, rel=1e-9) and model.objective_ >= own
        assert model.lower_bound_ <= optimum * (1 + 1e-7) and own >= optimum * (1 - 1e-7)
        assert (np.count_nonzero(model.dual_coef_, axis=2) <= rank).all()
        assert model.rank_cut_ == ("rank was cut" in model.summary()) == (rank < 40)
        assert all(step["lower_bound"] <= optimum * (1 + 1e-7) for step in model.history_)
        if rank < 40:
            assert model.status_ == "rank_cut" and not model.swap_optimal_
        elif solver == "exact":
            assert model.status_ == "optimal"
    if case != "three classes":
        values = model.predict(X) if epsilon else model.decision_function(X)
        assert_allclose(values, outputs[:, 0], atol=1e-8)


@pytest.mark.parametrize("seed", range(36))
def test_rank_claims_nothing_false_on_hostile_problems(seed):
    model, X, y, weights = hostile.pose(seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            whole = model.fit(X, y, weights)
        except ValueError as error:
            assert "overflow" in str(error)
            pytest.skip("the kernels overflow")
        low, high = whole.lower_bound_, whole.objective_
        for rank in (2, 8, 50):
            model.set_params(rank=rank).fit(X, y, weights)
            assert model.lower_bound_ <= high and model.objective_ >= low
            assert (model.status_ == "optimal") == (model.gap_ <= model.tol)
            assert np.isfinite(model._outputs(X)).all()


def test_a_long_model_on_landmarks_is_small_repeatable_and_close(tmp_path):
    X, t = planted(LONG, noise=0.3)
    model = smkl.SparseMKLClassifier(rank=60, random_state=0).fit(X, t > 0)
    assert len(model.support_) <= 3 * 60 and 0 < model.lower_bound_ < model.objective_
    assert model.score(X, t > 0) > 0.88
    values = model.decision_function(X[:50])
    model.save(tmp_path / "model.smkl")
    loaded = smkl.load(tmp_path / "model.smkl")
    assert loaded.summary() == model.summary()
    assert_array_equal(loaded.decision_function(X[:50]), values)
    assert_array_equal(
        model.set_params(n_threads=1).fit(X, t > 0).decision_function(X[:50]), values
    )


def test_estimated_scales_are_close_to_the_exact_ones():
    X, _ = planted(13_000)
    X, weights = X[np.argsort(X[:, 0])], np.linspace(0.1, 1, 13_000)
    kernels = smkl._core.from_features(X, [smkl._core.Kernel("laplacian", (), "", 0.3)], [], [])
    arguments = kernels, weights, (0, 512.0)
    exact = smkl._core.normalization(*arguments)
    assert_allclose(smkl._core.estimated_normalization(*arguments), exact, rtol=1e-3)


def test_rank_works_with_tuning_paths_classes_and_runners_up():
    X, t = planted(150, noise=0.2)
    y, shared = np.digitize(t, [-0.6, 0.6]), {"rank": 20, "random_state": 0}
    tuned = smkl.SparseMKLClassifierCV(Cs=[1, 10], lams=1, cv=2, probability=True, **shared)
    assert tuned.fit(X, y).status_ == "rank_cut" and tuned.predict_proba(X).shape == (150, 3)
    assert smkl.SparseMKLRegressorCV(Cs=1, lams=1, cv=2, **shared).fit(X, t).score(X, t) > 0.6
    assert smkl.fit(sp.csr_array(X), y, multiclass="per_class", **shared).score(X, y) > 0.7
    assert (np.diff(smkl.path(X, y, max_kernels=3, **shared).objectives) < 1e-3).all()
    ranked = smkl.fit(X, y, max_kernels=1, n_best=3, n_jobs=2, **shared)
    assert len(ranked.alternatives_) == 2 and not ranked.order_proved_
    assert ranked.objective_ <= ranked.alternatives_[0].objective


def test_rank_refuses_what_it_cannot_cut():
    X, t = planted(30)
    for data, kernels in [(X, [Sigmoid()]), (X, [Custom(rbf_kernel)]), ([X @ X.T], "precomputed")]:
        with pytest.raises(ValueError, match="rank needs built-in kernels"):
            smkl.fit(data, t > 0, kernels=kernels, rank=5)
    with pytest.raises(ValueError, match="rank must be a whole number"):
        smkl.fit(X, t > 0, rank=0)


def test_a_fit_of_hours_says_so_before_it_starts():
    X, t = planted(400_000, 8)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="Pass rank="):
        smkl.fit(X, t > 0, n_threads=2)


@linux_only
def test_long_input_is_not_copied_and_a_fit_past_the_memory_is_refused():
    script = """
import resource, numpy as np, smkl
X = np.random.default_rng(0).standard_normal((100_000, 100), dtype=np.float32)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
kernels = [smkl.kernels.RBF(0.01)]
smkl.fit(X, X[:, 0] + X[:, 1] > 0, kernels=kernels, rank=5, random_state=0, time_limit=0)
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / X.size)
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)
smkl.fit(X, X[:, 0] > 0, kernels=kernels, rank=90_000)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert float(done.stdout) < 8  # The solver's own arrays take half of that.
    assert "MemoryError" in done.stderr and "needs about" in done.stderr
