"""Cross-validation, paths and stability selection."""

import os
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold

import oracles
import problems
import smkl
from clusters import dask_workers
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

    def work():
        tuned = smkl.SparseMKLClassifierCV("precomputed", cv=3, n_jobs=2).fit(problems.stack(X), y)
        return [
            tuned.cv_results_["mean_test_score"],
            smkl.path(X, y, max_kernels=4, n_jobs=2).kernel_weights,
            smkl.stability_selection(X, y, n_subsamples=4, random_state=0, n_jobs=2).kernel_weights,
        ]

    with joblib.parallel_config("threading"):
        local = work()
    with dask_workers() as client:
        remote = work()
        where = smkl.SparseMKLClassifierCV(
            Cs=1, cv=2, n_jobs=2, scoring=lambda *_: os.getpid()
        ).fit(X, y)
        assert where.cv_results_["split0_test_score"][0] in client.run(os.getpid).values()
    for ours, theirs in zip(local, remote, strict=True):
        assert_array_equal(ours, theirs)


def test_groups_keep_a_patient_in_one_fold_or_are_said_to_be_unused():
    patients = np.arange(200) % 20
    features, labels = np.random.default_rng(0).normal(size=(20, 4))[patients], patients % 2
    tuned = smkl.SparseMKLClassifierCV(Cs=100, lams=1, max_kernels=1)
    assert tuned.fit(features, labels).best_score_ > 0.95
    assert tuned.fit(features, labels, groups=patients).best_score_ < 0.8
    for groups in ({"left": [0, 1]}, ["u", "u", "v", "v"]):
        with pytest.warns(UserWarning, match="per_group"):
            tuned.fit(features, labels, groups=groups)
    with pytest.warns(UserWarning, match="its own splits"):
        tuned.set_params(cv=list(KFold(2).split(labels))).fit(features, labels, groups=patients)


@pytest.mark.parametrize("wanted", [True, False])
def test_scorers_get_weights_as_metadata_routing_says(wanted):
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = get_scorer("accuracy").set_score_request(sample_weight=wanted)
        assert_equals_grid_search(
            smkl.SparseMKLClassifierCV(cv=3, scoring=scorer),
            smkl.SparseMKLClassifier().set_fit_request(sample_weight=True),
            X,
            y,
            sample_weight=1 + 9 * (np.arange(90) % 4 == 0),
        )


def test_a_scorer_that_takes_no_weights_is_named():
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        smkl.SparseMKLClassifierCV(Cs=1, scoring=lambda model, a, b: 1).fit(X, y, np.ones(90))


@pytest.mark.parametrize(
    "work",
    [
        lambda **p: smkl.fit(X, np.arange(90) % 3, multiclass="per_class", probability=True, **p),
        lambda **p: smkl.SparseMKLClassifierCV(**p).fit(X, y),
        lambda **p: smkl.path(X, y, probability=True, **p),
        lambda **p: smkl.stability_selection(X, y, n_subsamples=5, **p),
    ],
)
def test_the_time_limit_is_shared_by_the_whole_call(work, monkeypatch):
    """On a clock of our own, every solve takes all the time that it is given."""
    now, solve = [0.0], smkl._core.fit_path

    def slow(kernels, tasks, grid, runtime):
        now[0] += grid[0].path_time_limit
        return solve(kernels, tasks, grid, runtime)

    monkeypatch.setattr("smkl._status.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(smkl._core, "fit_path", slow)
    work(time_limit=1000)
    assert now[0] == pytest.approx(1000)
