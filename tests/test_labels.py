"""Samples, columns and views that are matched by label, and what reaches splitters and workers."""

import errno
import os
import pickle
import stat
import warnings

import anndata
import joblib
import mudata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GroupKFold, cross_val_predict

import problems
import smkl
from problems import outputs, quick
from smkl.kernels import RBF, per_feature, read_gmt

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::FutureWarning")

X, y = problems.classification(0, n=60)
IDS = [f"s{i}" for i in range(60)]
FRAME = pd.DataFrame(X, IDS, list("abcd"))
LEFT, RIGHT = FRAME[["a", "b"]], FRAME[["c", "d"]]
VIEWS = {"left": LEFT, "right": RIGHT}
SHUFFLED = np.random.default_rng(0).permutation(60)
BOTH = pytest.mark.parametrize("cls", [smkl.AutoMKLClassifier, smkl.SparseMKLClassifier])


def auto(X, y=y, **params):
    return smkl.AutoMKLClassifier(tol=1e-8, **params).fit(X, y)


@pytest.mark.parametrize(
    "moved",
    [{"left": LEFT.iloc[SHUFFLED], "right": RIGHT}, {"left": LEFT[5:], "right": RIGHT[:50]}],
    ids=["reordered", "joined"],
)
@pytest.mark.parametrize("name", ["y", "sample_weight", "groups"])
def test_an_array_beside_moved_rows_is_named(moved, name):
    given = {"y": y, "sample_weight": np.ones(60), "groups": np.arange(60) // 6}
    labelled = {key: pd.Series(values, IDS) for key, values in given.items()}
    model = smkl.AutoMKLClassifier().fit(moved, **labelled)
    for form in (np.array, list, pd.Series, pl.Series):
        with pytest.warns(UserWarning, match=f"{name} has no sample labels"):
            clone(model).fit(moved, **labelled | {name: form(given[name])})
    with pytest.warns(UserWarning, match="y has no sample labels"):
        model.score(moved, y)
    with pytest.warns(UserWarning, match="View 'plain' has no sample labels"):
        smkl.Views(moved | {"plain": X})


def test_a_series_with_a_default_index_follows_numbered_views():
    left, right = (table.reset_index(drop=True) for table in (LEFT, RIGHT))
    wanted = auto({"left": LEFT[5:], "right": RIGHT.drop("s20")}, pd.Series(y, IDS))
    found = auto({"left": left[5:], "right": right.drop(20)}, pd.Series(y))
    assert_allclose(outputs(found, VIEWS), outputs(wanted, VIEWS))
    with pytest.warns(UserWarning, match="y is reordered by its default index"):
        found = auto({"left": left.iloc[SHUFFLED], "right": right.iloc[SHUFFLED]}, pd.Series(y))
    assert found.score(VIEWS, y) > 0.75
    with pytest.warns(UserWarning, match="y shares no sample label"):
        auto(VIEWS, pd.Series(y, [f"t{i}" for i in range(60)]))


def test_names_that_anndata_makes_up_are_no_labels():
    views = smkl.Views({"left": anndata.AnnData(X[:, :2]), "right": RIGHT})
    assert (list(views.index), np.asarray(views).tolist()) == (IDS, X.tolist())
    with pytest.raises(ValueError, match="'right' has 50 rows"):
        smkl.Views({"left": anndata.AnnData(X), "right": anndata.AnnData(X[:50])})
    whole = anndata.AnnData(X)
    assert_array_equal(smkl.Views({"left": whole, "right": whole[SHUFFLED]})["right"], X)


def test_mudata_that_holds_no_views_of_distinct_samples():
    warnings.simplefilter("ignore", UserWarning)
    halves = {"first": anndata.AnnData(FRAME[:30]), "second": anndata.AnnData(FRAME[30:])}
    with pytest.raises(ValueError, match="axis=1"):
        smkl.Views(mudata.MuData(halves, axis=1))
    twice = anndata.AnnData(LEFT.set_axis(IDS[:30] * 2))
    with pytest.raises(ValueError, match="repeats the sample labels"):
        smkl.Views(mudata.MuData({"left": twice, "right": anndata.AnnData(RIGHT[:30])}))


@BOTH
def test_views_that_could_be_taken_for_something_else(cls):
    wanted = outputs(cls().fit(VIEWS, y), VIEWS)
    given = {name: anndata.AnnData(table) for name, table in VIEWS.items()}
    given["left"].raw = given["left"]
    for views in (given, given | {"left": given["left"].raw}):
        assert_allclose(outputs(cls().fit(views, y), views), wanted)
    model = cls().fit({"a": X[:, :1], "b": X[:, 1:2]}, y)
    assert model.predict({"a": X[:1, :1], "b": X[:1, 1:2]}).shape == (1,)
    square = np.random.default_rng(0).normal(size=(60, 60)) + y[:, None]
    square[0] = square[:, 0]
    assert cls().fit({"wide": square}, y).group_names_ == ["wide"]


@BOTH
@pytest.mark.parametrize("empty", [FRAME.iloc[:, :0], FRAME[:0], FRAME * np.nan])
def test_a_view_without_cells_is_left_out(cls, empty):
    model, wanted = cls(tol=1e-8).fit(VIEWS | {"pilot": empty}, y), cls(tol=1e-8).fit(VIEWS, y)
    new = VIEWS | ({"pilot": FRAME} if empty.shape[1] else {})
    assert_allclose(outputs(model, new), outputs(wanted, VIEWS), atol=1e-3)


def test_views_at_prediction():
    model = auto(VIEWS)
    assert_allclose(outputs(model, FRAME), outputs(model, VIEWS))
    for table in (FRAME[list("cdab")], LEFT, X[:, :2]):
        with pytest.raises(ValueError, match=r"fitted on the views \['left', 'right'\]"):
            model.predict(table)
    model = auto(VIEWS, max_views=1)
    (unused,) = (name for name, weight in model.view_weights_.items() if not weight)
    with pytest.warns(UserWarning, match="60 samples have none of the views"):
        model.predict({unused: VIEWS[unused]})


def test_a_lacking_view_is_the_training_mean_in_the_kernel_too(tmp_path):
    auto(VIEWS, X[:, 0] + X[:, 2] > 0).save(tmp_path / "model")
    model = smkl.load(tmp_path / "model")
    assert all(model.view_weights_.values())
    completed = {"left": LEFT.iloc[[0] * 60].set_axis(IDS), "right": RIGHT}
    wanted, lacking = model.kernel_matrix(completed, VIEWS).mean(axis=0), {"left": LEFT[:1]}
    assert_allclose(model.kernel_matrix(lacking, VIEWS)[0], wanted)
    assert_allclose(model.kernel_matrix(VIEWS, lacking)[:, 0], wanted)
    assert_allclose(model.kernel_matrix(lacking), [[model.kernel_matrix(completed).mean()]])


def test_a_view_that_spans_a_lacking_one_has_empty_cells():
    groups, holed = {"ac": ["a", "c"], "d": ["d"], "b": ["b"]}, FRAME.copy()
    holed.iloc[50:, 2:] = np.nan
    wanted = outputs(auto(holed, views=groups), holed)
    for left in (LEFT, anndata.AnnData(sp.csr_array(X[:, :2]), LEFT.iloc[:, :0], LEFT[:0].T)):
        views = {"left": left, "right": RIGHT[:50]}
        assert_allclose(outputs(auto(views, views=groups), views), wanted, atol=1e-3)


@pytest.mark.parametrize("by", ["groups", "cv"])
@pytest.mark.parametrize("cls", [smkl.AutoMKLClassifier, smkl.SparseMKLClassifierCV])
def test_probabilities_are_calibrated_on_the_folds_of_the_fit(cls, by):
    warnings.simplefilter("ignore", UserWarning)
    random, patient = np.random.default_rng(0), np.repeat(np.arange(60), 3)
    visits = random.normal(size=(60, 30))[patient] + 0.05 * random.normal(size=(180, 30))
    model = cls(probability=True, **({} if "Auto" in cls.__name__ else {"Cs": 10, "lams": 1}))
    if by == "cv":
        model.set_params(cv=list(GroupKFold().split(visits, groups=patient)))
    model.fit(visits, patient % 2, groups=patient if by == "groups" else None)
    assert model.predict_proba(random.normal(size=(300, 30))).max(axis=1).mean() < 0.65
    with pytest.raises(ValueError, match="groups is missing"):
        cls().fit(visits, patient % 2, groups=[None, *map(str, patient[1:])])


def test_integer_column_labels_are_names():
    years = FRAME.set_axis(range(2019, 2023), axis=1)
    for required in ("2022", "x3", "rbf[x3]", 3):
        model = smkl.fit(years, y, kernels=per_feature(), max_kernels=1, required=required, lam=99)
        assert "rbf[2022]" in model.summary()
    with pytest.raises(ValueError, match="integer label as a string"):
        smkl.fit(years, y, kernels=per_feature(), required=2022)
    with pytest.raises(ValueError, match="same order"):
        smkl.fit(pl.from_pandas(FRAME), y).predict(pl.from_pandas(FRAME.iloc[:, ::-1]))


@pytest.mark.parametrize(
    "model",
    [
        smkl.AutoMKLClassifier({"u": LEFT.columns, "v": set(RIGHT)}),
        smkl.AutoMKLClassifier({"u": pd.Series([False, False, True, True], list("dcba"))}),
        smkl.AutoMKLClassifier(pd.Series(list("vvuu"), list("dcba"))),
        smkl.AutoMKLClassifier(pd.Index(list("uuvv"))),
        smkl.AutoMKLClassifier([LEFT.columns, pl.Series(["c", "d"])]),
        smkl.SparseMKLClassifier(per_feature(), required=FRAME.columns[3:], max_kernels=1),
        smkl.SparseMKLClassifier(per_feature(), required={"d"}, max_kernels=1),
    ],
)
def test_parameters_in_any_container_are_saved(model, tmp_path):
    model.fit(FRAME, y).save(tmp_path / "model")
    refitted = clone(smkl.load(tmp_path / "model")).fit(FRAME, y)
    assert refitted.kernel_names_ == model.kernel_names_
    assert_array_equal(outputs(refitted, FRAME), outputs(model, FRAME))


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="Needs to set any group")
def test_a_file_whose_group_cannot_be_kept_is_replaced(tmp_path, monkeypatch):
    def unmapped(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    (path := tmp_path / "model").touch(0o640)
    os.chown(path, -1, path.stat().st_gid + 1)
    monkeypatch.setattr(os, "chown", unmapped)
    smkl.fit(X, y).save(path)
    assert (smkl.load(path).status_, stat.S_IMODE(path.stat().st_mode)) == ("optimal", 0o600)


def test_gene_sets_find_the_genes_of_any_table(tmp_path):
    (path := tmp_path / "sets.gmt").write_text("one\t\ta,1.0\tz,0.5\ntwo\tGO:1\tc\td,-2e-3\n")
    polars = pl.from_pandas(FRAME)
    for data in (VIEWS, smkl.Views(VIEWS), pa.table(FRAME), polars, polars.lazy(), list("acd")):
        assert read_gmt(path, data) == {"one": ["a"], "two": ["c", "d"]}
    path.write_text("one\tTP53\tATM\ntwo\tEGFR\tMYC\tKRAS\n")
    with pytest.warns(UserWarning, match="lack descriptions.*'TP53'"):
        read_gmt(path)


def test_labels_in_boxes():
    sorted_X, labels = X[np.argsort(y)], np.sort(y > 0)
    tuned = quick(smkl.SparseMKLClassifierCV)
    wanted = clone(tuned).fit(sorted_X, labels)
    for boxed in (labels.astype(object), pd.Series(labels, dtype=object), pa.array(labels)):
        assert tuned.fit(sorted_X, boxed).best_score_ == wanted.best_score_
        assert tuned.score(sorted_X, boxed) == wanted.score(sorted_X, labels)
    holed = pa.array([None, *y[1:]]).dictionary_encode()
    for form in (holed, pa.chunked_array([holed]), pa.table({"y": holed})):
        for cls in (smkl.SparseMKLClassifier, smkl.SparseMKLRegressor):
            with pytest.raises(ValueError, match=r"missing|NaN"):
                cls().fit(X, form)


@pytest.mark.parametrize("cls", [smkl.AutoMKLClassifier, smkl.SparseMKLClassifierCV])
def test_a_splitter_gets_what_was_passed(cls):
    class BySite:
        def split(self, table, y, groups):
            return [(table["site"] != s, table["site"] == s) for s in ("x", "y", "z")]

    table = FRAME.assign(site=["x", "y", "z"] * 20)
    listed = [tuple(map(np.flatnonzero, split)) for split in BySite().split(table, y, None)]
    found, wanted = (cls(cv=cv).fit(table, y).cv_results_ for cv in (BySite(), listed))
    np.testing.assert_equal(found, wanted)


def test_scores_in_any_unit_choose_alike():
    warnings.simplefilter("ignore", UserWarning)
    model = smkl.SparseMKLRegressorCV(
        [RBF()], loss="squared", Cs=[1e-3, 10], lams=0, scoring="neg_mean_squared_error"
    )
    assert [model.fit(X, unit * X[:, 0]).C_ for unit in (1, 1e-10, 1e10)] == [10] * 3


def test_equal_importances_are_all_selected():
    warnings.simplefilter("ignore", UserWarning)
    wide = np.random.default_rng(0).normal(size=(60, 64)) + y[:, None]
    selector = SelectFromModel(smkl.SparseMKLClassifier([RBF()]))
    assert all(selector.fit(wide[:, :p], y).get_support().all() for p in range(1, 65))


def unaligned(value):
    """As Dask delivers it: with the arrays at odd places in the buffers that they came in."""
    buffers = []
    head = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(head, buffers=[memoryview(b"-" + bytes(b.raw()))[1:] for b in buffers])


@pytest.mark.parametrize(
    ("data", "kernels"),
    [
        (X, per_feature()),
        (sp.csr_array(X), per_feature()),
        (FRAME.assign(d=y.astype(str).astype(object) + "a"), per_feature()),
        (smkl.Views(VIEWS), None),
        (smkl.KernelStack(problems.stack(X)), "precomputed"),
    ],
)
def test_workers_read_unaligned_arrays(data, kernels):
    model = smkl.SparseMKLClassifier(kernels)
    wanted = outputs(clone(model).fit(data, y), data)
    samples = unaligned(smkl._estimators.parts.read(model, data, y, np.ones(60)))
    state = model._fit(samples, smkl._status.Deadline(None)).state
    assert state["objective_"] == pytest.approx(model.fit(unaligned(data), y).objective_)
    assert_allclose(outputs(unaligned(model), unaligned(data)), wanted)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_workers_get_whole_views_and_a_share_of_the_cpus(tmp_path):
    np.save(tmp_path / "genes.npy", np.ascontiguousarray(X.T))
    mapped = np.load(tmp_path / "genes.npy", mmap_mode="r")
    views = smkl.Views({"turned": mapped.T, "reshaped": mapped.reshape(60, 4), "cut": mapped[1]})
    wanted = cross_val_predict(smkl.SparseMKLClassifier(), views, y, method="decision_function")
    with joblib.parallel_config("multiprocessing", n_jobs=2):
        found = cross_val_predict(smkl.SparseMKLClassifier(), views, y, method="decision_function")
        tuned = quick(smkl.SparseMKLClassifierCV, n_jobs=2, scoring=threads_of).fit(X, y)
    assert_array_equal(found, wanted)
    assert tuned.best_score_ == max(1, smkl._core.default_threads() // 2)


def threads_of(model, X, y):
    return model.n_threads
