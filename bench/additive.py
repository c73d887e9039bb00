"""Additive models on raw tables, beside interpret's EBM and LightGBM, with one thread each."""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import d2_tweedie_score, log_loss, r2_score, roc_auc_score
from sklearn.model_selection import train_test_split

import harness
import smkl
from harness import duration, in_fresh_process, memory_mb, ratio, table, timed
from tables import SEEDS, folder, mixed_table


class Rows(NamedTuple):
    task: str
    X: pd.DataFrame
    y: Any
    exposure: Any

    def only(self, columns: Any) -> "Rows":
        return self._replace(X=self.X[list(columns)])


def split(name: str, facts: dict[str, str], seed: int) -> list[Rows]:
    X = pd.read_csv(folder() / f"{name}.csv.gz")
    y, task = X.pop("target").to_numpy(), facts["task"]
    exposure = X.pop("exposure").to_numpy() if "exposure" in X else np.ones(len(y))
    n_train = min(5000, int(0.7 * len(y)))
    parts = train_test_split(
        np.arange(len(y)),
        train_size=n_train,
        test_size=min(10_000, len(y) - n_train),
        stratify=y if task == "binary" else None,
        random_state=seed,
    )
    y = y if task == "binary" else y / exposure
    return [Rows(task, X.iloc[rows], y[rows], exposure[rows]) for rows in parts]


def _predictions(model: Any, task: str, X: pd.DataFrame) -> Any:
    return model.predict_proba(X)[:, 1] if task == "binary" else model.predict(X)


def ours(train: Rows, X: pd.DataFrame, **params: Any) -> tuple[Callable[[], Any], Any]:
    model: Any = (
        smkl.AdditiveMKLClassifier(n_threads=1, **params)
        if train.task == "binary"
        else smkl.AdditiveMKLRegressor(
            loss="squared" if train.task == "regression" else "poisson", n_threads=1, **params
        )
    )
    model.fit(train.X, train.y, train.exposure)
    return partial(_predictions, model, train.task, X), model


def ebm(train: Rows, X: pd.DataFrame) -> tuple[Callable[[], Any], Any]:
    from interpret import glassbox

    params: dict[str, Any] = {"interactions": 0, "outer_bags": 4, "n_jobs": 1}
    if train.task not in ("binary", "regression"):
        params["objective"] = "poisson_deviance"
    kind = "Classifier" if train.task == "binary" else "Regressor"
    model = getattr(glassbox, f"ExplainableBoosting{kind}")(**params)
    model.fit(train.X, train.y, train.exposure)
    return partial(_predictions, model, train.task, X), model.term_importances()


def _categorical(X: pd.DataFrame) -> pd.DataFrame:
    text = X.select_dtypes(exclude=["number", "bool"])
    return X.astype(dict.fromkeys(text, "category")).set_axis(range(X.shape[1]), axis=1)


def boosted(train: Rows, X: pd.DataFrame) -> tuple[Callable[[], Any], Any]:
    import lightgbm

    known, left, y, y_left, w, w_left = train_test_split(
        _categorical(train.X), train.y, train.exposure, test_size=0.15, random_state=0
    )
    objective = train.task if train.task in ("binary", "regression") else "poisson"
    params = {"num_leaves": 15, "learning_rate": 0.03, "num_threads": 1, "verbose": -1}
    model = lightgbm.train(
        {"objective": objective, **params},
        data := lightgbm.Dataset(known, y, weight=w),
        5000,
        [lightgbm.Dataset(left, y_left, weight=w_left, reference=data)],
        callbacks=[lightgbm.early_stopping(50, verbose=False)],
    )
    return partial(model.predict, _categorical(X), num_threads=1), model.feature_importance("gain")


def quality(test: Rows, predicted: Any) -> tuple[float, float]:
    """The score in percent, and for classes the log loss."""
    if test.task == "binary":
        return 100 * roc_auc_score(test.y, predicted), log_loss(test.y, predicted)
    if test.task == "regression":
        return 100 * r2_score(test.y, predicted), np.nan
    return 100 * d2_tweedie_score(test.y, predicted, sample_weight=test.exposure, power=1), np.nan


OURS: dict[str, dict[str, Any]] = {
    "smkl, 5": {},
    "smkl, 5, max_nodes=None": {"max_nodes": None},
    "smkl, 5 with pairs": {"interactions": True},
    "smkl, all": {"max_features": None},
}


def _measures(train: Rows, test: Rows) -> dict[str, list[float]]:
    """The score, log loss and seconds, and whether it is optimal, swap-optimal, and its gap."""
    found = {}
    for name, params in OURS.items():
        (predict, model), seconds = timed(partial(ours, train, test.X, **params))
        proof = model.status_ == "optimal", model.swap_optimal_, model.gap_
        found[name] = [*quality(test, predict()), seconds, *proof]
    for name, peer in (("EBM", ebm), ("LightGBM", boosted)):
        (predict, importances), seconds = timed(partial(peer, train, test.X))
        found[f"{name}, all"] = [*quality(test, predict()), seconds, *[np.nan] * 3]
        five = train.X.columns[np.argsort(-importances, kind="stable")[:5]]
        (predict, _), more = timed(partial(peer, train.only(five), test.X[five]))
        found[f"{name}, 5"] = [*quality(test, predict()), seconds + more, *[np.nan] * 3]
    return found


def tables() -> None:
    warnings.simplefilter("ignore")
    index = json.loads((folder() / "index.json").read_text())
    runs: list[dict[str, list[float]]] = []

    def rows() -> Iterator[list[str]]:
        for name, facts in index.items():
            runs.extend(own := [_measures(*split(name, facts, seed)) for seed in SEEDS])
            yield [name, *(f"{np.mean([run[key][0] for run in own]):.1f}" for key in own[0])]

    names = [*OURS, "EBM, all", "EBM, 5", "LightGBM, all", "LightGBM, 5"]
    table("AUROC, R² or deviance explained", ["table", *names], rows())
    means = {name: np.nanmean([run[name] for run in runs], axis=0) for name in names}
    table(
        "Means",
        ["model", "score", "log loss", "seconds", "optimal", "swap-optimal", "gap"],
        ([name, *(f"{value:.4g}" for value in own)] for name, own in means.items()),
    )


_PLANTED = ["number 0", "number 3", "number 6", "text 5", "text 12"]


def _long_fit(is_ours: bool) -> tuple[float, float, str]:
    X = mixed_table(1_000_000)
    first, second, third = (X[name].fillna(1).to_numpy() for name in _PLANTED[:3])
    odds = np.sin(2 * first) + abs(second) + (third > 0.5) - 2
    odds += X[_PLANTED[3]].isin(["level 1", "level 2"]) - X[_PLANTED[4]].isin(["level 3"]) / 2
    y = np.random.default_rng(1).logistic(size=len(X)) < odds
    if is_ours:
        model, seconds = timed(partial(smkl.AdditiveMKLClassifier(n_threads=1).fit, X, y))
        return (
            seconds,
            memory_mb(),
            f"{model.status_}, planted: {model.selected_features_ == _PLANTED}",
        )
    import lightgbm

    peer = lightgbm.LGBMClassifier(n_jobs=1, verbose=-1)
    return timed(lambda: peer.fit(_categorical(X), y))[1], memory_mb(), ""


def million() -> None:
    own, peer = (in_fresh_process(_long_fit, is_ours) for is_ours in (True, False))
    header = ["smkl", "LGBMClassifier()", "ratio", "peak MB", "its MB", "result"]
    times = duration(own[0]), duration(peer[0]), ratio(peer[0] / own[0])
    table("Five of 20 mixed columns", header, [[*times, f"{own[1]:.0f}", f"{peer[1]:.0f}", own[2]]])


if __name__ == "__main__":
    harness.main(__doc__, tables, million)
