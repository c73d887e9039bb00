"""Kernel values against scikit-learn, and the dictionaries."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise
from sklearn.preprocessing import StandardScaler

import problems
import smkl
from smkl.kernels import (
    RBF,
    Chi2,
    Custom,
    Laplacian,
    Linear,
    Polynomial,
    Sigmoid,
    default,
    gram,
    paper,
    paper50,
    per_feature,
    per_group,
)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csr_matrix, sp.coo_array])
@pytest.mark.parametrize(
    ("n", "m", "density"),
    [(1, 1, 1), (37, 5, 1), (150, 40, 0.3), (300, 200, 0.07), (1100, 2500, 0.004)],
)
def test_every_family_matches_scikit_learn(n, m, density, form):
    random = np.random.default_rng(n)
    X, Y = (
        random.standard_normal((rows, m)) * (random.random((rows, m)) < density) for rows in (21, n)
    )
    kernels = [
        Linear(),
        Polynomial(5, 0.2, 0.5),
        Polynomial(2, 1.0, -1),
        RBF(0.3),
        Laplacian(0.4),
        Sigmoid(0.6, -0.2),
    ]
    reference = [
        X @ Y.T,
        (0.2 * X @ Y.T + 0.5) ** 5,
        (X @ Y.T - 1) ** 2,
        pairwise.rbf_kernel(X, Y, 0.3),
        pairwise.laplacian_kernel(X, Y, 0.4),
        pairwise.sigmoid_kernel(X, Y, 0.6, -0.2),
    ]
    assert_allclose(gram(kernels, form(X), form(Y)), reference, rtol=1e-11, atol=1e-12)
    assert_allclose(gram(kernels, sp.csr_array(X), Y), reference, rtol=1e-11, atol=1e-12)
    assert_allclose(
        gram(Chi2(0.7), form(abs(X)), form(abs(Y)))[0],
        pairwise.chi2_kernel(abs(X), abs(Y), 0.7),
        rtol=1e-12,
    )


def test_exponential_is_accurate_over_its_whole_range():
    distances = np.r_[0, np.geomspace(1e-12, 690, 500), 800, 1e100][:, None]
    values = gram(Laplacian(1.0), distances, [[0.0]])[0, :, 0]
    assert_allclose(values, np.exp(-distances[:, 0]), rtol=1e-15)


def test_distances_survive_a_large_offset():
    X = problems.regression(0)[0] + 1e7
    assert_allclose(gram(RBF(0.5), X)[0], np.exp(-0.5 * cdist(X, X, "sqeuclidean")), rtol=1e-12)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_default_dictionary_uses_training_statistics(form):
    X, new = problems.regression(0)[0] * [1, 10, 100, 0] + 3, problems.regression(1, 9)[0]
    scaler = StandardScaler().fit(X)

    def reference(A):
        A, B = scaler.transform(A), scaler.transform(X)
        dots = A @ B.T / 4
        return np.array(
            [dots, (dots + 1) ** 2, (dots + 1) ** 3]
            + [pairwise.rbf_kernel(A, B, gamma / 4) for gamma in (0.25, 1, 4)]
            + [pairwise.laplacian_kernel(A, B, gamma / 4) for gamma in (0.5, 2)]
        )

    variances = np.array([k.diagonal().mean() - k.mean() for k in reference(X)])
    ours = gram(default(), form(new), form(X), standardize=True, normalize=True)
    assert_allclose(ours, reference(new) / variances[:, None, None], rtol=1e-9, atol=1e-12)
    assert_allclose(smkl.fit(form(X), np.arange(40) % 2).kernel_scales_, 1 / variances)


def test_auto_scaling_is_off_for_hand_made_lists():
    X, y = problems.classification(0)
    assert (len(paper()), len(paper50())) == (10, 50)
    for kernels in (paper(), list(default())):
        assert (smkl.fit(X, y, kernels=kernels).kernel_scales_ == 1).all()
    for kernels in (default() + paper()[:2], paper()[:2] + default(), default()[3:]):
        assert (smkl.fit(X, y, kernels=kernels).kernel_scales_ != 1).any()


def test_each_group_gets_its_own_bandwidth():
    X = problems.regression(0)[0] * [1, 2, 30, 40]
    for matrix, columns in zip(
        gram(per_group({"a": [0, 1], "b": [1, 2, 3]}), X), ([0, 1], [1, 2, 3]), strict=True
    ):
        assert_allclose(
            matrix, pairwise.rbf_kernel(X[:, columns], gamma=1 / X[:, columns].var(axis=0).sum())
        )
    assert_allclose(
        gram(per_feature(), X)[2], pairwise.rbf_kernel(X[:, [2]], gamma=1 / X[:, 2].var())
    )


def test_names_and_columns_of_a_data_frame():
    X, y = problems.classification(0)
    frame = pd.DataFrame(X, columns=list("abcd"))
    assert smkl.fit(frame, y, kernels=per_feature()).kernel_names_ == [f"rbf[{c}]" for c in "abcd"]
    by_name = smkl.fit(frame, y, kernels=per_group({"left": ["a", "b"], "right": {"b", "c", "d"}}))
    by_index = smkl.fit(X, y, kernels=per_group({"left": slice(2), "right": np.arange(4) > 0}))
    assert by_name.kernel_names_ == ["left", "right"]
    assert_allclose(by_name.decision_function(frame), by_index.decision_function(X))
    assert "right" in by_name.summary()


def test_absent_columns_are_named_or_dropped():
    X, y = problems.classification(0)
    frame = pd.DataFrame(X, columns=list("abcd"))
    groups = {"some": ["a", "gone"], "none": ["lost"], "fine": [2, 3]}
    with pytest.raises(ValueError, match=r"'some'.*gone.*missing='drop'"):
        smkl.fit(frame, y, kernels=per_group(groups))
    with pytest.raises(ValueError, match="lacks: 9"):
        smkl.fit(X, y, kernels=[RBF(columns=[9])])
    assert smkl.fit(frame, y, kernels=per_group(groups, missing="drop")).kernel_names_ == [
        "some",
        "fine",
    ]


def test_custom_kernels_mix_with_built_in_ones():
    X, y = problems.classification(3)
    custom = Custom(lambda A, B: pairwise.rbf_kernel(A, B, 0.5), columns=[1, 2], name="mine")
    mixed = [problems.KERNELS[0], custom, *problems.KERNELS[2:]]
    ours, plain = (
        smkl.fit(X, y, kernels=k, lam=50, max_kernels=None, standardize=True, tol=1e-8)
        for k in (mixed, problems.KERNELS)
    )
    assert ours.kernel_weights_[1] > 0
    assert_allclose(ours.decision_function(X + 0.1), plain.decision_function(X + 0.1), atol=1e-4)
    with pytest.raises(ValueError, match="'flat' returned shape"):
        smkl.fit(X, y, kernels=[Custom(lambda A, B: A[:, 0], name="flat")])


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: RBF(-1), "gamma"),
        (lambda: RBF(np.nan), "gamma"),
        (lambda: Polynomial(2.5), "degree"),
        (lambda: Sigmoid(1, np.inf), "coef0"),
        (lambda: Linear(columns=[]), "columns"),
        (lambda: Custom(3), "function"),
        (lambda: per_group({"empty": []}), "empty"),
        (lambda: gram(Chi2(1), [[1.0, -2.0]]), "nonnegative.*column 1"),
        (lambda: gram(RBF(), np.ones((2, 3)), np.ones((2, 4))), "columns"),
    ],
)
def test_bad_kernels_are_refused_by_name(make, named):
    with pytest.raises(ValueError, match=named):
        make()
