"""What people really pass in, for every estimator."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning, DataConversionWarning

import problems
import smkl
from problems import CLASSIFIERS, ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Linear, Polynomial

X, y = problems.classification(0)
NEW = problems.regression(1, n=7)[0]
K, K_NEW = problems.stack(X), problems.stack(NEW, X)

every_estimator = pytest.mark.parametrize("cls", ESTIMATORS)
every_classifier = pytest.mark.parametrize("cls", CLASSIFIERS)
may_not_converge = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


class Tensor:
    """Acts as a torch tensor that tracks gradients: numpy can read it only once it is detached."""

    def __init__(self, values, attached=True):
        self.values, self.attached, self.shape = values, attached, values.shape

    def detach(self):
        return Tensor(self.values, attached=False)

    def cpu(self):
        return self

    def __array__(self, dtype=None, copy=None):
        assert not self.attached
        return self.values


def read_only(stack):
    stack = stack.copy()
    stack.flags.writeable = False
    return stack


def memory_mapped(stack, path):
    np.save(path, stack)
    return np.load(path, mmap_mode="r")


@every_estimator
def test_every_form_of_a_stack_gives_the_same_model(cls, tmp_path):
    # Whole numbers are exact in every type, and the ridge keeps the kernels definite.
    train, new = np.round(K * 64) + 16 * np.eye(40), np.round(K_NEW * 64)
    reference = outputs(quick(cls, "precomputed", normalize=True).fit(train, y), new)
    forms = [
        list,
        tuple,
        lambda s: s.tolist(),
        lambda s: {f"k{j}": k for j, k in enumerate(s)},
        lambda s: s.astype(np.float32),
        lambda s: s.astype(np.int32),
        lambda s: s.astype(">f8"),
        np.asfortranarray,
        lambda s: np.repeat(s, 2, axis=2)[:, :, ::2],
        lambda s: s[:, ::-1, ::-1].copy()[:, ::-1, ::-1],
        read_only,
        lambda s: memory_mapped(s, tmp_path / f"{s.shape[1]}.npy"),
        Tensor,
        lambda s: [Tensor(k) for k in s],
        lambda s: [pd.DataFrame(k) for k in s],
        lambda s: [sp.csr_array(k) for k in s],
        smkl.KernelStack,
    ]
    for form in forms:
        model = quick(cls, "precomputed", normalize=True).fit(form(train), y)
        assert_allclose(outputs(model, form(new)), reference, atol=5e-3)


@every_estimator
def test_input_is_never_modified(cls):
    unsorted = sp.csr_matrix((X[:, ::-1].ravel(), np.tile([3, 2, 1, 0], 40), np.arange(41) * 4))
    weights, labels, features = np.linspace(0, 2, 40), y.astype(float), X.copy()
    for data in (features, unsorted):
        quick(cls).fit(data, labels, weights).predict(data)
    assert_array_equal(unsorted.indices[:4], [3, 2, 1, 0])
    assert_array_equal(features, X)
    assert_array_equal(labels, y)
    assert_array_equal(weights, np.linspace(0, 2, 40))


@pytest.mark.parametrize("layout", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("container", [sp.csr_array, sp.csr_matrix])
def test_every_sparse_format_is_one_matrix(container, layout):
    def sparse(matrix):
        return container(matrix).asformat(layout)

    for data, kernels in [(K[2], "precomputed"), (X, None)]:
        found, wanted = (
            smkl.fit(form(data), y, kernels=kernels, tol=1e-8).decision_function(form(data))
            for form in (sparse, np.asarray)
        )
        assert_allclose(found, wanted, atol=1e-3)
    assert_allclose(*(smkl.core.solve_svm(k, y, 1).alpha for k in (sparse(K[2]), K[2])), atol=1e-12)
    with pytest.raises(ValueError, match="Views takes a dict"):
        smkl.Views(sparse(X))


def test_one_matrix_is_a_plain_svm():
    model = smkl.fit(K[2], y, kernels="precomputed")
    svm = smkl.core.solve_svm(K[2], y, 1, tol=1e-6)
    assert_array_equal(model.kernel_weights_, [1])
    assert_allclose(
        model.decision_function(K_NEW[2]), K_NEW[2] @ (y * svm.alpha) + svm.intercept, atol=1e-2
    )


def test_prediction_takes_just_the_chosen_kernels():
    model = smkl.fit(dict(zip("abcde", K, strict=True)), y, kernels="precomputed", max_kernels=2)
    chosen = model.chosen_kernels_
    for form in (
        K_NEW[chosen],
        [k if j in chosen else None for j, k in enumerate(K_NEW)],
        {"abcde"[j]: K_NEW[j] for j in chosen[::-1]},
    ):
        assert_array_equal(model.decision_function(form), model.decision_function(K_NEW))
    with pytest.raises(ValueError, match="stack lacks"):
        model.predict({"abcde"[chosen[0]]: K_NEW[0]})
    with pytest.raises(ValueError, match="all 5 kernels"):
        model.predict(K_NEW[:4])


def changed(values, index, value):
    values = values.copy()
    values[index] = value
    return values


@every_estimator
@pytest.mark.parametrize(
    ("stack", "message"),
    [
        ([K, K], r"\(5, 40, 40\).*\(q, n, n\).*list of stacks"),
        ([list(K), list(K)], r"\(5, 40, 40\).*\(q, n, n\).*list of stacks"),
        ([K[0], K[1, :30, :30]], r"\(40, 40\).*\(30, 30\).*\(q, n, n\)"),
        (np.array([X, X]), r"\(2, 40, 4\).*\(q, n, n\).*features"),
        ([], "shape"),
        (np.empty((2, 0, 0)), "empty"),
        (changed(K, (3, 17, 4), np.nan), "'K3' holds NaN"),
        (changed(K, (1, 9, 9), np.inf), "'K1' holds NaN or infinity"),
        (changed(K, (2, 30, 11), K[2, 30, 11] + 1e-3), "'K2' is not symmetric"),
        (K * 1e200, "'K0'.*overflow"),
        ({"far": cdist(X, X)}, "'far'.*distance matrix"),
    ],
)
def test_bad_stacks_are_explained(cls, stack, message):
    with pytest.raises(ValueError, match=message):
        quick(cls, "precomputed").fit(stack, y)


@every_estimator
def test_bad_kernels_at_prediction_are_explained(cls):
    model = quick(cls, "precomputed").fit(K, y)
    for wrong in (problems.stack(NEW), K_NEW.transpose(0, 2, 1)):
        with pytest.raises(ValueError, match=r"\(q, n_test, n_train\)"):
            model.predict(wrong)
    j = model.chosen_kernels_[-1]
    with pytest.raises(ValueError, match=f"'K{j}' holds NaN"):
        model.predict(changed(K_NEW, (j, 2), np.nan))
    with pytest.raises(ValueError, match=f"'K{j}' holds NaN"):
        model.predict(smkl.KernelStack(changed(K_NEW, (j, 2), np.nan))[1:4])


@every_estimator
def test_bad_features_are_explained(cls):
    frame = pd.DataFrame(X, columns=list("abcd"))
    for data, message in [
        (changed(X, (5, 2), np.nan), "Column 2 holds NaN"),
        (sp.csr_array(changed(X, (5, 1), np.inf)), "Column 1 holds NaN or infinity"),
        (frame.assign(c=changed(X[:, 2], 0, np.nan)), "Column 'c' holds NaN"),
        (frame.assign(c=pd.array([None, *range(39)], dtype="Int64")), "Column 'c' holds NaN"),
        (frame.assign(town="Oslo"), "Column 'town' is not numeric"),
        (frame.assign(town=pd.Categorical(["Oslo"] * 40)), "Column 'town' is not numeric"),
        (frame.assign(day=pd.Timestamp("2020-01-01")), "Column 'day' is not numeric"),
    ]:
        with pytest.raises(ValueError, match=message):
            quick(cls, [RBF()]).fit(data, y)
    for data, message in [
        (changed(X, (5, 2), -np.inf), "Column 2 holds NaN or infinity: -inf in row 5"),
        (frame.assign(tags=[["a"]] * 40), r"Column 'tags' is not numeric.*\['a'\]"),
        (K, "kernels='precomputed'"),
        (X[:0], "0 sample"),
        (X[:30], "inconsistent numbers of samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            quick(cls).fit(data, y)
    with pytest.raises(ValueError, match="'steep' overflows"):
        quick(cls, [Polynomial(90, 1.0, name="steep")]).fit(X * 1e3, y)
    with pytest.raises(ValueError, match="same order"):
        quick(cls).fit(frame, y).predict(frame[list("badc")])


def test_overflow_at_prediction_names_the_kernel():
    model = smkl.fit(X, y, kernels=[Polynomial(9, 0.1, name="steep")])
    with pytest.raises(ValueError, match="'steep' overflows"):
        model.predict(NEW * 1e60)


@every_estimator
def test_asymmetry_at_rounding_level_is_accepted(cls):
    noisy = K * (1 + 1e-7 * np.random.default_rng(0).standard_normal(K.shape))
    clean, rounded = (quick(cls, "precomputed").fit(stack, y) for stack in (K, noisy))
    assert rounded.status_ == clean.status_
    assert rounded.objective_ == pytest.approx(clean.objective_, rel=1e-3)


@every_estimator
@may_not_converge
def test_indefinite_kernels_fit(cls):
    with pytest.warns(smkl.IndefiniteKernelWarning, match="'bent'"):
        model = quick(cls, "precomputed").fit({"bent": np.tanh(X @ X.T + 1)}, y)
    assert model.status_ == "indefinite"
    assert np.isfinite(outputs(model, np.tanh(NEW @ X.T + 1))).all()


@every_estimator
@may_not_converge
def test_degenerate_problems_fit_without_nan(cls):
    zero, constant = np.zeros((40, 40)), np.ones((40, 40))
    for stack in ([K[1], K[1], zero, constant], [zero], [constant, zero]):
        for normalize in (False, True):
            model = quick(cls, "precomputed", normalize=normalize).fit(stack, y)
            assert np.isfinite(
                [*outputs(model, stack), *model.kernel_weights_, model.objective_]
            ).all()
    for features, labels in [
        (np.c_[X, np.full(40, 0.1)], y),
        (np.r_[X, X], np.r_[y, -y]),
        (np.ones((40, 2)), y),
    ]:
        model = quick(cls).fit(features, labels)
        assert np.isfinite(
            [*outputs(model, features), *model.kernel_weights_, model.objective_]
        ).all()


@every_estimator
@pytest.mark.parametrize("case", ["scales", "polynomial", "tiny C", "huge C"])
def test_bad_scaling_ends_and_says_if_it_did_not_converge(cls, case):
    kernels, data = {
        "scales": ("precomputed", K * np.logspace(-6, 6, 5)[:, None, None]),
        "polynomial": ([Polynomial(7, 1.0), Linear()], X * 50 + 100),
    }.get(case, ("precomputed", K))
    model = quick(cls, kernels)
    name = next((name for name in ("C", "Cs") if hasattr(model, name)), None)
    if name and case.endswith("C"):
        model.set_params(**{name: 1e-6 if case == "tiny C" else 1e6})
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(data, y)
    assert np.isfinite(outputs(model, data)).all()
    advice = [w for w in caught if w.category is ConvergenceWarning and "Rescale" in str(w.message)]
    assert advice or model.status_ in ("optimal", "converged", "completed")


@every_classifier
def test_predictions_come_in_the_labels_of_the_fit(cls):
    positive = quick(cls).fit(X, y).predict(NEW) > 0
    for classes, wrap in [
        ([0, 1], np.asarray),
        (["no", "yes"], list),
        ([False, True], np.asarray),
        (["no", "yes"], pd.Categorical),
        ([2.0, 7.0], pd.Series),
    ]:
        labels = np.array(classes)[(y > 0).astype(int)]
        assert_array_equal(
            quick(cls).fit(X, wrap(labels)).predict(NEW), np.array(classes)[positive.astype(int)]
        )
    with pytest.warns(DataConversionWarning):
        assert_array_equal(quick(cls).fit(X, y[:, None]).predict(NEW) > 0, positive)


@every_classifier
def test_bad_labels_are_explained(cls):
    for labels, message in [
        (np.ones(40), "one class"),
        (X[:, 0], "continuous"),
        (changed(y * 1.0, 3, np.nan), "NaN"),
        (["a", None] * 20, "missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            quick(cls).fit(X, labels)
    with pytest.raises(ValueError, match="class 1 have zero weight"):
        quick(cls).fit(X, y, sample_weight=y < 0)
    with pytest.raises(ValueError, match="class -1 have zero weight"):
        quick(cls, class_weight={-1: 0}).fit(X, y)


@pytest.mark.parametrize("cls", [cls for cls in ESTIMATORS if not cls.__name__.endswith("CV")])
def test_two_samples_fit(cls):
    assert_array_equal(np.sign(quick(cls).fit([[0], [1]], [-1, 1]).predict([[0], [1]])), [-1, 1])


@every_classifier
@may_not_converge
@pytest.mark.parametrize("multiclass", ["shared", "per_class"])
def test_three_classes(cls, multiclass):
    labels = np.arange(40) % 3
    features = X + 6 * np.eye(4)[labels]
    model = quick(cls, multiclass=multiclass).fit(features, labels)
    assert model.kernel_weights_.shape == ((8,) if multiclass == "shared" else (3, 8))
    assert model.score(features, labels) == 1


@every_estimator
@pytest.mark.parametrize("precomputed", [False, True])
def test_rows_without_weight_are_as_if_absent(cls, precomputed):
    kept = np.flatnonzero(np.arange(40) % 5 != 1)
    weighted, reduced = (
        quick(cls, "precomputed" if precomputed else None, normalize=True) for _ in range(2)
    )
    weighted.fit(K if precomputed else X, y, np.isin(np.arange(40), kept))
    reduced.fit(K[:, kept[:, None], kept] if precomputed else X[kept], y[kept])
    assert_array_equal(weighted.support_, kept[reduced.support_])
    assert_allclose(
        outputs(weighted, K_NEW if precomputed else NEW),
        outputs(reduced, K_NEW[:, :, kept] if precomputed else NEW),
        atol=1e-6,
    )


def test_whole_weights_equal_repeated_rows():
    counts = np.arange(40) % 3 + 1
    weighted = smkl.fit(X, y, sample_weight=counts, tol=1e-9)
    repeated = smkl.fit(X.repeat(counts, axis=0), y.repeat(counts), tol=1e-9)
    assert_allclose(weighted.decision_function(NEW), repeated.decision_function(NEW), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("max_kernels", value) for value in (0, -1, 1.5, True, "3")],
        *[("init", value) for value in ([0.5] * 5, [1.5, -0.5, 0, 0, 0], [1], "best")],
        *[("C", value) for value in (0, np.inf, np.nan, None)],
        ("lam", -1),
        ("solver", "fast"),
        ("kernels", "rbf"),
        ("kernels", []),
        ("tol", 0),
        ("max_nodes", 0),
        ("time_limit", -1),
        ("n_threads", 0),
        ("cache_size", 0),
        ("multiclass", "ovr"),
        ("class_weight", {1: -2}),
        ("sample_weight", -np.ones(40)),
        ("sample_weight", np.ones(3)),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        smkl.fit(X, y, **({"kernels": problems.KERNELS} | {name: value}))


def test_a_limit_above_the_number_of_kernels_is_no_limit():
    above, none = (smkl.fit(X, y, lam=100, max_kernels=k) for k in (99, None))
    assert_array_equal(above.kernel_weights_, none.kernel_weights_)
    assert len(none.chosen_kernels_) > 3


@every_estimator
def test_a_failed_fit_leaves_the_model_as_it_was(cls):
    model = quick(cls).fit(X, y)
    before = outputs(model, NEW)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X[:, :2], changed(y * 1.0, 0, np.nan))
    assert_array_equal(outputs(model, NEW), before)


@every_estimator
def test_sparse_and_dense_features_give_the_same_model(cls):
    features = X * (np.abs(X) > 0.6)
    dense, sparse = (quick(cls).fit(form(features), y) for form in (np.asarray, sp.csc_matrix))
    assert_allclose(outputs(dense, sp.csr_array(NEW)), outputs(sparse, NEW), atol=5e-3)


@pytest.mark.parametrize(
    "work",
    [
        lambda X, y: smkl.kernels.gram(smkl.kernels.paper(), X),
        lambda X, y: smkl.fit(X, y, kernels=[smkl.kernels.Custom(np.inner)]),
        lambda X, y: smkl.ZeroOneMKLClassifier().fit(X, y),
        lambda X, y: smkl.ProductKernelRegressor([RBF()], normalize=True).fit(X, y),
    ],
)
def test_work_too_large_for_memory_is_refused_at_once(work):
    with pytest.raises(MemoryError, match=r"about [\d,]+ GB.*(Use|Fit) "):
        work(np.arange(2e6)[:, None], np.arange(2_000_000) % 2)
