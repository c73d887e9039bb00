"""Kernels on fingerprints, text and objects."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import cosine_similarity
from sklearn.model_selection import cross_val_score

import smkl
from smkl.kernels import RBF, Cosine, Custom, Dictionary, Spectrum, Tanimoto, gram


def tanimoto(A, B):
    low, high = (pick(A[:, None], B).sum(axis=2) for pick in (np.minimum, np.maximum))
    return np.divide(low, high, out=np.ones(low.shape), where=high > 0)


def spectrum(A, B, length):
    left, right = (
        [Counter(s[i : i + length] for i in range(len(s) - length + 1)) for s in Z] for Z in (A, B)
    )
    return np.array([[sum(a[word] * b[word] for word in a) for b in right] for a in left], float)


def sequences(seed, n, alphabet="ACGT"):
    random = np.random.default_rng(seed)
    y = np.arange(n) % 2
    return [
        "".join(random.choice(list(alphabet), random.integers(0, 30))) + "GATTACA" * label
        for label in y
    ], y


@pytest.mark.parametrize("form", [np.array, sp.csr_array, lambda X: X > 0])
@pytest.mark.parametrize(("width", "rate"), [(5, 0.7), (700, 0.03)])
def test_tanimoto_and_cosine_read_their_columns_raw(form, width, rate):
    counts = np.random.default_rng(width).poisson(rate, (70, width))
    counts[[0, 1, 50]] = 0
    X = form(counts)
    plain = (X.toarray() if sp.issparse(X) else X).astype(float)
    K = gram([Tanimoto(), Cosine(), RBF()], X[40:], X[:40], standardize=True)
    assert_allclose(
        K[:2],
        [tanimoto(plain[40:], plain[:40]), cosine_similarity(plain[40:], plain[:40])],
        atol=1e-15,
    )
    assert np.linalg.eigvalsh(gram([Tanimoto(), Cosine()], X)).min() > -1e-12


def test_extreme_and_negative_values():
    X = np.random.default_rng(0).random((9, 4))
    assert_allclose(gram(Cosine(), X * np.logspace(-300, 300, 9)[:, None]), gram(Cosine(), X))
    assert_allclose(gram(Tanimoto(), X * 1e-300), gram(Tanimoto(), X))
    with pytest.raises(
        ValueError, match="Tanimoto kernels need nonnegative features, but column 0"
    ):
        gram(Tanimoto(), -X)


@pytest.mark.parametrize("alphabet", ["ACGT", "01", "a\u00e9\u4e2d\U0001f600 \x01"])
def test_spectrum_counts_substrings(alphabet):
    A, B = sequences(0, 40, alphabet)[0], sequences(1, 150, alphabet + "N")[0]
    lengths = [1, 3, 9, 1000]
    assert_array_equal(
        gram(list(map(Spectrum, lengths)), A, B, standardize=True),
        [spectrum(A, B, k) for k in lengths],
    )


@pytest.mark.parametrize(
    "form", [list, tuple, np.array, pd.Series, pd.DataFrame, lambda X: [s.encode() for s in X]]
)
def test_a_fit_on_strings_is_that_on_their_kernels(form, tmp_path):
    (X, y), new = sequences(0, 50), sequences(1, 9)[0]
    model = smkl.fit(form(X), y, kernels=Dictionary(map(Spectrum, (1, 2, 5))), max_kernels=2)
    stacked = smkl.fit(
        [spectrum(X, X, k) for k in (1, 2, 5)],
        y,
        kernels="precomputed",
        normalize=True,
        max_kernels=2,
    )
    assert (model.status_, model.kernel_names_[model.kernel_weights_.argmax()]) == (
        "optimal",
        "spectrum(length=5)",
    )
    wanted = stacked.decision_function([spectrum(new, X, k) for k in (1, 2, 5)])
    model.save(tmp_path / "model.smkl")
    assert_allclose(
        smkl.load(tmp_path / "model.smkl").decision_function(form(new)), wanted, atol=0.02
    )
    assert_allclose(
        model.contributions(form(new)).sum(axis=1) + model.intercept_, wanted, atol=0.02
    )


@pytest.mark.parametrize("params", [{}, {"rank": 20}, {"probability": True}, {"max_kernels": 1}])
def test_text_beside_numbers(params):
    text, y = sequences(0, 60)
    frame = pd.DataFrame(
        {"age": 1e3 * (y + np.random.default_rng(0).normal(size=60)), "dna": text, "note": None}
    )
    kernels = Dictionary([Spectrum(4, columns="dna"), RBF(columns="age")])
    assert_allclose(
        gram(kernels, frame, standardize=True),
        [spectrum(text, text, 4), gram(RBF(), frame[["age"]])[0]],
    )
    model = smkl.SparseMKLClassifier(kernels, lam=30, random_state=0, **params)
    assert cross_val_score(model, frame, y, cv=2).mean() > 0.85
    tuned = smkl.SparseMKLClassifierCV(kernels, Cs=1, cv=2, scoring="roc_auc").fit(frame, y)
    assert tuned.best_score_ > 0.9


def test_digits_stay_text():
    assert gram(Spectrum(2), pd.DataFrame({"bits": ["0011", "11"]})).tolist() == [[[3, 1], [1, 1]]]


@pytest.mark.parametrize(
    ("X", "kernels", "cause"),
    [
        (["AC", None], [Spectrum()], "row 1 .* a missing value"),
        ("AC", [Spectrum()], "a list with an entry for each sample"),
        (np.eye(2), [Spectrum()], "needs strings"),
        (sp.eye_array(2), [Spectrum()], "needs strings"),
        (["AC", "GT"], [Spectrum(), RBF()], "'rbf' needs numbers"),
    ],
)
def test_bad_text(X, kernels, cause):
    with pytest.raises(ValueError, match=cause):
        smkl.fit(X, [0, 1], kernels=kernels)


def mean_product(A, B):
    return np.outer(*([np.mean(series) for series in Z] for Z in (A, B)))


def test_custom_on_time_series_of_any_length(tmp_path):
    random = np.random.default_rng(0)
    y = np.arange(30) % 2
    series = [random.normal(3 * label, 1, random.integers(5, 9)) for label in y]
    model = smkl.fit(series, y, kernels=Dictionary([Custom(mean_product)]))
    model.save(tmp_path / "model.smkl")
    model = smkl.load(tmp_path / "model.smkl", functions={"mean_product": mean_product})
    assert model.score(series, y) == 1
    assert (
        model.predict([[3, 3, 3], [0, 0, 0]]).tolist()
        == model.predict(np.c_[[3, 0], [3, 0]]).tolist()
        == [1, 0]
    )
    assert (
        smkl.fit(np.ones((30, 4, 2)) * y[:, None, None], y, kernels=[Custom(mean_product)]).status_
        == "optimal"
    )


def test_custom_on_objects_beside_numbers(tmp_path):
    def shared(A, B):
        return [[len(a & b) for b in B] for a in A]

    y = np.arange(20) % 2
    frame = pd.DataFrame(
        {"edges": [{(0, 1), (label, i)} | {label} for i, label in enumerate(y)], "size": range(20)}
    )
    model = smkl.fit(
        frame, y, kernels=[Custom(shared, columns="edges"), RBF(columns="size")], standardize=True
    )
    assert (model.status_, model.score(frame, y)) == ("optimal", 1)
    with pytest.raises(TypeError, match="type set cannot be saved"):
        model.save(tmp_path / "model.smkl")
    assert not list(tmp_path.iterdir())
