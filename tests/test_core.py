"""smkl.core against SVC, numpy and brute force."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import oracles
import problems
import smkl
from smkl.core import project_sparse_simplex, quadratic_forms, solve_svm


def assert_matches_svc(K, y, C, sample_weight=None):
    ours = solve_svm(K, y, C, tol=1e-7, sample_weight=sample_weight)
    theirs = SVC(kernel="precomputed", C=C, tol=1e-7).fit(K, y, sample_weight)
    v = np.zeros(len(y))
    v[theirs.support_] = theirs.dual_coef_[0]
    assert ours.status == "converged"
    assert ours.objective == pytest.approx(np.abs(v).sum() - v @ K @ v / 2, rel=1e-6)
    assert ours.primal_objective == pytest.approx(ours.objective, rel=1e-5)
    # LIBSVM keeps kernel rows in float32, which limits the agreement.
    assert_allclose(K @ (y * ours.alpha) + ours.intercept, theirs.decision_function(K), atol=2e-3)


@pytest.mark.parametrize("seed", range(15))
def test_svm_matches_svc_on_random_problems(seed):
    X, y = problems.classification(seed, n=23 + 19 * seed)
    weights = np.random.default_rng(seed).uniform(0.2, 3, len(y)) if seed % 2 else None
    assert_matches_svc(problems.stack(X)[seed % 5], y, [0.1, 1, 20][seed % 3], weights)


@pytest.mark.parametrize("metric", ["linear", "rbf", "laplacian"])
def test_svm_matches_svc_on_real_data(metric):
    X, y = load_breast_cancer(return_X_y=True)
    assert_matches_svc(pairwise_kernels(scale(X), metric=metric), 2 * y - 1, 5)


@pytest.mark.parametrize(("rank", "epsilon"), [(2, None), (12, None), (30, None), (12, 0.1)])
def test_low_rank_kernels_with_many_free_variables(rank, epsilon):
    random = np.random.default_rng(rank)
    X = random.standard_normal((900, rank))
    y = X[:, 0] + 2 * random.standard_normal(900)
    params = {"kernels": [smkl.kernels.Linear()], "C": 10, "lam": 0, "tol": 1e-6}
    if epsilon is None:
        y = y > 0
        model = smkl.fit(X, y, **params)
    else:
        model = smkl.SparseMKLRegressor(epsilon=epsilon, **params).fit(X, y)
    assert model.status_ == "optimal"
    optimum = oracles.convex_mkl([X @ X.T], y, 10, 0, epsilon)
    assert model.objective_ == pytest.approx(optimum, rel=2e-6)


def test_intercept_without_free_support_vectors():
    X, y = problems.classification(0)
    K = problems.stack(X)[2]
    solution = solve_svm(K, y, 1e-3)
    assert_array_equal(solution.alpha, 1e-3)
    assert solution.intercept == pytest.approx(
        SVC(kernel="precomputed", C=1e-3).fit(K, y).intercept_[0], abs=1e-8
    )


def test_warm_start_saves_steps_and_must_be_feasible():
    X, y = problems.classification(1, n=150)
    K = problems.stack(X)[3]
    cold = solve_svm(K, y, 3, tol=1e-5)
    warm = solve_svm(K, y, 3, alpha0=cold.alpha)
    assert warm.n_iter == 0 < cold.n_iter
    assert warm.objective == pytest.approx(cold.objective, rel=1e-12)
    with pytest.raises(ValueError, match="alpha0 is infeasible"):
        solve_svm(K, y, 1, alpha0=cold.alpha)
    with pytest.raises(ValueError, match="alpha0 is infeasible"):
        solve_svm(K, y, 1, alpha0=y > 0)


def test_svm_reports_an_iteration_cap_and_negative_curvature():
    X, y = problems.classification(2, n=100)
    with pytest.warns(ConvergenceWarning):
        capped = solve_svm(problems.stack(X)[2], y, 10, max_iter=3)
    assert (capped.status, capped.n_iter) == ("max_iter", 3)
    assert (
        capped.objective
        < solve_svm(problems.stack(X)[2], y, 10).objective
        < capped.primal_objective
    )
    with pytest.warns(smkl.IndefiniteKernelWarning):
        assert solve_svm(np.tanh(X @ X.T + 1), y, 10).status == "indefinite"


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("density", [0, 0.03, 0.3, 1])
@pytest.mark.parametrize("n", [1, 7, 333])
def test_quadratic_forms_match_numpy(n, density, dtype):
    random = np.random.default_rng(n)
    K = problems.stack(random.standard_normal((n, 4))).astype(dtype)
    K = (K + K.transpose(0, 2, 1)) / 2
    v = random.standard_normal(n) * (random.random(n) < density)
    for layout in (K, np.asfortranarray(K)):
        assert_allclose(quadratic_forms(layout, v), K.astype(float) @ v @ v, rtol=1e-10, atol=1e-10)


def test_quadratic_forms_reject_bad_input():
    K = problems.stack(problems.regression(0)[0])
    with pytest.raises(ValueError, match=r"v must have shape \(40,\)"):
        quadratic_forms(K, np.ones(3))
    with pytest.raises(ValueError, match="not symmetric"):
        quadratic_forms(np.triu(K), np.ones(40))
    K[3, 5, 2] = K[3, 2, 5] = np.nan
    with pytest.raises(ValueError, match="kernel 3 holds NaN"):
        quadratic_forms(K, np.ones(40))


@pytest.mark.parametrize("seed", range(30))
def test_projection_matches_brute_force(seed):
    random = np.random.default_rng(seed)
    w, k = random.standard_normal(7) * 10.0 ** random.integers(-2, 2), 1 + seed % 8
    point = project_sparse_simplex(w, k)
    assert point.min() >= 0
    assert np.count_nonzero(point) <= k
    assert point.sum() == pytest.approx(1, abs=1e-14)
    assert np.sum((point - w) ** 2) == pytest.approx(oracles.sparse_projection(w, k), rel=1e-10)


def test_projection_at_extreme_scales_and_with_ties():
    assert_array_equal(project_sparse_simplex([1e18, 3e18, 2e18], 2), [0, 1, 0])
    assert_array_equal(project_sparse_simplex([1e18] * 3, 2), [0.5, 0.5, 0])
    assert_array_equal(project_sparse_simplex([-1.7e308, 1.7e308], 2), [0, 1])
    assert_allclose(project_sparse_simplex([1e15, 1e15 + 0.5], 2), [0.25, 0.75])
    long = np.random.default_rng(0).integers(0, 50, 5000) / 1e4
    assert_array_equal(
        np.flatnonzero(project_sparse_simplex(long, 150)),
        np.sort(np.argsort(-long, kind="stable")[:150]),
    )


def run_with_simd(name, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"SMKL_SIMD": name},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("name", smkl.core.supported_instruction_sets()[:-1])
def test_numerics_under_each_narrower_instruction_set(name):
    assert (
        run_with_simd(name, "-c", "import smkl; print(smkl.core.instruction_set())").stdout.strip()
        == name
    )
    files = [
        str(Path(__file__).with_name(f"test_{part}.py"))
        for part in ("core", "kernels", "other_data")
    ]
    run = run_with_simd(
        name,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-k",
        "not instruction_set and not conic",
        *files,
    )
    assert run.returncode == 0, run.stdout


def test_unknown_instruction_set_is_an_error():
    assert (
        "SMKL_SIMD must be"
        in run_with_simd("sse9", "-c", "import smkl; smkl.core.instruction_set()").stderr
    )
