"""Raw tables: how well their encoding scores, and what reading them costs."""

import json
import os
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import OneHotEncoder

import harness
import smkl
from harness import duration, in_fresh_process, memory_mb, ratio, table, timed
from smkl._estimators.parts import read

SEEDS = range(2)
_MOST_TRAINING_ROWS, _MOST_TEST_ROWS = 5000, 10_000


def folder() -> Path:
    if "SMKL_DATA" not in os.environ:
        raise SystemExit("Set SMKL_DATA to the folder that holds tables/; see docs/benchmarks.md")
    return Path(os.environ["SMKL_DATA"], "tables")


def split(name: str, classifies: bool, seed: int) -> list[Any]:
    X = pd.read_csv(folder() / f"{name}.csv.gz")
    y = X.pop("target")
    n_train = min(_MOST_TRAINING_ROWS, int(0.7 * len(y)))
    return train_test_split(
        X,
        y if classifies else y / y.std(),  # C and epsilon are in the units of y.
        train_size=n_train,
        test_size=min(_MOST_TEST_ROWS, len(y) - n_train),
        stratify=y if classifies else None,
        random_state=seed,
    )


def by_hand(X: pd.DataFrame, **options: Any) -> ColumnTransformer:
    """Medians in empty cells, and an indicator for each level."""
    numeric = list(X.select_dtypes(["number", "bool"]))
    levels = OneHotEncoder(handle_unknown="ignore"), [name for name in X if name not in numeric]
    medians = SimpleImputer(strategy="median"), numeric
    return ColumnTransformer([("numbers", *medians), ("levels", *levels)], **options)


def _scores(name: str, classifies: bool, seed: int) -> list[float]:
    X, X_test, y, y_test = split(name, classifies, seed)
    encoder = by_hand(X, sparse_threshold=0).fit(X)
    scores = []
    for train, test in ((X, X_test), (encoder.transform(X), encoder.transform(X_test))):
        if classifies:
            scores.append(roc_auc_score(y_test, smkl.fit(train, y).decision_function(test)))
        else:
            scores.append(r2_score(y_test, smkl.SparseMKLRegressor().fit(train, y).predict(test)))
    return scores


def _score_rows() -> Iterator[list[str]]:
    index = json.loads((folder() / "index.json").read_text())
    means = []
    for name, facts in index.items():
        means.append(np.mean([_scores(name, facts["task"] == "binary", s) for s in SEEDS], axis=0))
        yield [name, *(f"{100 * score:.1f}" for score in means[-1])]
    yield ["mean", *(f"{100 * score:.1f}" for score in np.mean(means, axis=0))]


def scores() -> None:
    warnings.simplefilter("ignore", UserWarning)
    table("Default fits, AUROC or R²", ["table", "raw", "encoded by hand"], _score_rows())


def mixed_table(n: int) -> pd.DataFrame:
    """Twelve numeric columns and eight of text with 2 to 30 levels. Half of each have gaps."""
    random = np.random.default_rng(0)
    columns = {f"number {j}": random.normal(size=n) for j in range(12)}
    for size in (2, 3, 4, 5, 8, 12, 20, 30):
        levels = np.array([f"level {i}" for i in range(size)], dtype=object)
        columns[f"text {size}"] = levels[random.integers(size, size=n)]
    for values in list(columns.values())[::2]:
        values[random.random(n) < 0.1] = np.nan
    return pd.DataFrame(columns, copy=False)


def identifiers(n: int) -> pd.DataFrame:
    return pd.DataFrame({"x": np.arange(n) % 7, "id": [f"P{i:07}" for i in range(n)]})


def _cost(make: Any, n: int, ours: bool) -> tuple[float, float, int]:
    """The seconds, the added megabytes and the warnings of reading and encoding a table."""
    X, y = make(n), np.arange(n) % 2
    before = memory_mb("VmRSS")
    work = (
        partial(read, smkl.SparseMKLClassifier(), X, y, None)
        if ours
        else partial(by_hand(X).fit_transform, X)
    )
    with warnings.catch_warnings(record=True, action="always") as heard:
        seconds = timed(work)[1]
    return seconds, memory_mb() - before, len(heard)


def _cost_rows() -> Iterator[list[Any]]:
    for make in (mixed_table, identifiers):
        for n in (250_000, 1_000_000):
            own, peer = (
                np.median([in_fresh_process(_cost, make, n, ours) for _ in range(3)], axis=0)
                for ours in (True, False)
            )
            times = duration(own[0]), duration(peer[0]), ratio(peer[0] / own[0])
            yield [make.__name__, f"{n:,}", *times, f"{own[1]:.0f}", f"{peer[1]:.0f}", int(own[2])]


def reading() -> None:
    header = ["table", "rows", "smkl", "ColumnTransformer", "ratio", "MB", "its MB", "warnings"]
    table("Reading and encoding", header, _cost_rows())


if __name__ == "__main__":
    harness.main(__doc__, scores, reading)
