"""Cross-validation, paths and stability selection."""

import os

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold

import oracles
import problems
import smkl
from smkl.kernels import per_feature, per_group

X, y = problems.classification(0, n=90)


def assert_equals_grid_search(tuned, plain, data, targets, **fit_params):
    grid = {"C": [0.5, 8], "lam": [0, 10], "max_kernels": [1, 2, None]}
    tuned.set_params(Cs=[8, 0.5], lams=grid["lam"], max_kernels=grid["max_kernels"], tol=1e-8).fit(
        data, targets, **fit_params
    )
    search = GridSearchCV(plain.set_params(tol=1e-8), grid, cv=tuned.cv, scoring=tuned.scoring).fit(
        data, targets, **fit_params
    )
    assert tuned.cv_results_["params"] == search.cv_results_["params"]
    assert_allclose(
        tuned.cv_results_["mean_test_score"], search.cv_results_["mean_test_score"], atol=1e-3
    )
    assert tuned.best_score_ == pytest.approx(search.best_score_, abs=1e-3)
    assert_array_equal(
        problems.outputs(tuned, data),
        problems.outputs(
            plain.set_params(**tuned.best_params_).fit(
                data, targets, fit_params.get("sample_weight")
            ),
            data,
        ),
    )


def test_classifier_cv_equals_independent_fits_with_statistics_from_each_fold():
    drifting = pd.DataFrame(X * np.linspace(1, 4, 90)[:, None], columns=list("abcd"))
    kernels = per_group({"one": ["a", "b"], "two": ["b", "c"], "three": ["c", "d"]})
    assert_equals_grid_search(
        smkl.SparseMKLClassifierCV(kernels, cv=KFold(3)),
        smkl.SparseMKLClassifier(kernels),
        drifting,
        y,
        sample_weight=1 + np.arange(90) % 3,
    )


def test_cv_takes_a_stack_a_group_splitter_and_a_scorer():
    tuned = smkl.SparseMKLClassifierCV(
        "precomputed", cv=GroupKFold(3), scoring="roc_auc", normalize=True
    )
    plain = smkl.SparseMKLClassifier("precomputed", normalize=True)
    assert_equals_grid_search(
        tuned, plain, smkl.KernelStack(problems.stack(X)), y, groups=np.arange(90) % 7
    )


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_regressor_cv_equals_independent_fits(scoring):
    assert_equals_grid_search(
        smkl.SparseMKLRegressorCV(cv=3, scoring=scoring),
        smkl.SparseMKLRegressor(),
        *problems.regression(0, n=60),
    )


def test_a_scorer_sees_the_column_names_of_a_data_frame():
    def scorer(model, held_out, labels):
        return model.score(held_out[list("abcd")], labels)

    frame = pd.DataFrame(X, columns=list("abcd"))
    custom, named = (
        problems.quick(smkl.SparseMKLClassifierCV, scoring=s).fit(frame, y, np.ones(90))
        for s in (scorer, "accuracy")
    )
    assert custom.best_score_ == named.best_score_


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_path_equals_brute_force_at_each_count(n_jobs):
    K = problems.stack(X[:30])
    path = smkl.path(K, y[:30], kernels="precomputed", lam=20, n_jobs=n_jobs)
    assert_array_equal(path.max_kernels, [1, 2, 3, 4, 5])
    assert_allclose(
        path.objectives, [oracles.brute_force(K, y[:30], 1, 20, k) for k in range(1, 6)], rtol=1e-4
    )
    assert (path.lower_bounds <= path.objectives).all()
    assert [model.status_ for model in path] == ["optimal"] * 5
    assert path[1].score(K, y[:30]) > 0.7


def test_a_path_shares_work():
    params = {
        "estimator": smkl.SparseMKLRegressor(per_feature() + smkl.kernels.default()),
        "lam": 5,
    }
    shared = smkl.path(*problems.regression(0, n=80), max_kernels=6, **params)
    apart = [
        smkl.path(*problems.regression(0, n=80), max_kernels=[k], **params)[0] for k in range(1, 7)
    ]
    assert_allclose(shared.objectives, [model.objective_ for model in apart], rtol=1e-4)
    assert sum(model.n_svm_solves_ for model in shared) < sum(
        model.n_svm_solves_ for model in apart
    )


def test_stability_selection_finds_the_informative_features():
    features = np.random.default_rng(0).standard_normal((200, 8))
    labels = features[:, 2] + features[:, 5] > 0
    found = smkl.stability_selection(
        features, labels, kernels=per_feature(), max_kernels=2, n_subsamples=10, random_state=0
    )
    assert found.selected(0.9) == ["rbf[x2]", "rbf[x5]"]
    assert found.frequencies.sum() <= 2
    assert len(np.unique(found.kernel_weights, axis=0)) == 10


def test_a_dask_cluster_gives_the_local_results():
    distributed = pytest.importorskip("distributed")

    def work():
        tuned = smkl.SparseMKLClassifierCV("precomputed", cv=3, n_jobs=2).fit(problems.stack(X), y)
        return [
            tuned.cv_results_["mean_test_score"],
            smkl.path(X, y, max_kernels=4, n_jobs=2).kernel_weights,
            smkl.stability_selection(X, y, n_subsamples=4, random_state=0, n_jobs=2).kernel_weights,
        ]

    with joblib.parallel_config("threading"):
        local = work()
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        remote = work()
        where = smkl.SparseMKLClassifierCV(
            Cs=1, cv=2, n_jobs=2, scoring=lambda *_: os.getpid()
        ).fit(X, y)
        assert where.cv_results_["split0_test_score"][0] in client.run(os.getpid).values()
    for ours, theirs in zip(local, remote, strict=True):
        assert_array_equal(ours, theirs)
