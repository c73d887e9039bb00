"""Text, categories, dates and empty cells, against tables that are encoded here by hand."""

import datetime
import decimal
import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.svm import SVC

import smkl
from problems import ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Dictionary, Linear, default, gram, per_feature

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 120
random = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "age": random.integers(20, 80, N),
        "dose": np.where(random.random(N) < 0.2, np.nan, random.gamma(2, 2, N).round(2)),
        "ward": random.choice(np.array(["north", "south", "east", None]), N),
        "smoker": random.random(N) < 0.4,
        "seen": np.datetime64("2021-01-01", "ns")
        + random.integers(700, size=N) * np.timedelta64(1, "D"),
    }
)
RISK = (TABLE["age"] - 50) / 15 + 2 * (TABLE["ward"] == "south") + 2 * TABLE["dose"].isna()
Y = (RISK.median() < RISK).to_numpy().astype(int)
CSV = TABLE.to_csv(index=False).encode()
EXACT = {"tol": 1e-8, "max_kernels": 3}


def decisions(train, test=None, kernels=None, y=Y, **fit):
    model = smkl.fit(train, y, kernels=kernels, **EXACT, **fit)
    return model.decision_function(train if test is None else test)


WANTED = decisions(TABLE)


def by_hand(table):
    """A centred block for each column, with a variance of 1 in all."""
    dose = ((table["dose"] - table["dose"].mean()) / table["dose"].std(ddof=0)).fillna(0)
    blocks = [
        table[["age"]],
        np.c_[dose, 2 * table["dose"].isna()],
        pd.get_dummies(table["ward"], dummy_na=True),
        table[["smoker"]],
        table[["seen"]].astype("int64"),
    ]
    blocks = [np.asarray(block, dtype=float) for block in blocks]
    return [(block - block.mean(axis=0)) / np.sqrt(block.var(axis=0).sum()) for block in blocks]


def test_the_encoding_is_the_stated_one():
    blocks = by_hand(TABLE)
    found = gram(per_feature(Linear()), TABLE, standardize=True)
    assert_allclose(found, [block @ block.T for block in blocks], atol=1e-9)
    svc = SVC(gamma=1 / 5, tol=1e-8).fit(np.hstack(blocks), Y)
    for kernel in (RBF(), RBF(1.0, per_column=True)):
        found = decisions(TABLE, kernels=[kernel], standardize=True)
        assert_allclose(found, svc.decision_function(np.hstack(blocks)), atol=1e-3)


FORMS = {
    "read_csv": lambda: pd.read_csv(io.BytesIO(CSV)),
    "nullable": lambda: pd.read_csv(io.BytesIO(CSV), dtype_backend="numpy_nullable"),
    "on arrow": lambda: pd.read_csv(io.BytesIO(CSV), engine="pyarrow", dtype_backend="pyarrow"),
    "polars": lambda: pl.read_csv(CSV),
    "polars typed": lambda: pl.read_csv(CSV, try_parse_dates=True).cast({"ward": pl.Categorical}),
    "lazy": lambda: pl.read_csv(CSV).lazy(),
    "arrow": lambda: pyarrow.csv.read_csv(io.BytesIO(CSV)),
    "batch": lambda: pa.RecordBatch.from_pandas(TABLE),
    "dictionary": lambda: pa.Table.from_pandas(TABLE.astype({"ward": "category"})),
    "objects": lambda: TABLE.astype(object),
    "categories": lambda: TABLE.astype(
        {"ward": pd.CategoricalDtype(["x", "south", "east", "north"])}
    ),
    "ordered": lambda: TABLE.assign(age=pd.Categorical(TABLE["age"], ordered=True)),
    "padded": lambda: TABLE.assign(ward=(" " + TABLE["ward"] + "\u00a0").fillna(" ")),
    "full width": lambda: TABLE.assign(ward=TABLE["ward"].str.replace("s", "\uff53")),
    "zoned": lambda: TABLE.assign(
        seen=TABLE["seen"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
    "dates": lambda: TABLE.assign(seen=TABLE["seen"].dt.date),
    "periods": lambda: TABLE.assign(seen=TABLE["seen"].dt.to_period("D")),
    "decimals": lambda: TABLE.assign(age=TABLE["age"].map(decimal.Decimal)),
    "true and false": lambda: TABLE.assign(
        smoker=TABLE["smoker"].map({True: "TRUE", False: "false"})
    ),
}


@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_fits_and_predicts_alike(form):
    assert_allclose(decisions(FORMS[form](), TABLE), WANTED, atol=1e-3)
    assert_allclose(decisions(TABLE, FORMS[form]()), WANTED, atol=1e-9)


def test_arrays_and_lists_of_objects():
    for rows in (TABLE.to_numpy(), TABLE.to_numpy().tolist()):
        assert_allclose(decisions(rows), WANTED, atol=1e-3)


def test_durations_and_times_of_day_are_seconds():
    seconds = 600 * TABLE["age"]
    spans = pd.to_timedelta(seconds, "s")
    times = [(datetime.datetime.min + span.to_pytimedelta()).time() for span in spans]
    forms = [
        pd.DataFrame({"t": spans}),
        pd.DataFrame({"t": spans.astype("m8[s]")}),
        pd.DataFrame({"t": times}),
        pd.DataFrame({"t": list(map(str, times))}),
        pl.DataFrame({"t": times}),
        pa.table({"t": spans}),
    ]
    for form in forms:
        found = gram(Dictionary([Linear()]), form, forms[0])[0]
        assert_allclose(found, np.outer(seconds, seconds))
    with pytest.raises(ValueError, match="'t' held durations in the fit, but now holds '12000'"):
        gram(default(), pd.DataFrame({"t": [12000]}), forms[0])


@pytest.mark.parametrize("cls", [*ESTIMATORS, smkl.AutoMKLClassifier, smkl.AutoMKLRegressor])
def test_every_estimator_encodes_ignores_and_saves(cls, tmp_path):
    warnings.simplefilter("ignore", UserWarning)

    def make():
        return cls() if "Auto" in cls.__name__ else quick(cls, per_feature())

    model = make().fit(TABLE, Y)
    padded = TABLE.assign(note=None, gap=np.nan, site="a", one=1.0, id=[f"p{i}" for i in range(N)])
    padded = padded[["id", "one", "site", "gap", "note", *TABLE]]
    kept = padded.copy()
    make().fit(padded, Y).save(tmp_path / "model")
    other = smkl.load(tmp_path / "model")
    assert_allclose(outputs(other, padded), outputs(model, TABLE), atol=1e-6)
    assert_allclose(other.feature_importances_, [0] * 5 + [*model.feature_importances_], atol=1e-6)
    assert "id, one, site, gap, note: ignored" in other.summary()
    pd.testing.assert_frame_equal(padded, kept)


def test_a_column_is_one_choice_with_one_name():
    model = smkl.fit(TABLE, Y, kernels=per_feature(), max_kernels=2, required="dose")
    assert model.kernel_names_ == [f"rbf[{name}]" for name in TABLE]
    assert model.chosen_kernels_.tolist() == [0, 1, 2]
    assert model.encoded_columns_ == {
        "dose": "numbers, with a level for empty cells",
        "ward": "4 levels",
        "seen": "dates, in seconds",
    }
    assert_allclose(model.feature_importances_, model.kernel_weights_)


def test_weights_are_repeated_rows_and_folds_learn_their_own_encoding():
    weights = np.where(TABLE["ward"] == "east", 0, 1 + np.arange(N) % 3)
    rows, test = np.repeat(np.arange(N), weights), TABLE[weights > 0]
    wanted = decisions(TABLE.iloc[rows], test, y=Y[rows])
    assert_allclose(decisions(TABLE, test, sample_weight=weights), wanted, atol=1e-3)

    order = np.argsort(TABLE["ward"].fillna("").to_numpy(), kind="stable")
    table, y, folds = TABLE.iloc[order], RISK.to_numpy()[order], KFold(3)
    tuned = smkl.SparseMKLRegressorCV(Cs=1, lams=1, cv=folds, **EXACT).fit(table, y)
    with pytest.warns(UserWarning, match="never saw"):
        search = GridSearchCV(smkl.SparseMKLRegressor(**EXACT), {}, cv=folds).fit(table, y)
    assert tuned.best_score_ == pytest.approx(search.best_score_, abs=1e-3)


def test_what_training_never_saw_is_the_average():
    table = TABLE.fillna({"ward": "west"})
    model = smkl.fit(table, Y, kernels=per_feature(Linear()), max_kernels=None, lam=100)
    assert model.kernel_weights_.all()
    with pytest.warns(UserWarning, match="'ward'.*'roof'") as heard:
        unseen = model.contributions(table.assign(ward="roof", age=np.nan, seen=pd.NaT))
    assert len(heard) == 1
    average = np.tile(model.contributions(table).mean(axis=0), (N, 1))
    assert_allclose(unseen[:, [0, 2, 4]], average[:, [0, 2, 4]], atol=1e-9)
    assert_allclose(model.contributions(table.assign(ward=None))[:, 2], average[:, 2], atol=1e-9)


def test_codes_are_levels_however_the_next_file_is_read():
    def coded(*codes):
        return TABLE["ward"].map(dict(zip(["north", "south", "east"], codes, strict=True)))

    text, numbers = coded("02134", "10001", "94110"), coded(2134, 10001, 94110)
    for train in (text, text.fillna("NA"), numbers.astype("category")):
        for test in (text, numbers, numbers.astype("Int64")):
            found = decisions(TABLE.assign(ward=train), TABLE.assign(ward=test))
            assert_allclose(found, WANTED, atol=1e-3)
    with pytest.raises(ValueError, match="'ward' is not numeric: it holds '02134'"):
        smkl.fit(text.fillna("1").to_frame(), Y, kernels=[RBF()])


@pytest.mark.parametrize(
    ("write", "scale"),
    [
        (lambda v: "?" if v != v else str(v), 1),
        (lambda v: " n/a" if v != v else f" {v} ", 1),
        (lambda v: "" if v != v else str(v).replace(".", ","), 1),
        (lambda v: None if v != v else f"{1000 * v:,.0f}", 1000),
        (lambda v: None if v != v else f"{1000 * v:,.1f}".translate({44: 46, 46: 44}), 1000),
    ],
)
def test_numbers_that_became_text(write, scale):
    table = TABLE.assign(dose=TABLE["dose"].map(write))
    with pytest.warns(UserWarning, match="'dose' is text, but is read as numbers: '"):
        model = smkl.fit(table, Y, **EXACT)
    for new in (table, TABLE.assign(dose=scale * TABLE["dose"])):
        assert_allclose(model.decision_function(new), WANTED, atol=1e-3)
    with pytest.raises(ValueError, match="'dose' held numbers in the fit, but now holds 'high'"):
        model.predict(table.assign(dose="high"))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (TABLE["seen"].dt.strftime("%d/%m/%Y"), r"looks like numbers or dates, but holds '\d\d/"),
        (TABLE["seen"].dt.strftime("%b %Y"), "looks like numbers or dates"),
        (TABLE["age"].astype(str).mask(TABLE["age"] > 75, ">75"), "but holds '>75'"),
        ("$" + TABLE["age"].astype(str), r"but holds '\$"),
        (TABLE["ward"].mask(Y > 0, TABLE["ward"].str.upper()), "differ only in case.*such as '"),
        ([f"p{i}" for i in range(N)], "120 levels, such as 'p0': seems to be an identifier"),
        ([f"p{min(i, 30)}" for i in range(N)], "the 30 rarest are pooled"),
    ],
)
def test_doubtful_levels_are_named(column, message):
    with warnings.catch_warnings(record=True, action="always") as heard:
        smkl.fit(TABLE.assign(odd=column), Y)
    assert all("Column 'odd'" in str(warning.message) for warning in heard)
    with pytest.warns(UserWarning, match=message):
        warnings.warn(" ".join(str(warning.message) for warning in heard), stacklevel=1)


def test_thousands_of_levels_are_pooled_and_stay_sparse():
    levels = np.r_[np.arange(200_000) % 100, 100 + np.arange(20_000) % 5000]
    table, y = (
        pd.DataFrame({"shop": levels.astype(str)}).map("s{}".format),
        np.minimum(levels, 100) % 7,
    )
    with pytest.warns(UserWarning, match="'shop' has 5,100 levels"):
        model = smkl.SparseMKLRegressor(per_feature(Linear()), loss="squared").fit(table, y)
    assert model.encoded_columns_ == {"shop": "101 levels, the rare ones pooled"}
    assert_allclose(model.predict(table[::997]), y[::997], atol=0.01)  # The ridge shrinks them.


def test_empty_cells_in_sparse_matrices_and_beside_sparse_views():
    counts = np.where(np.random.default_rng(1).random((N, 8)) < 0.3, 1.0 + Y[:, None], 0)
    counts[::7, 2] = np.nan
    assert_allclose(decisions(sp.csr_array(counts)), decisions(counts), atol=1e-3)
    text = TABLE.assign(seen=TABLE["seen"].astype(str))
    views = [{"counts": form(counts), "clinic": text} for form in (sp.csr_array, np.array)]
    for model in (smkl.SparseMKLClassifier(**EXACT), smkl.AutoMKLClassifier(tol=1e-8)):
        sparse, dense = (clone(model).fit(given, Y) for given in views)
        assert sp.issparse(sparse._predictor.bases[0].vectors)
        assert_allclose(outputs(sparse, views[0]), outputs(dense, views[1]), atol=1e-3)


def test_clean_numbers_are_not_copied():
    X = np.random.default_rng(0).normal(size=(N, 3))
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        real = smkl._core.from_features
        patch.setattr(smkl._core, "from_features", lambda *a: seen.append(a[0]) or real(*a))
        for given in (X, pd.DataFrame(X, copy=False)):
            seen.clear()
            smkl.fit(given, X[:, 0] > 0)
            assert np.shares_memory(seen[0], X)


def test_nothing_to_learn_from():
    with pytest.raises(ValueError, match="empty, constant or an identifier"):
        smkl.fit(pd.DataFrame({"a": [None] * N, "b": "x"}), Y)


def test_a_class_that_is_never_predicted_is_named():
    X = np.random.default_rng(0).normal(size=(600, 2))
    rare = np.where(np.arange(600) % 20, "well", "ill")
    for fit in (smkl.fit, lambda *a, **k: smkl.path(*a, max_kernels=1, **k)[0]):
        with warnings.catch_warnings(record=True, action="always") as heard:
            model = fit(X, rare, kernels=per_feature())
        assert_array_equal(model.predict(X), "well")
        assert any("'ill'" in str(w.message) and "class_weight" in str(w.message) for w in heard)
    assert "ill" in smkl.fit(X, rare, kernels=per_feature(), class_weight="balanced").predict(X)
