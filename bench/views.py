"""The Auto estimators beside a tuned SVM, a linear model and a random forest."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from joblib import parallel_config
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

import harness
import smkl
import uci
import view_data
from harness import duration, table, timed
from view_data import Grouped

SEEDS = range(3)
_HEADER = ["data", "Auto", "tuned SVM", "linear", "forest", "Auto's time", "SVM's", "ratio"]


def peers(X: uci.Array, regression: bool) -> list[Any]:
    scale = 1 / (X.shape[1] * X.var())
    grid = {"C": [0.1, 1, 10, 100], "gamma": [factor * scale for factor in (0.01, 0.1, 1, 4)]}
    forest = RandomForestRegressor if regression else RandomForestClassifier
    return [
        GridSearchCV(SVR() if regression else SVC(), grid, n_jobs=harness.threads()),
        RidgeCV(np.logspace(-2, 5, 15)) if regression else LogisticRegression(max_iter=1000),
        forest(max_features="sqrt", n_jobs=harness.threads(), random_state=0),
    ]


def race(data: Grouped, seed: int) -> list[float]:
    """The four scores, and the seconds of the first two. The peers get standardised columns."""
    train, test = data.split(seed)
    auto = (smkl.AutoMKLRegressor if data.is_regression else smkl.AutoMKLClassifier)(
        data.groups or None
    )
    dense = (data.X.toarray() if sp.issparse(data.X) else data.X).astype(float)
    scaled = StandardScaler().fit(dense[train]).transform(dense)
    scores, seconds = [], []
    for model in [auto, *peers(scaled[train], data.is_regression)]:
        X = data.X if model is auto else scaled
        seconds.append(timed(partial(model.fit, X[train], data.y[train]))[1])
        scores.append(100 * data.score(model, X[test], data.y[test]))
    return scores + seconds[:2]


def _rows(sets: dict[str, Grouped]) -> Iterator[list[str]]:
    def row(name: str, found: uci.Array) -> list[str]:
        own, peer = found[4:]
        return [
            name,
            *(f"{score:.1f}" for score in found[:4]),
            duration(own),
            duration(peer),
            f"{own / peer:.2f}",
        ]

    means = []
    for name, data in sets.items():
        means.append(np.mean([race(data, seed) for seed in SEEDS], axis=0))
        yield row(name, means[-1])
    yield row("mean", np.mean(means, axis=0))


def several_views() -> None:
    table("Several views", _HEADER, _rows({name: view_data.read(name) for name in view_data.NAMES}))


def one_view() -> None:
    sets = {}
    for name in uci.NAMES:
        split = uci.paper_split(name)
        y = np.r_[split.y, split.y_test].astype(int)
        sets[name] = Grouped(np.vstack([split.X, split.X_test]), y, {})
    table("One view", _HEADER, _rows(sets))


if __name__ == "__main__":
    # Threaded BLAS within each of the search's processes would slow it down many times.
    with parallel_config("loky", inner_max_num_threads=1):
        harness.main(__doc__, several_views, one_view)
