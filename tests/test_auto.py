"""The Auto estimators."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

import oracles
import problems
import smkl
from problems import outputs

AUTO = [smkl.AutoMKLClassifier, smkl.AutoMKLRegressor]


def planted(seed, n=200):
    random = np.random.default_rng(seed)
    views = {
        name: random.normal(size=(n, 3)) for name in ("straight", "noise", "round", "more noise")
    }
    score = 2 * views["straight"][:, 0] + views["round"][:, 1] ** 2 + 0.2 * random.normal(size=n)
    return smkl.Views(views), score


def targets(cls, score):
    return score if cls is smkl.AutoMKLRegressor else score > 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cls", AUTO)
def test_check_estimator(cls):
    exempt = {
        f"check_sample_weight_equivalence_on_{kind}_data": "as for SVC"
        for kind in ("dense", "sparse")
    }
    results = check_estimator(cls(), expected_failed_checks=exempt, on_fail=None)
    assert not {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    check_dataframe_column_names_consistency(cls.__name__, cls())


@pytest.mark.parametrize("cls", AUTO)
@pytest.mark.parametrize("max_views", [None, 2])
def test_it_finds_the_views_that_matter_and_saves_them(cls, max_views, tmp_path):
    (views, score), (new, new_score) = planted(0), planted(1)
    model = cls(max_views=max_views).fit(views, targets(cls, score))
    weights = model.view_weights_
    assert weights["straight"] + weights["round"] > (0.999 if max_views else 0.7)
    assert model.status_ == "optimal"
    assert model.score(new, targets(cls, new_score)) > 0.85
    assert "straight (standardized)" in model.summary()
    model.save(tmp_path / "model.smkl")
    loaded = smkl.load(tmp_path / "model.smkl")
    assert (outputs(loaded, new) == outputs(model, new)).all()
    assert loaded.summary() == model.summary()


def test_the_units_of_y_do_not_matter():
    views, score = planted(0, 100)
    wanted = smkl.AutoMKLRegressor().fit(views, score).predict(views)
    for factor, shift in ((1e6, 0), (1e-8, 0), (3, 1e5)):
        found = smkl.AutoMKLRegressor().fit(views, factor * score + shift).predict(views)
        assert_allclose((found - shift) / factor, wanted, atol=1e-3)


def test_counts_get_roots():
    random = np.random.default_rng(0)
    y = np.arange(240) % 3
    topics = random.dirichlet(np.full(3000, 0.05), 3) + 4 * random.dirichlet(np.full(3000, 0.3))
    counts = sp.csr_array(random.poisson(topics[y] * random.uniform(5, 60, (240, 1))))
    model = smkl.AutoMKLClassifier().fit(
        {"words": counts[:120], "other": random.normal(size=(120, 2))}, y[:120]
    )
    assert model.view_scaling_ == {"words": "root", "other": "standardized"}
    assert (
        model.score({"words": counts[120:], "other": random.normal(size=(120, 2))}, y[120:]) > 0.85
    )


def centred_kernels(model, train, new):
    """Of new samples against training ones, with zeros where either lacks the view."""
    for name in model.view_weights_:
        known, given = train[name], new[name]
        rows, columns = ~np.isnan(given[:, 0]), ~np.isnan(known[:, 0])
        A, B = (
            (Z - np.nanmean(known, 0)) / np.nanstd(known, 0) for Z in (given[rows], known[columns])
        )
        gamma = model.best_params_["gamma"] / A.shape[1]
        for kernel in (linear_kernel, lambda P, Q, gamma=gamma: rbf_kernel(P, Q, gamma)):
            cross, own = kernel(A, B), kernel(B, B)
            matrix = np.zeros((len(given), len(known)))
            matrix[np.ix_(rows, columns)] = (
                cross - cross.mean(1, keepdims=True) - own.mean(0) + own.mean()
            )
            yield matrix


@pytest.mark.parametrize("share_lacking", [0, 0.3])
def test_a_lacking_view_sits_at_its_mean_in_feature_space(share_lacking):
    def with_gaps(seed, share):
        X, y = problems.classification(seed, n=40)
        lacks = np.random.default_rng(seed).random((40, 2)) < share
        X = np.where(np.repeat(lacks, 2, axis=1), np.nan, X)
        return {"a": X[:, :2], "b": X[:, 2:]}, y

    (train, y), (new, _) = with_gaps(0, share_lacking), with_gaps(1, 0.3)
    model = smkl.AutoMKLClassifier(tol=1e-7).fit(train, y)
    K, K_new = (
        np.array(list(centred_kernels(model, train, Z))) * model.kernel_scales_[:, None, None]
        for Z in (train, new)
    )
    assert model.objective_ == pytest.approx(
        oracles.convex_mkl(K, y, model.C_, model.lam_), rel=1e-5
    )
    svm = SVC(kernel="precomputed", C=model.C_, tol=1e-8).fit(
        np.tensordot(model.kernel_weights_, K, 1), y
    )
    wanted = svm.decision_function(np.tensordot(model.kernel_weights_, K_new, 1))
    assert_allclose(model.decision_function(new), wanted, atol=3e-3)
    assert_allclose(model.contributions(new).sum(axis=1) + model.intercept_, wanted, atol=3e-3)
    assert np.linalg.eigvalsh(model.kernel_matrix(new)).min() > -1e-9
    without = model.decision_function({"a": new["a"]})
    assert_allclose(without, model.decision_function(new | {"b": np.full((40, 2), np.nan)}))


def test_probabilities_rare_classes_groups_and_weights():
    views, score = planted(0, 90)
    y = np.digitize(score, np.sort(score)[[2, 45]])
    model = smkl.AutoMKLClassifier(probability=True, class_weight="balanced")
    assert_allclose(
        model.fit(views, y, groups=np.arange(90) // 3).predict_proba(views).sum(axis=1), 1
    )
    y[np.argmin(score)] = 7
    weights = np.arange(90) % 9 > 0
    weights[y != 1] = True
    weighted = smkl.AutoMKLClassifier().fit(views, y, weights)
    assert (
        weighted.objective_ == smkl.AutoMKLClassifier().fit(views[weights], y[weights]).objective_
    )


def test_landmarks_and_more_rows_than_the_tuning_reads():
    (views, score), (new, new_score) = planted(0, 1500), planted(1)
    model = smkl.AutoMKLClassifier(rank=30).fit(views, score > 1)
    assert (model.rank_, model.score(new, new_score > 1) > 0.9) == (30, True)
    assert model.score({name: new[name] for name in ("straight", "round")}, new_score > 1) > 0.9


def test_time_limit_and_progress(capsys):
    views, score = planted(0)
    hurried = smkl.AutoMKLClassifier(time_limit=0).fit(views, score > 1)
    assert (hurried.status_, hurried.cv_results_["params"]) == ("time_limit", [])
    smkl.AutoMKLClassifier(verbose=1).fit(views, score > 1)
    shown = capsys.readouterr().err
    assert "settings" in shown and "gap=" in shown
