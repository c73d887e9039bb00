"""Views as people hold them, and gene sets."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_predict, train_test_split
from sklearn.pipeline import make_pipeline

import problems
import smkl
from smkl.kernels import per_group, read_gmt

X, y = problems.classification(0, n=60)
IDS = [f"s{i}" for i in range(60)]
ARRAYS = {"left": X[:, :2], "right": X[:, 2:]}
FRAMES = {
    name: pd.DataFrame(table, IDS, [f"{name}{i}" for i in (0, 1)]) for name, table in ARRAYS.items()
}
SHUFFLED = np.random.default_rng(0).permutation(60)


def as_mudata():
    anndata, mudata = pytest.importorskip("anndata"), pytest.importorskip("mudata")
    right = anndata.AnnData(FRAMES["right"].iloc[SHUFFLED])
    right.X = sp.csr_matrix(right.X)
    return mudata.MuData({"left": anndata.AnnData(FRAMES["left"]), "right": right})[IDS]


FORMS = {
    "dict": lambda: ARRAYS,
    "mixed": lambda: smkl.Views({"left": sp.csc_matrix(X[:, :2]), "right": X[:, 2:].tolist()}),
    "shuffled": lambda: FRAMES | {"right": FRAMES["right"].iloc[SHUFFLED]},
    "polars": lambda: {
        name: pytest.importorskip("polars").DataFrame(t) for name, t in ARRAYS.items()
    },
    "mudata": as_mudata,
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("auto", [True, False])
def test_every_form_gives_the_model_of_one_table(form, auto):
    groups, given = {"left": [0, 1], "right": [2, 3]}, FORMS[form]()
    plain = smkl.AutoMKLClassifier(groups) if auto else smkl.SparseMKLClassifier(per_group(groups))
    model = (smkl.AutoMKLClassifier if auto else smkl.SparseMKLClassifier)().fit(given, y)
    assert model.group_names_ == ["left", "right"]
    assert_allclose(model.decision_function(given), plain.fit(X, y).decision_function(X), atol=0.02)


@pytest.mark.parametrize(
    "model",
    [
        smkl.AutoMKLClassifier(),
        smkl.AutoMKLRegressor(),
        smkl.SparseMKLClassifierCV(Cs=[1, 10], lams=1, max_kernels=1, cv=3),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_series_beside_views_follows_their_labels(model):
    given = {"y": 1.0 * y, "sample_weight": 1.0 + np.arange(60) % 3, "groups": np.arange(60) // 12}
    series = {name: pd.Series(values, IDS).iloc[SHUFFLED] for name, values in given.items()}
    plain, labelled = clone(model).fit(FRAMES, **given), clone(model).fit(FRAMES, **series)
    np.testing.assert_equal(labelled.cv_results_, plain.cv_results_)
    wanted = plain.score(FRAMES, given["y"], given["sample_weight"])
    assert labelled.score(FRAMES, series["y"], series["sample_weight"]) == wanted


def test_splitters_pipelines_and_searches():
    views = smkl.Views(FRAMES | {"right": sp.csr_array(X[:, 2:])})
    train, test = train_test_split(views, random_state=0)
    assert (len(train), list(test.index)) == (45, train_test_split(IDS, random_state=0)[1])
    found = cross_val_predict(make_pipeline(smkl.AutoMKLClassifier()), views, y, cv=3)
    assert (found == y).mean() > 0.7
    search = GridSearchCV(smkl.AutoMKLClassifier(), {"max_views": [1, 2]}, cv=2, n_jobs=2)
    assert search.fit(views, y).score(views, y) > 0.7


def test_labels_and_new_views_are_aligned_too():
    model = smkl.AutoMKLClassifier().fit(FRAMES, pd.Series(y, IDS).iloc[SHUFFLED])
    wanted = smkl.AutoMKLClassifier().fit(ARRAYS, y).decision_function(ARRAYS)
    turned = {"right": FRAMES["right"].iloc[:, ::-1], "left": FRAMES["left"]}
    assert_allclose(model.decision_function(turned), wanted)


@pytest.mark.parametrize(
    ("views", "cause"),
    [
        ({"a": X, "b": X[:50]}, "'b' has 50 rows"),
        (
            FRAMES | {"right": FRAMES["right"].set_axis([f"t{i}" for i in range(60)])},
            "no sample label",
        ),
        (FRAMES | {"right": FRAMES["right"].set_axis(["s0"] * 60)}, "repeats"),
        ({"a": X, "b": np.where(np.eye(60, 4), np.inf, X)}, "'b: 0' holds NaN or infinity"),
        ({"a": X, "b": pd.DataFrame({"tags": [["f"]] * 60})}, "'b: tags' is not numeric"),
        ([X, X[:, :2]], "pass a dict of tables"),
    ],
)
def test_bad_views_name_their_cause(views, cause):
    with pytest.raises(ValueError, match=cause):
        smkl.AutoMKLClassifier().fit(views, y)


def test_plain_estimators_point_to_those_that_take_lacking_views():
    with pytest.raises(ValueError, match=r"10 samples lack the view 'right'.*AutoMKL"):
        smkl.fit(FRAMES | {"right": FRAMES["right"].iloc[:50]}, y)


def test_views_leave_their_tables_alone():
    gappy = np.where(np.arange(60)[:, None] < 5, np.nan, X)
    kept = gappy.copy()
    smkl.AutoMKLClassifier().fit({"a": X, "b": gappy}, y)
    assert_array_equal(gappy, kept)


GMT = "one\tna\tTP53\tATM\ntwo\t\tEGFR\tATM\tMYC\n"


@pytest.mark.parametrize(
    "content",
    [
        GMT.encode(),
        GMT.replace("\n", "\t\t\r\n\r\n").encode("utf-8-sig"),
        GMT.replace("\n", "\r").encode("utf-16"),
        GMT.replace("ATM", '"ATM" ').rstrip().encode(),
    ],
)
def test_gene_sets_as_people_save_them(content, tmp_path):
    (path := tmp_path / "sets.gmt").write_bytes(content)
    assert read_gmt(path) == {"one": ["TP53", "ATM"], "two": ["EGFR", "ATM", "MYC"]}
    frame = pd.DataFrame(X, columns=["ATM", "MYC", "KRAS", "BRAF"])
    sets = read_gmt(path, frame)
    assert sets.report() == "1 of 2  one\n2 of 3  two"
    model = smkl.AutoMKLClassifier(sets).fit(frame, y)
    model.save(tmp_path / "model.smkl")
    assert list(smkl.load(tmp_path / "model.smkl").view_weights_) == ["one", "two", "remainder"]
    with pytest.warns(UserWarning, match="lacks columns of the views 'one', 'two'"):
        assert smkl.AutoMKLClassifier(read_gmt(path)).fit(frame, y).objective_ == model.objective_


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no gene set"),
        (b"one,na,TP53\n", "line 1.*tabs"),
        (b"one\tna\tA\none\tna\tB\n", "line 2.*'one'"),
        (b"one\tna\tA\ncaf\xe9\tna\tB\n", "line 2.*UTF-8"),
    ],
)
def test_bad_gene_sets(content, cause, tmp_path):
    (path := tmp_path / "sets.gmt").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_gmt(path)
