"""Life among scikit-learn's tools."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import make_classification
from sklearn.metrics import log_loss
from sklearn.model_selection import (
    GridSearchCV,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

import problems
import smkl
from problems import ESTIMATORS, outputs, quick

X, y = problems.classification(0, n=60)
K = problems.stack(X)

# SVC is exempt from these too: they ask for more digits than an iterative solver's tolerance.
EXEMPT = {
    f"check_sample_weight_equivalence_on_{kind}_data": "as for SVC" for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::sklearn.exceptions.SkipTestWarning"
)
@pytest.mark.parametrize(
    "model",
    [
        *(cls() for cls in ESTIMATORS),
        smkl.SparseMKLClassifier(solver="alternating", multiclass="per_class"),
        smkl.SparseMKLClassifier(loss="logistic"),
        smkl.SparseMKLClassifier("precomputed"),
        smkl.SparseMKLRegressor("precomputed"),
    ],
    ids=repr,
)
def test_check_estimator(model):
    results = check_estimator(model, expected_failed_checks=EXEMPT, on_fail=None)
    assert not {
        result["check_name"]: result["exception"]
        for result in results
        if result["status"] == "failed"
    }
    if model.kernels is None:
        check_dataframe_column_names_consistency(type(model).__name__, model)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_pickle_clone_and_pipeline(cls):
    for model, data in [
        (quick(cls, "precomputed"), K),
        (quick(cls, smkl.kernels.per_feature()), X),
        (make_pipeline(StandardScaler(), quick(cls, problems.KERNELS)), X),
    ]:
        reference = outputs(model.fit(data, y), data)
        assert_array_equal(outputs(pickle.loads(pickle.dumps(model)), data), reference)
        assert_array_equal(outputs(clone(model).fit(data, y), data), reference)


BOOTSTRAP = [(np.random.default_rng(seed).integers(60, size=60), np.arange(60)) for seed in (0, 1)]


@pytest.mark.parametrize(
    "cv", [3, ShuffleSplit(2, test_size=0.5, random_state=0), TimeSeriesSplit(2), BOOTSTRAP]
)
def test_a_kernel_stack_splits_as_features_do(cv):
    def decisions(model, data, labels):
        return model.decision_function(data) @ labels

    stacked, direct = (
        cross_val_score(
            smkl.SparseMKLClassifier(kernels, tol=1e-8),
            data,
            y,
            cv=cv,
            scoring=decisions,
            error_score="raise",
        )
        for kernels, data in (("precomputed", smkl.KernelStack(K)), (problems.KERNELS, X))
    )
    assert_allclose(stacked, direct, rtol=1e-3)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_kernel_stack_works_for_every_estimator(cls):
    stacked = cross_val_predict(quick(cls, "precomputed"), smkl.KernelStack(K), y, cv=2)
    assert_allclose(stacked, cross_val_predict(quick(cls, problems.KERNELS), X, y, cv=2), atol=1e-2)


def test_grid_search_and_calibration_on_a_kernel_stack():
    new = problems.regression(1, n=9)[0]
    cases = [
        ("precomputed", smkl.KernelStack(K), smkl.KernelStack(problems.stack(new, X))),
        (problems.KERNELS, X, new),
    ]
    searches = [
        GridSearchCV(smkl.SparseMKLClassifier(k), {"max_kernels": [1, 2]}, cv=3, n_jobs=2).fit(
            data, y
        )
        for k, data, _ in cases
    ]
    assert_allclose(*(search.cv_results_["mean_test_score"] for search in searches))
    assert_array_equal(searches[0].predict(problems.stack(new, X)), searches[1].predict(new))
    for ensemble in (True, False):
        assert_allclose(
            *(
                CalibratedClassifierCV(
                    smkl.SparseMKLClassifier(k, tol=1e-8), cv=3, ensemble=ensemble
                )
                .fit(data, y)
                .predict_proba(unseen)
                for k, data, unseen in cases
            ),
            atol=1e-3,
        )


@pytest.mark.parametrize(
    ("n_classes", "multiclass"), [(2, "shared"), (3, "shared"), (3, "per_class")]
)
def test_probabilities_are_as_well_calibrated_as_those_of_svc(n_classes, multiclass):
    features, labels = make_classification(
        1500, 6, n_informative=4, n_classes=n_classes, flip_y=0.1, random_state=0
    )
    train, test = slice(300), slice(300, None)
    model = smkl.fit(
        features[train], labels[train], probability=True, multiclass=multiclass, random_state=0
    )
    peer = CalibratedClassifierCV(SVC(), ensemble=False).fit(features[train], labels[train])
    probabilities = model.predict_proba(features[test])
    assert_allclose(probabilities.sum(axis=1), 1)
    assert log_loss(labels[test], probabilities) < 1.1 * log_loss(
        labels[test], peer.predict_proba(features[test])
    )
    assert not hasattr(smkl.SparseMKLClassifier(), "predict_proba")


def test_probabilities_from_a_stack_equal_those_from_features():
    stacked, direct = (
        smkl.fit(data, y, kernels=k, probability=True, random_state=0, tol=1e-8).predict_proba(data)
        for k, data in (("precomputed", K), (problems.KERNELS, X))
    )
    assert_allclose(stacked, direct, atol=1e-3)
