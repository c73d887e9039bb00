"""Models of every kind, for the tests of what leaves Python."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import scipy.sparse as sp

import smkl
from smkl import kernels as K


def table(seed, n=150):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(n, 4)), columns=["a", "größe (cm)", "label", "_1"])
    frame["a"] = frame["a"].where(random.random(n) > 0.1)
    frame["ward"] = random.choice(np.array(["east", "西", "a b", None]), n)
    frame["sex"] = random.choice(["f", "m"], n)
    frame["flag"] = random.random(n) < 0.4
    frame["id"] = [f"patient {seed} {i}" for i in range(n)]
    return frame


FRAME, NEW = table(0), table(1, 40)
NEW.loc[:3, "ward"], NEW.loc[4:6, "sex"], NEW.loc[7:9, "label"] = "unheard of", None, np.nan
NEW.loc[10, "ward"], NEW.loc[11:13, ["a", "ward"]] = " east", None
Y = (
    FRAME["a"].fillna(1)
    + FRAME["größe (cm)"] * FRAME["flag"]
    + (FRAME["ward"] == "西")
    + (FRAME["sex"] == "f")
    + FRAME["label"] / 2
).to_numpy()
TWO, THREE = Y > 0.8, np.array(["low", "mid", "très haut"])[np.digitize(Y, [0, 1.5])]
COUNTS, TIMES = np.exp(Y / 2).round(), {"t": np.exp(-Y), "e": np.arange(len(Y)) % 4 > 0}
ARRAY, NEW_ARRAY = (
    abs(t.iloc[:, :4].fillna(0).to_numpy()) + 100 * np.eye(4)[3] for t in (FRAME, NEW)
)
VIEWS = {"one": ["a", "ward"], "two": ["größe (cm)", "flag", "sex", "label"]}
_EVEN = {"max_kernels": None, "lam": 1e4}
_FAMILIES = [
    K.Linear(),
    K.Polynomial(2),
    K.RBF(),
    K.Laplacian(),
    K.Chi2(),
    K.Tanimoto(),
    K.Cosine(),
]
_WORDS = (
    np.random.default_rng(0).poisson(0.2 + 0.5 * np.outer(np.r_[TWO, TWO[:40]], np.arange(30) < 5))
    * np.arange(1, 191)[:, None] ** 2.0
)


def _views(frame):
    return {name: frame[columns] for name, columns in VIEWS.items()}


# The estimator, X, y and new samples.
CASES = {
    "default": (smkl.SparseMKLClassifier(), FRAME, TWO, NEW),
    "votes": (smkl.SparseMKLClassifier(K.per_feature(), max_kernels=5), FRAME, THREE, NEW),
    "calibrated": (smkl.SparseMKLClassifier(probability=True, random_state=0), FRAME, THREE, NEW),
    "per class": (
        smkl.SparseMKLClassifier(K.per_feature(), loss="logistic", multiclass="per_class"),
        FRAME,
        5 * np.digitize(Y, [0, 1]),
        NEW,
    ),
    "families": (smkl.SparseMKLRegressor(_FAMILIES, normalize=True, **_EVEN), ARRAY, Y, NEW_ARRAY),
    "scaled families": (
        smkl.SparseMKLRegressor([*_FAMILIES, K.Sigmoid(0.01)], standardize=True, **_EVEN),
        sp.csr_array(ARRAY),
        Y,
        NEW_ARRAY,
    ),
    "targets": (
        smkl.SparseMKLRegressor(loss="squared"),
        ARRAY.astype(np.float32),
        np.c_[Y, COUNTS],
        NEW_ARRAY,
    ),
    "landmarks": (
        smkl.SparseMKLRegressor(K.per_feature(), loss="poisson", rank=10),
        FRAME,
        COUNTS,
        NEW,
    ),
    "mixed with bins": (
        smkl.SparseMKLSurvival(
            [
                K.RBF(columns=["a", "sex"]),
                K.Binned(columns=["ward", "a"]),
                K.Binned(columns="label"),
            ],
            standardize=True,
            **_EVEN,
        ),
        FRAME,
        TIMES,
        NEW,
    ),
    "additive": (smkl.AdditiveMKLClassifier(), FRAME, TWO, NEW),
    "additive pairs": (smkl.AdditiveMKLClassifier(4, interactions=True), FRAME, THREE, NEW),
    "additive array": (smkl.AdditiveMKLRegressor(loss="poisson"), ARRAY, COUNTS, NEW_ARRAY),
    "additive survival": (smkl.AdditiveMKLSurvival(None), FRAME, TIMES, NEW),
    "auto": (smkl.AutoMKLClassifier(VIEWS, remainder="drop"), FRAME, THREE, NEW),
    "auto of a dict": (smkl.AutoMKLSurvival(), _views(FRAME), TIMES, _views(NEW)),
    "auto lone view": (smkl.AutoMKLRegressor(), FRAME, Y, NEW),
    "auto counts": (
        smkl.AutoMKLClassifier({"a": range(22), "b": range(8, 30)}),
        _WORDS[:150],
        TWO,
        _WORDS[150:],
    ),
    "another method": (smkl.EasyMKLClassifier(), ARRAY, 1.0 * TWO, NEW_ARRAY),
}


@cache
def fitted(name):
    model, X, y, _ = CASES[name]
    with warnings.catch_warnings(action="ignore"):
        return model.fit(X, y)


def columns_of(name):
    """The new samples as one table."""
    new = CASES[name][3]
    if isinstance(new, dict):
        return pd.concat([part.add_prefix(f"{view}: ") for view, part in new.items()], axis=1)
    return pd.DataFrame(new).add_prefix("x") if isinstance(new, np.ndarray) else new
