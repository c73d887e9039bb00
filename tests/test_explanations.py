"""What a fitted model tells about itself, and the warning about hollow kernels."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectFromModel
from sklearn.svm import SVC

import problems
import smkl
from smkl.kernels import RBF, per_feature, per_group

X, y = problems.classification(0, n=60)
NEW = problems.classification(1, n=9)[0]


@pytest.mark.parametrize(
    "cls", [c for c in problems.ESTIMATORS if c is not smkl.ProductKernelRegressor]
)
@pytest.mark.parametrize("precomputed", [False, True])
def test_contributions_and_the_kernel_are_those_of_the_model(cls, precomputed):
    given, new = (problems.stack(X), problems.stack(NEW, X)) if precomputed else (X, NEW)
    model = problems.quick(cls, "precomputed" if precomputed else problems.KERNELS).fit(given, y)
    terms = (model.kernel_weights_ * model.kernel_scales_)[:, None, None] * problems.stack(NEW, X)
    wanted = terms[model.chosen_kernels_][:, :, model.support_] @ model.dual_coef_[0]
    assert_allclose(model.contributions(new), wanted.T, atol=1e-9)
    assert_allclose(wanted.sum(axis=0) + model.intercept_, problems.outputs(model, new), atol=1e-9)
    assert_allclose(
        model.kernel_matrix(*([new] if precomputed else [new, X])), terms.sum(axis=0), atol=1e-12
    )


def test_pairs_of_classes_are_those_of_svc():
    labels = problems.classification(0, n=60, n_classes=3)[1]
    model = smkl.fit(X, labels, tol=1e-8)
    svm = SVC(kernel="precomputed", decision_function_shape="ovo", tol=1e-8).fit(
        model.kernel_matrix(X), labels
    )
    wanted = svm.decision_function(model.kernel_matrix(NEW, X))
    assert_allclose(model.contributions(NEW).sum(axis=1) + model.intercept_, wanted, atol=1e-3)


@pytest.mark.parametrize("params", [{"rank": 5}, {"multiclass": "per_class"}])
def test_contributions_add_up(params):
    labels = problems.classification(0, n=60, n_classes=2 + ("rank" not in params))[1]
    model = smkl.fit(X, labels, **params)
    assert_allclose(
        model.contributions(NEW).sum(axis=1) + model.intercept_, model.decision_function(NEW)
    )


def test_select_from_model():
    selector = SelectFromModel(
        smkl.SparseMKLClassifier(per_feature(), max_kernels=2), threshold=1e-9
    )
    assert selector.fit(X, y).get_support(indices=True).tolist() == [0, 1]
    assert not hasattr(
        smkl.fit(problems.stack(X), y, kernels="precomputed"), "feature_importances_"
    )


@pytest.mark.parametrize("auto", [False, True])
def test_names_stay_text_in_notebooks(auto):
    name = "<img src=x onerror=alert(1)> & $x$"
    frame = pd.DataFrame(X, columns=[name, "b", "c", "d"])
    groups = {name: [name, "b"]}
    model = smkl.AutoMKLClassifier(groups) if auto else smkl.SparseMKLClassifier(per_group(groups))
    for html in (model.fit(frame, y)._repr_html_(), model._repr_mimebundle_()["text/html"]):
        assert "<img" not in html and "&lt;img" in html and "status optimal" in html


@pytest.mark.parametrize(
    ("kernel", "fault", "remedy"),
    [
        (RBF(300.0), "the identity", {"kernels": [RBF()]}),
        (RBF(1e-6), "constant", {"normalize": True}),
    ],
)
def test_a_hollow_kernel_is_named_with_a_remedy_that_works(kernel, fault, remedy):
    with pytest.warns(UserWarning) as caught:
        hollow = smkl.fit(X, y, kernels=[kernel])
    assert any(f"gamma={kernel.gamma:g})' is nearly {fault}" in str(w.message) for w in caught)
    with warnings.catch_warnings(action="error"):
        mended = smkl.fit(X, y, **({"kernels": [kernel]} | remedy))
    fresh = problems.classification(2, n=500)
    assert mended.score(*fresh) > max(0.7, hollow.score(*fresh))


def test_standardized_counts_are_hollow():
    counts = sp.random_array((80, 5000), density=0.02, rng=0, format="csr")
    with pytest.warns(UserWarning, match="'words' is nearly the identity.*AutoMKL"):
        smkl.fit(counts, np.arange(80) % 2, kernels=per_group({"words": range(5000)}))
