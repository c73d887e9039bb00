"""Certificates and kernel values on data that is made to break them."""

import os
import subprocess
import sys
import warnings
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

import hostile
import problems
import smkl
from problems import CLASSIFIERS, ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Chi2, Laplacian, Linear, Polynomial, Sigmoid, gram
from systems import extended_precision

X, y = problems.classification(0, n=120)


@extended_precision
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_certificate_is_false_and_most_close(first):
    outcomes = Counter(map(hostile.judge, range(first, first + 50)))
    assert outcomes["optimal"] >= 25, outcomes


@extended_precision
@pytest.mark.parametrize("first", [pytest.param(200, marks=pytest.mark.slow), 220])
@pytest.mark.parametrize("loss", hostile.LOSSES)
def test_every_plan_is_right_and_proves_what_the_others_do(loss, first):
    proved = {
        plan: sum(
            hostile.judge(seed, plan, loss)[:7] == "optimal" for seed in range(first, first + 20)
        )
        for plan in hostile.PLANS
    }
    # The rest have kernel entries so large that rounding hides the optimum.
    assert min(proved.values()) >= max(12, proved["own"] - 2), proved


@extended_precision
def test_an_objective_on_factors_covers_the_errors_of_the_kernels_entries():
    assert hostile.judge(461, "factors", "squared") == "optimal"


@extended_precision
@pytest.mark.parametrize("name", smkl.core.supported_instruction_sets()[:-1])
def test_no_certificate_is_false_under_narrower_instruction_sets(name):
    command = [sys.executable, hostile.__file__, "300", "340"]
    assert name in subprocess.check_output(command, env=os.environ | {"SMKL_SIMD": name}, text=True)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("seed", range(40))
def test_kernels_equal_their_formulas_on_spoiled_data(seed, form):
    random = np.random.default_rng(seed)
    A = random.standard_normal((150, 3))
    for _ in range(2):
        hostile.spoil(A, random)
    A = abs(np.c_[A, random.random((150, 200 * (seed % 2))) < 0.02])
    everything = range(A.shape[1])
    kernels = [family(0.5, columns=everything) for family in (RBF, Laplacian, Chi2)]
    wanted = np.array([hostile.wide_kernel(kernel, A) for kernel in kernels], dtype=float)
    assert_allclose(gram(kernels, form(A), form(A[50:])), wanted[:, :, 50:], rtol=0, atol=1e-12)
    dots = A @ A[50:].T
    sizes = np.outer(*(np.linalg.norm(part, axis=1) for part in (A, A[50:])))
    found = gram([Linear(), Sigmoid(1e-3, 0.0)], form(A), form(A[50:]))
    assert (abs(found[0] - dots) <= 1e-11 * sizes).all()
    assert (abs(found[1] - np.tanh(dots / 1e3)) <= 1e-14 * (1 + sizes)).all()


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_two_distant_clusters_fit_and_predict_as_their_matrices_do(cls):
    far = X + 1e9 * (np.arange(120) % 2)[:, None]
    kernels = [RBF(0.5, columns=[0, 1]), Laplacian(0.5, columns=[1, 2, 3])]
    K = np.array([hostile.wide_kernel(kernel, far) for kernel in kernels], dtype=float)
    direct = quick(cls, kernels).fit(far[:90], y[:90])
    stacked = quick(cls, "precomputed").fit(K[:, :90, :90], y[:90])
    assert direct.objective_ == pytest.approx(stacked.objective_, rel=1e-4)
    assert_allclose(outputs(direct, far[90:]), outputs(stacked, K[:, 90:, :90]), atol=1e-2)


@pytest.mark.parametrize(
    "cls",
    [
        smkl.SparseMKLClassifier,
        smkl.SparseMKLRegressor,
        smkl.LpMKLClassifier,
        smkl.SupportKernelClassifier,
    ],
)
def test_a_constant_neither_hides_nor_causes_indefiniteness(cls):
    K = problems.stack(X)[1]
    plain = cls("precomputed").fit(K, y)
    for constant in (-5, 1e4):
        shifted = cls("precomputed").fit(K + constant, y)
        assert shifted.status_ == "optimal"
        assert shifted.objective_ == pytest.approx(plain.objective_, rel=1e-4)
    with pytest.warns(smkl.IndefiniteKernelWarning):
        assert cls("precomputed").fit(np.tanh(X @ X.T + 1) + 1e7, y).status_ == "indefinite"


@pytest.mark.parametrize("C", [0.1, 1, 30])
@pytest.mark.parametrize("offset", [0, 3, 30, 1000])
def test_the_objective_covers_what_single_precision_took(offset, C):
    K = ((X + offset) @ (X + offset).T).astype(np.float32)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = smkl.fit(K, y, kernels="precomputed", C=C)
    if model.status_ != "optimal":
        assert offset > 0
        assert "float64" in str(caught[0].message)
    # Any feasible point is below the true value, also one that climbs the negative eigenvalues.
    with warnings.catch_warnings(action="ignore"):
        v = y * smkl.core.solve_svm(K, y, C, tol=1e-9).alpha
    reached = abs(v).sum() - v @ (K.astype(float) - float(K.mean())) @ v / 2 + 1
    assert model.status_ == "indefinite" or model.objective_ >= reached * (1 - 1e-9)


@pytest.mark.parametrize("rounded", [lambda K: K.round(4), lambda K: K.astype(np.float16)])
def test_a_rounded_kernel_gets_a_remedy_that_works(rounded):
    K = rounded(X @ X.T / 4)
    with pytest.warns(smkl.IndefiniteKernelWarning, match="rounding.*eigh"):
        assert smkl.fit(K, y, kernels="precomputed").score(K, y) > 0.7
    w, V = np.linalg.eigh(K.astype(float))
    assert smkl.fit(V * w.clip(0) @ V.T, y, kernels="precomputed").status_ == "optimal"


@pytest.mark.parametrize("solver", ["exact", "alternating"])
def test_a_lopsided_matrix_stands_for_its_symmetric_part(solver):
    K = problems.stack(X)[1:4] + 0.01 * np.eye(120)
    twist = 4e-6 * np.triu(np.outer(y, y), 1) * K
    params = {"kernels": "precomputed", "solver": solver, "max_kernels": 1, "init": [0, 1, 0]}
    even = smkl.fit(K, y, tol=1e-10, **params)
    for side in (twist, -twist):
        model = smkl.fit(K + side - side.transpose(0, 2, 1), y, **params)
        v = model.witness_
        assert model.root_bound_ <= abs(v).sum() - (K @ v @ v).max() / 2 + 1
        assert model.objective_ >= even.objective_ * (1 - 1e-10)


def test_a_hard_margin_is_still_certified():
    labels = X[:, 0] + X[:, 1] > 0
    for K in (X @ X.T, problems.stack(X)[1:4]):
        assert smkl.fit(K, labels, kernels="precomputed", C=1e5).status_ == "optimal"


@pytest.mark.parametrize(
    "cls",
    [
        cls
        for cls in CLASSIFIERS
        if cls
        not in (smkl.ZeroOneMKLClassifier, smkl.GeometricMKLClassifier, smkl.SparseMKLClassifierCV)
    ]
    + [smkl.SparseMKLRegressor],
)
def test_a_stalled_fit_is_no_worse_than_a_constant_and_its_advice_works(cls):
    model = cls([Polynomial(6, 1.0)], C=100)
    with pytest.warns(ConvergenceWarning, match="standardize=True") as caught:
        model.fit(X + 100, y)
    assert model.objective_ <= 100 * 120 + 1
    assert model.status_ == "max_iter" or "max_iter" not in str(caught[0].message)
    model.set_params(standardize=True, normalize=True).fit(X + 100, y)
    assert model.status_ in ("optimal", "converged")


def test_a_choice_that_the_tolerance_cannot_see_is_named_with_a_tol_that_can():
    params = {"kernels": smkl.kernels.per_feature(), "C": 1e-4, "lam": 100, "max_kernels": 1}
    with pytest.warns(UserWarning, match="cannot tell the kernels apart"):
        smkl.fit(X[:, ::-1], X[:, 0] > 0, **(params | {"max_kernels": 2}))
    with warnings.catch_warnings(action="error"):
        assert smkl.fit(X[:, ::-1], X[:, 0] > 0, tol=1e-10, **params).chosen_kernels_ == [3]


def test_a_constant_model_names_epsilon():
    with pytest.warns(UserWarning, match="constant.*epsilon"):
        model = smkl.SparseMKLRegressor().fit(X, y / 1e4)
    assert model.n_support_.tolist() == [0]
