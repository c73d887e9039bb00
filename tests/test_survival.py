"""Cox's loss and the survival estimators, against scikit-survival and enumeration."""

from datetime import timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import metrics
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator
from sksurv.util import Surv

import hostile
import smkl
from smkl._problem.folds import with_folds
from smkl._problem.reading import read_samples
from smkl.kernels import RBF, Linear, per_feature
from smooth_oracle import SmoothTask

ESTIMATORS = [smkl.SparseMKLSurvival, smkl.AutoMKLSurvival, smkl.AdditiveMKLSurvival]


def cohort(seed=0, n=120, decimals=9):
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, 5))
    times, ends = random.exponential(3 * np.exp(X[:, 1] - X[:, 3])), random.exponential(6, n)
    return X, Surv.from_arrays(times < ends, np.minimum(times, ends).round(decimals))


X, y = cohort(decimals=1)
TIME, EVENT = y["time"], y["event"]


def linear(**params):
    return smkl.SparseMKLSurvival([Linear()], **{"lam": 0, "tol": 1e-8} | params)


@pytest.mark.parametrize("plan", hostile.PLANS)
@pytest.mark.parametrize(("decimals", "C"), [(9, 0.05), (1, 1), (0, 30)])
def test_one_linear_kernel_is_cox_regression(plan, decimals, C, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", hostile.PLANS[plan])
    X, y = cohort(1, decimals=decimals)
    model = linear(C=C).fit(X + 2, y)
    peer = CoxPHSurvivalAnalysis(alpha=1 / C, ties="efron", tol=1e-13).fit(X + 2, y)
    assert model.status_ == "optimal"
    assert_allclose(model.predict(X), peer.predict(X), atol=1e-3)
    assert_array_equal(model.unique_times_, peer.unique_times_)
    curves = peer.predict_survival_function(X, return_array=True)
    assert_allclose(model.predict_survival_function(X), curves, atol=1e-3)


@pytest.mark.parametrize("plan", ["rows", "factors"])
def test_weights_are_those_of_r(plan, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", hostile.PLANS[plan])
    weights = np.random.default_rng(0).choice([0, 0.3, 1, 5], len(y))
    model, kept = linear(C=0.5).fit(X, y, weights), weights > 0
    value, w = SmoothTask("cox", TIME[kept, None], weights[kept] / 2, EVENT[kept]).fit(X[kept])
    assert model.lower_bound_ <= value <= model.objective_ * (1 + 1e-12)
    assert_allclose(model.predict(X), X @ w[:, 0], atol=1e-3)


def test_a_censored_row_of_weight_two_is_a_repeated_row():
    rows = np.r_[np.arange(len(y)), np.flatnonzero(~EVENT)]
    weighted, repeated = linear().fit(X, y, 2 - EVENT), linear().fit(X[rows], y[rows])
    assert_allclose(*(m.predict_survival_function(X) for m in (weighted, repeated)), atol=1e-5)
    assert weighted.score(X, y, 2 - EVENT) == pytest.approx(weighted.score(X[rows], y[rows]))


def test_the_proof_and_the_runners_up_agree_with_enumeration():
    model = smkl.AdditiveMKLSurvival(2, C=1.0, n_best=3).fit(X, y)
    alone = smkl.AdditiveMKLSurvival(None, C=1.0)
    values = sorted(alone.fit(X[:, pair], y).objective_ for pair in combinations(range(5), 2))
    assert (model.status_, model.selected_features_) == ("optimal", ["x1", "x3"])
    assert_allclose(
        [model.objective_, *(a.objective for a in model.alternatives_)], values[:3], 2e-4
    )
    assert_allclose(model.contributions(X).sum(axis=1), model.predict(X))


@pytest.mark.parametrize("seed", range(8))
def test_score_is_harrells_c(seed):
    X, y = cohort(seed, decimals=seed % 3)
    model, rounded = linear().fit(X, y), X.round() * [0, 1, 0, seed % 2, 0]
    peer = metrics.concordance_index_censored(y["event"], y["time"], model.predict(rounded))
    assert model.score(rounded, y) == pytest.approx(peer[0], abs=1e-12)


def test_curves_are_steps_that_stay_level():
    model, last = linear().fit(X, y), TIME[EVENT].max()
    curves = model.predict_survival_function(X, [-1, 0.1, 0.15, last, 1e9])
    assert_array_equal(curves[:, 0], 1)
    assert_array_equal(curves[:, [1, 3]], curves[:, [2, 4]])
    assert (curves[:, 1] < 1).all()
    # These risks overflow exp. Kernel entries of 5e8 also round too much for a proof.
    with pytest.warns(ConvergenceWarning, match="stalled"):
        far = smkl.SparseMKLSurvival([Linear()]).fit(X + 1e4, y)
    assert_allclose(far.predict_survival_function(X + 1e4, 0.1), curves[:, 1:2], atol=1e-3)


FORMS = {
    "records the other way": np.rec.fromarrays([TIME, EVENT], names="a, b"),
    "pandas": pd.DataFrame({"status": EVENT.astype(int), "days": TIME}),
    "nullable": pd.DataFrame({"t": TIME, "e": EVENT}).convert_dtypes(),
    "categories": pd.DataFrame({"t": TIME, "e": pd.Categorical(EVENT.astype(int))}),
    "text": pd.DataFrame({"t": TIME, "e": EVENT}).astype(str),
    "polars": pl.DataFrame({"t": TIME, "e": EVENT}),
    "arrow": pa.table({"e": EVENT, "t": TIME}),
    "array": np.c_[TIME, EVENT],
    "array the other way": np.c_[EVENT, TIME],
    "pairs": list(zip(EVENT.tolist(), TIME.tolist(), strict=True)),
    "two arrays": (TIME, EVENT),
    "durations": pd.DataFrame({"t": pd.to_timedelta(TIME, "D"), "e": EVENT}),
    "timedeltas": [(timedelta(hours=t), e) for e, t in y.tolist()],
    "tiny units": {"t": TIME * 1e-200, "e": EVENT},
}


@pytest.mark.parametrize("form", FORMS)
def test_targets_as_people_hold_them(form):
    model, plain = linear().fit(X, FORMS[form]), linear().fit(X, y)
    assert_array_equal(model.predict(X), plain.predict(X))
    assert model.score(X, FORMS[form]) == plain.score(X, y)


def test_times_to_predict_at_are_of_the_kind_of_the_fit(tmp_path):
    linear().fit(X, FORMS["durations"]).save(tmp_path / "model")
    model, plain = smkl.load(tmp_path / "model"), linear().fit(X, y)
    for times in (pd.to_timedelta([49], "h"), [timedelta(hours=49)], np.timedelta64(49, "h")):
        assert_allclose(
            model.predict_survival_function(X, times), plain.predict_survival_function(X, [2.04])
        )
    with pytest.raises(ValueError, match="must be durations"):
        model.predict_survival_function(X, [2])


@pytest.mark.parametrize("cls", ESTIMATORS)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"t": TIME, "status": EVENT + 1}, "'status' holds 1, 2.*status == 2"),
        ({"t": TIME, "e": np.where(EVENT, "dead", "alive")}, "status == 'dead'"),
        ({"t": TIME, "e": np.arange(len(y)) % 3}, "competing risks"),
        ({"t": 1.0 * (TIME > 1), "e": 1 * EVENT}, "either could be the event"),
        ({"t": TIME, "e": TIME + 1}, "Neither column"),
        ({"t": TIME - 1, "e": EVENT}, "must not be negative"),
        ({"t": np.r_[np.nan, TIME[1:]], "e": EVENT}, "'t' is missing"),
        ({"t": TIME, "e": [None, *EVENT[1:]]}, "'e' is missing"),
        ({"t": TIME.astype("M8[D]"), "e": EVENT}, "holds dates"),
        ({"t": TIME, "e": TIME < 0}, "no event"),
        (TIME, "two columns"),
        (np.c_[TIME, TIME, EVENT], "it has 3"),
        (y[1:], "inconsistent numbers"),
    ],
)
def test_a_doubtful_target_never_fits(cls, given, message):
    with pytest.raises(ValueError, match=message):
        cls().fit(X, given)


def test_a_column_that_is_named_for_censoring_gets_a_warning():
    with pytest.warns(UserWarning, match="invert"):
        linear().fit(X, {"time": TIME, "is_censored": ~EVENT})


@pytest.mark.parametrize("cls", ESTIMATORS)
@pytest.mark.parametrize(
    "given",
    [
        (TIME * (TIME > 2), EVENT),
        (np.ones(len(y)), EVENT),
        (TIME, np.arange(len(y)) == 7),
        (np.arange(len(y)), np.arange(len(y)) == len(y) - 1),
        (np.exp(X[:, 0]), TIME >= 0),
    ],
    ids=["zeros", "all tied", "one event", "only the last", "separable"],
)
def test_odd_cohorts_fit(cls, given):
    model = cls().fit(X, given)
    assert model.status_ == "optimal"
    assert np.isfinite(model.predict_survival_function(X)).all()


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_scikit_learn_and_scikit_survival_drive_them(cls, tmp_path):
    pipeline = make_pipeline(StandardScaler(), cls())
    assert cross_val_score(pipeline, X, FORMS["pandas"], cv=2, error_score="raise").min() > 0.65
    wrapped = metrics.as_integrated_brier_score_scorer(cls(), times=[0.5, 1, 2])
    early = TIME < 8
    search = GridSearchCV(wrapped, {"estimator__tol": [1e-3]}, cv=[(early | ~early, early)])
    assert -0.2 < search.fit(X, y).best_score_ < 0
    (model := cls().fit(X, y)).save(tmp_path / "model")
    again = smkl.load(tmp_path / "model")
    assert_array_equal(again.predict_survival_function(X), model.predict_survival_function(X))


def test_stacks_landmarks_paths_and_subsamples():
    kernels = [RBF(0.2, columns=[j]) for j in range(5)]
    model, stack = (
        smkl.SparseMKLSurvival(kernels, max_kernels=2).fit(X, y),
        smkl.kernels.gram(kernels, X),
    )
    stacked = smkl.SparseMKLSurvival("precomputed", max_kernels=2).fit(stack, y)
    ranked = smkl.SparseMKLSurvival(kernels, max_kernels=2, rank=50).fit(X, y)
    for other, data in (stacked, stack), (ranked, X):
        assert_allclose(
            other.predict_survival_function(data), model.predict_survival_function(X), atol=0.01
        )
    base = smkl.SparseMKLSurvival(per_feature(), max_kernels=2, random_state=0)
    assert smkl.path(X, y, estimator=base, max_kernels=2)[1].chosen_kernels_.tolist() == [1, 3]
    found = smkl.stability_selection(X, y, estimator=base, n_subsamples=6)
    assert sorted(found.selected()) == ["rbf[x1]", "rbf[x3]"]


def test_a_required_view_and_one_that_some_patients_lack():
    frame, labelled = pd.DataFrame(X).rename(index=str), FORMS["pandas"].rename(index=str)
    views = {"clinical": frame[[0, 1]], "a": frame[[2]], "b": frame[[3]][20:], "c": frame[[4]]}
    model = smkl.AutoMKLSurvival(max_views=1, required="clinical", n_best=2).fit(
        views, labelled[::-1]
    )
    assert [name for name, weight in model.view_weights_.items() if weight] == ["clinical", "b"]
    assert (model.status_, len(model.alternatives_)) == ("optimal", 1)
    assert model.score(views, labelled[::-1]) > 0.7


def test_folds_share_out_the_events():
    rare = Surv.from_arrays(np.arange(len(y)) < 4, TIME)
    samples = read_samples(X, rare, None, [Linear()], read_y=linear()._read_y)
    splits = with_folds(samples, X, 4, None, False)[1]
    assert [rare["event"][split.test].sum() for split in splits] == [1] * 4


def test_pictures():
    plt = pytest.importorskip("matplotlib.pyplot")
    model = smkl.AdditiveMKLSurvival(2, interactions=True).fit(X, y)
    panel = smkl.plot.terms(model)[0]
    (term,) = (term for term in model.terms_ if term.features == (panel.get_xlabel(),))
    assert panel.get_ylabel() == "hazard ratio"
    assert_allclose(panel.lines[0].get_ydata(), np.exp(term.values[:-1]))
    panel.figure.canvas.draw()
    high = model.predict(X) > np.median(model.predict(X))
    line = smkl.plot.risk_groups(model, X, y, n_groups=2).lines[1]
    assert_allclose(
        line.get_xydata()[1:].T, kaplan_meier_estimator(EVENT[high], TIME[high]), atol=1e-12
    )
    plt.close("all")
