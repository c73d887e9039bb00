"""Labels on samples and columns, and the other things that tables bring along."""

import copy
import pickle
import warnings

import anndata
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier, OutputCodeClassifier

import problems
import smkl
from problems import ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Custom, default, gram, per_feature, per_group

X, y = problems.classification(0, n=60)
K = problems.stack(X)
IDS = [f"s{i}" for i in range(60)]
FRAME = pd.DataFrame(X, columns=list("abcd"))
TWO_GROUPS = per_group({"u": [0, 1], "v": [2]})

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("cls", ESTIMATORS)
@pytest.mark.parametrize("ids", [IDS, list(range(100, 160))])
def test_labelled_kernels_are_aligned(cls, ids, tmp_path):
    frames = [pd.DataFrame(k, ids, ids) for k in K]
    shuffled = np.random.default_rng(0).permutation(ids)
    mixed = [
        frames[0][shuffled],
        frames[1].loc[shuffled, shuffled],
        frames[2].loc[shuffled],
        *frames[3:],
    ]
    wanted = outputs(quick(cls, "precomputed").fit(K, y), K[:, :9])
    quick(cls, "precomputed").fit(mixed, pd.Series(y, ids)).save(tmp_path / "model")
    new = [frame.iloc[:9][shuffled] for frame in frames]
    assert_allclose(outputs(smkl.load(tmp_path / "model"), new), wanted, atol=5e-3)


def test_labels_that_cannot_be_aligned_are_named():
    frame, backwards = pd.DataFrame(K[1], IDS, IDS), pd.Series(y, IDS)[::-1]
    for work in (
        lambda: smkl.fit(frame, backwards, kernels="precomputed"),
        lambda: smkl.fit(frame, y, sample_weight=backwards + 2, kernels="precomputed"),
        lambda: smkl.fit(FRAME.set_axis(IDS), backwards),
        lambda: smkl.lower_bound([frame], backwards),
        lambda: smkl.core.solve_svm(frame, backwards, 1),
    ):
        with pytest.warns(UserWarning, match="another order"):
            work()
    with pytest.warns(UserWarning, match="'b' has other sample labels"):
        smkl.fit({"a": frame, "b": frame.add_prefix("t")}, y, kernels="precomputed")
    with pytest.warns(UserWarning, match="not labelled as in the fit"):
        smkl.fit(frame, y, kernels="precomputed").predict(frame.add_prefix("t"))


LEVELS = pd.MultiIndex.from_tuples([("rna", "p"), ("rna", "q"), ("dna", "p"), ("age", "")])


@pytest.mark.parametrize(
    ("labels", "groups"),
    [
        (list("abcd"), {"u": slice("a", "b"), "v": slice("c", "c")}),
        (list("abcd"), [["a", "b"], ["c"]]),
        (list("abcd"), ["u", "u", "v", None]),
        (list("abcd"), np.array([5, 5, 7, np.nan])),
        (list("abcd"), pd.Series({"b": "u", "c": "v", "a": "u"})),
        (list("abcd"), pd.Series({"u": ["a", "b"], "v": ["c"]})),
        (list("abcd"), {"u": pd.Series([False, False, True, True], list("dcba")), "v": "c"}),
        ([2019, 2020, 2021, 2022], {"u": ["2019", "2020"], "v": slice("2021", "2021")}),
        (LEVELS, {"u": [("rna", "p"), ("rna", "q")], "v": ("dna", "p")}),
        (LEVELS, {"u": "rna", "v": "dna"}),
    ],
)
def test_every_way_to_name_columns(labels, groups):
    frame, kernels = pd.DataFrame(X, columns=labels), per_group(groups)
    assert_array_equal(gram(kernels, frame), gram(TWO_GROUPS, X))
    model = clone(smkl.SparseMKLClassifier(pickle.loads(pickle.dumps(kernels)))).fit(frame, y)
    assert "1 of 4 columns read by no kernel" in model.summary()


def test_ambiguous_columns_are_named():
    years = pd.DataFrame(X, columns=[2019, 2020, 2021, 2022])
    with pytest.raises(ValueError, match=r"positions.*'2020'"):
        smkl.fit(years, y, kernels=[RBF(columns=[2020])])
    with pytest.warns(UserWarning, match="integer 3 as a position"):
        found = gram(RBF(columns=[3]), pd.DataFrame(X, columns=[3, 2, 1, 0]))
    assert_array_equal(found, gram(RBF(columns=[3]), X))
    with pytest.warns(UserWarning, match="3 entries.*4 columns"):
        smkl.fit(X, y, kernels=[RBF(columns=[True, False, True])])
    with pytest.raises(ValueError, match=r"3 entries.*4 columns"):
        smkl.fit(X, y, kernels=per_group(["u", "u", "v"]))
    with pytest.raises(ValueError, match="lacks: z"):
        smkl.fit(FRAME, y, kernels=[RBF(columns=slice("a", "z"))])
    with pytest.raises(ValueError, match="same order"):
        smkl.fit(years, y).predict(years.iloc[:, ::-1])


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_columns_that_no_kernel_reads_may_hold_anything(cls):
    wanted = outputs(quick(cls, TWO_GROUPS).fit(X, y), X)
    holed = np.c_[X[:, :3], np.full(60, np.nan)]
    for data in (
        holed,
        sp.csr_array(holed),
        FRAME.assign(d="text"),
        FRAME.assign(d="text").to_numpy(),
        FRAME.assign(d=pd.Timestamp(0)),
        pl.from_pandas(FRAME.assign(d="text")),
    ):
        assert_allclose(outputs(quick(cls, TWO_GROUPS).fit(data, y), data), wanted, atol=5e-3)
    assert np.isnan(holed[:, 3]).all()


def test_scaling_never_changes_unseen():
    for kernels in (
        default().copy(),
        copy.copy(default()),
        copy.deepcopy(default()),
        default() * 1,
    ):
        assert (
            "columns standardized, kernels normalized" in smkl.fit(X, y, kernels=kernels).summary()
        )
    for kernels in (
        [*default()],
        tuple(per_feature()),
        [k for k in TWO_GROUPS if k.name == "u"],
        default()[3],
    ):
        with pytest.warns(UserWarning, match="standardize"):
            assert "columns not standardized" in smkl.fit(X, y, kernels=kernels).summary()
        smkl.fit(X, y, kernels=kernels, standardize=False, normalize=False)
    with pytest.warns(UserWarning, match="Custom.*standardize=False"):
        smkl.fit(X, y, kernels=per_feature(Custom(np.inner)))
    smkl.fit(X, y, kernels=per_feature(Custom(np.inner)), standardize=True)


@pytest.mark.parametrize(
    "form",
    [
        lambda: FRAME.convert_dtypes(dtype_backend="pyarrow"),
        lambda: FRAME.convert_dtypes(),
        lambda: pa.Table.from_pandas(FRAME),
        lambda: pl.from_pandas(FRAME),
        lambda: anndata.AnnData(FRAME.set_axis(IDS)),
        lambda: anndata.AnnData(
            sp.csr_matrix(X), pd.DataFrame(index=IDS), pd.DataFrame(index=list("abcd"))
        ),
    ],
)
def test_other_tables_give_the_same_model(form):
    kernels = per_group({"u": ["a", "b"], "v": ["c"]})
    wanted = smkl.fit(X, y, kernels=TWO_GROUPS).decision_function(X)
    assert_allclose(
        smkl.fit(form(), y, kernels=kernels).decision_function(form()), wanted, atol=5e-3
    )
    assert (
        quick(smkl.SparseMKLClassifierCV, kernels, scoring="accuracy").fit(form(), y).best_score_
        > 0.6
    )


@pytest.mark.parametrize(
    "dtype", ["string", "string[pyarrow]", "Int64", "boolean", "int64[pyarrow]", "category"]
)
def test_nullable_labels(dtype):
    labels = pd.Series((y > 0).astype(int)).astype(dtype)
    assert smkl.fit(X, labels).score(X, labels) == smkl.fit(X, y).score(X, y)
    holed = labels.mask(np.arange(60) == 5)
    for form in (holed, holed.array, list(holed)):
        with pytest.raises(ValueError, match=r"missing|NaN"):
            smkl.fit(X, form)


def test_missing_features_are_named_in_every_form():
    holed = FRAME.mask((np.arange(60) == 5)[:, None] & (np.arange(4) == 2))
    for data in (
        holed.convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas(holed),
        pa.Table.from_pandas(holed),
        np.ma.array(X, mask=holed.isna()),
    ):
        with pytest.raises(ValueError, match=r"Column ('c'|2) holds NaN"):
            smkl.fit(data, y, kernels=[RBF()])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: GridSearchCV(model, {"C": [1, 2]}, cv=3, error_score="raise"),
        lambda model: GridSearchCV(
            OneVsOneClassifier(model), {"estimator__C": [1]}, cv=2, error_score="raise"
        ),
        lambda model: OneVsOneClassifier(model, n_jobs=2),
        OneVsRestClassifier,
        lambda model: OutputCodeClassifier(model, random_state=1),
        lambda model: CalibratedClassifierCV(model, cv=2),
    ],
)
def test_a_stack_that_was_split_splits_again(wrap):
    labels = problems.classification(0, n=60, n_classes=3)[1]
    found = []
    for kernels, data in (("precomputed", smkl.KernelStack(K)), (problems.KERNELS, X)):
        train, test, known, _ = train_test_split(data, labels, random_state=0)
        model = wrap(smkl.SparseMKLClassifier(kernels, tol=1e-8))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found.append(
                [
                    *model.fit(train, known).predict(test),
                    *cross_val_score(model, train, known, cv=2),
                ]
            )
    assert_array_equal(*found)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_views_of_memory_maps_reach_workers_whole(backend, tmp_path):
    def mapped(array, name, mode="r"):
        np.save(tmp_path / name, np.ascontiguousarray(array))
        return np.load(tmp_path / f"{name}.npy", mmap_mode=mode)

    def scores(data, kernels=None, n_jobs=2):
        tuned = quick(smkl.SparseMKLClassifierCV, kernels, n_jobs=n_jobs, scoring="roc_auc")
        return tuned.fit(data, y).cv_results_["mean_test_score"]

    changed = mapped(0 * X, "changed", "c")
    changed[:] = X
    forms = [
        mapped(X.T, "genes").T,
        mapped(X[::-1], "reversed")[::-1],
        changed,
        pd.DataFrame(mapped(X, "plain"), columns=list("abcd"), copy=False),
    ]
    with joblib.parallel_config(backend):
        for data in forms:
            assert_allclose(scores(data), scores(X, n_jobs=1))
        stack = mapped(K[:, ::-1, ::-1], "stack")[:, ::-1, ::-1]
        assert_allclose(scores(stack, "precomputed"), scores(K, "precomputed", 1))


def test_hundreds_of_classes_take_memory_by_the_support_vectors():
    random, labels = np.random.default_rng(0), np.arange(1200) % 120
    features = random.normal(size=(120, 8))[labels] + 0.1 * random.normal(size=(1200, 8))
    model = smkl.fit(features, labels, kernels=[RBF()])
    assert len(pickle.dumps(model)) < model.witness_.nbytes / 8
    assert model.witness_.shape == (120 * 119 // 2, 1200)
