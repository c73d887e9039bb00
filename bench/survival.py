"""Censored times, beside scikit-survival's Coxnet and forest, with one thread each."""

import json
import os
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold, train_test_split
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.metrics import concordance_index_censored, integrated_brier_score
from sksurv.util import Surv

import harness
import smkl
from harness import duration, table, timed

SEEDS = range(3)


def folder() -> Path:
    if "SMKL_DATA" not in os.environ:
        raise SystemExit("Skipped: set SMKL_DATA to a folder that holds survival/.")
    return Path(os.environ["SMKL_DATA"]) / "survival"


def read(name: str) -> tuple[pd.DataFrame, Any]:
    X = pd.read_csv(folder() / f"{name}.csv.gz")
    return X, Surv.from_arrays(X.pop("event") == 1, X.pop("time"))


def split(y: Any, seed: int) -> list[Any]:
    size = min(2000, int(0.7 * len(y)))
    return train_test_split(
        np.arange(len(y)), train_size=size, stratify=y["event"], random_state=seed
    )


def views_of(X: pd.DataFrame) -> dict[str, list[str]]:
    genes = X.columns.str.startswith("gene_")
    found = {"clinical": list(X.columns[~genes]), "genes": list(X.columns[genes])}
    return {name: columns for name, columns in found.items() if columns}


def by_hand(X: pd.DataFrame, train: Any) -> Any:
    """Indicators, medians and unit variance."""
    values = pd.get_dummies(X).to_numpy(float)
    values = np.where(np.isnan(values), np.nanmedian(values[train], axis=0), values)
    spread = values[train].std(axis=0)
    return ((values - values[train].mean(axis=0)) / np.where(spread > 0, spread, 1))[:, spread > 0]


def coxnet(X: Any, y: Any) -> Any:
    """Each fold fits the path of 20 penalties once."""
    make = partial(CoxnetSurvivalAnalysis, l1_ratio=0.5)
    alphas = make(n_alphas=20, alpha_min_ratio=0.01).fit(X, y).alphas_
    scores = np.zeros(len(alphas))
    for train, test in KFold(5, shuffle=True, random_state=0).split(X):
        path = make(alphas=alphas).fit(X[train], y[train])
        risks = X[test] @ path.coef_
        scores[: risks.shape[1]] += [_harrell(y[test], own) for own in risks.T]
    return make(alphas=alphas[: scores.argmax() + 1], fit_baseline_model=True).fit(X, y)


def _harrell(y: Any, risks: Any) -> float:
    return 100 * concordance_index_censored(y["event"], y["time"], risks)[0]


def scores(model: Any, X: Any, y: Any, test: Any) -> list[float]:
    """Harrell's C, and the Brier score between the 10% and 90% points of the test times."""
    times = np.unique(np.quantile(y["time"][test], np.linspace(0.1, 0.9, 30)))
    if type(model).__module__.startswith("smkl"):
        curves = model.predict_survival_function(X, times)
    else:
        curves = [f(times.clip(*f.domain)) for f in model.predict_survival_function(X)]
    return [
        _harrell(y[test], model.predict(X)),
        100 * integrated_brier_score(y, y[test], curves, times),
    ]


def race(X: pd.DataFrame, y: Any, seed: int) -> list[list[float]]:
    """For each model its two scores, its seconds, and whether it is proved."""
    train, test = split(y, seed)
    plain = by_hand(X, train)
    forest = RandomSurvivalForest(200, min_samples_leaf=10, random_state=seed)
    entries = [
        (smkl.AutoMKLSurvival(views_of(X), n_threads=1).fit, X.iloc),
        (coxnet, plain),
        (forest.fit, plain),
    ]
    if "genes" not in views_of(X):
        entries.append((smkl.AdditiveMKLSurvival(n_threads=1).fit, X.iloc))
    found = []
    for fit, rows in entries:
        model, seconds = timed(partial(fit, rows[train], y[train]))
        proved = getattr(model, "status_", "") == "optimal"
        found.append([*scores(model, rows[test], y, test), seconds, proved])
    return found + [[np.nan] * 4] * (4 - len(found))


def cohorts() -> None:
    def row(name: str, found: Any) -> list[str]:
        cells = [
            f"{c:.1f}, {brier:.1f}, {duration(seconds)}" if c > 0 else ""
            for c, brier, seconds, _ in found
        ]
        return [name, *cells, f"{np.nanmean(found[[0, 3], 3]):.0%}"]

    def rows() -> Iterator[list[str]]:
        means = []
        for name in json.loads((folder() / "index.json").read_text()):
            X, y = read(name)
            means.append(np.mean([race(X, y, seed) for seed in SEEDS], axis=0))
            yield row(name, means[-1])
        yield row("mean of the clinical sets", np.mean([m for m in means if m[3, 0] > 0], axis=0))
        yield row("mean", np.mean(means, axis=0))

    header = ["data", "Auto", "Coxnet", "forest", "five columns", "proved"]
    table("Harrell's C, integrated Brier score, time", header, rows())


def censored(risks: Any, random: np.random.Generator) -> Any:
    times, ends = random.exponential(np.exp(-risks)), random.exponential(2, len(risks))
    return Surv.from_arrays(times < ends, np.minimum(times, ends))


def gene_sets() -> None:
    def row(seed: int) -> list[Any]:
        random = np.random.default_rng(seed)
        X = random.normal(size=(500, 5 + 200 * 20))
        sets = {"clinical": range(5)} | {
            f"set {s}": range(5 + 20 * s, 25 + 20 * s) for s in range(200)
        }
        planted = [f"set {s}" for s in random.choice(200, 3, replace=False)]
        risks = X[:, :2].sum(axis=1) / 2 + sum(X[:, sets[s]].sum(axis=1) for s in planted) / 7
        model = smkl.SparseMKLSurvival(
            smkl.kernels.per_group(sets),
            max_kernels=None,
            max_groups=3,
            required="clinical",
            n_threads=1,
        )
        seconds = timed(partial(model.fit, X, censored(risks, random)))[1]
        chosen = {
            name
            for name, weight in zip(model.group_names_, model.group_weights_, strict=True)
            if weight
        }
        return [
            seed,
            chosen == {"clinical", *planted},
            model.status_,
            model.swap_optimal_,
            duration(seconds),
        ]

    table(
        "Three of 200 gene sets",
        ["seed", "planted", "status", "swap-optimal", "time"],
        map(row, SEEDS),
    )


def million() -> None:
    random = np.random.default_rng(0)
    X = random.normal(size=(1_000_000, 10))
    risks = np.sin(2 * X[:, 1]) + abs(X[:, 4]) + X[:, 7] / 2 - 1
    y, classes = censored(risks, random), random.logistic(size=len(X)) < risks
    kernels = smkl.kernels.per_feature()
    pairs: dict[str, tuple[Any, Any]] = {
        "additive": (smkl.AdditiveMKLSurvival(3), smkl.AdditiveMKLClassifier(3)),
        "RBF kernels": (
            smkl.SparseMKLSurvival(kernels),
            smkl.SparseMKLClassifier(kernels, loss="logistic"),
        ),
    }

    def row(name: str) -> list[Any]:
        cox, logistic = (model.set_params(n_threads=1) for model in pairs[name])
        own, peer = timed(partial(cox.fit, X, y))[1], timed(partial(logistic.fit, X, classes))[1]
        return [
            name,
            duration(own),
            duration(peer),
            f"{own / peer:.1f}",
            cox.status_,
            cox.chosen_kernels_,
        ]

    table(
        "Three of 10 columns, a million rows",
        ["model", "Cox", "logistic", "ratio", "status", "chosen"],
        map(row, pairs),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    harness.main(__doc__, cohorts, gene_sets, million)
