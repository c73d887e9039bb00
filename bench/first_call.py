"""The default fit, prediction, and how fits spread over cores."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.datasets import make_classification
from sklearn.preprocessing import scale
from sklearn.svm import SVC, SVR

import harness
import smkl
import uci
from harness import duration, ratio, side_by_side, table
from long_data import planted
from smkl import _core
from tables import folder

Data = tuple[Any, Any]
_SECONDS_TO_CALL_THREADS = 3e-6  # Added to each parallel region in a projection.


def _table(name: str, rows: int = 10_000) -> Data:
    frame = pd.read_csv(folder() / f"{name}.csv.gz")
    frame = frame.sample(min(rows, len(frame)), random_state=0)
    y = frame.pop("target").to_numpy()
    X = pd.get_dummies(frame).astype(float)
    return scale(X.fillna(X.median())), y if len(set(y)) == 2 else y / y.std()


def _clusters() -> Data:
    X, y = make_classification(15000, 20, n_informative=8, n_clusters_per_class=4, random_state=3)
    return scale(X), y


def _adult() -> Data:
    X, y = uci.read_adult()
    return scale(X), y


_TABLES = ("california_housing", "taiwan_credit", "online_shoppers")
SETS: dict[str, Callable[[], Data]] = {
    "clusters": _clusters,
    **{name: partial(_table, name) for name in _TABLES},
    "adult": _adult,
}


def _models(y: Any) -> tuple[Any, Any]:
    return (
        (smkl.SparseMKLClassifier(), SVC())
        if len(set(y)) == 2
        else (smkl.SparseMKLRegressor(), SVR())
    )


def default_fit() -> None:
    def rows() -> Iterator[list[Any]]:
        gains = []
        for name, read in SETS.items():
            X, y = read()
            models = _models(y)
            own, peer = side_by_side(
                *(partial(m.fit, X, y) for m in models), rounds=1 if name == "adult" else 3
            )
            gains.append(peer / own)
            yield [
                name,
                X.shape,
                models[0].status_,
                duration(own),
                duration(peer),
                ratio(gains[-1]),
            ]
        yield ["geometric mean", "", "", "", "", ratio(np.exp(np.log(gains).mean()))]

    table("The default fit", ["data", "shape", "status", "smkl", "SVC() or SVR()", "ratio"], rows())


def prediction() -> None:
    import lightgbm
    from interpret.glassbox import ExplainableBoostingClassifier

    def row(name: str, own: Any, peer: Any, X: Any, peer_X: Any = None) -> list[str]:
        times = side_by_side(
            partial(own.predict, X), partial(peer.predict, X if peer_X is None else peer_X)
        )
        return [name, *map(duration, times), ratio(times[1] / times[0])]

    def rows() -> Iterator[list[str]]:
        for name in list(SETS)[:4]:
            X, y = SETS[name]()
            own, peer = (model.fit(X, y) for model in _models(y))
            yield row(f"{name}, one row, beside {type(peer).__name__}", own, peer, X[:1])
        frame = pd.read_csv(folder() / "adult.csv.gz")[:5000]
        labels = frame.pop("target")
        for kind, data, target in ("an array", X[:5000], y[:5000]), ("a DataFrame", frame, labels):
            own = smkl.AdditiveMKLClassifier().fit(data, target)
            ebm = ExplainableBoostingClassifier(interactions=0, outer_bags=1).fit(data, target)
            yield row(f"additive, one row of {kind}, beside EBM", own, ebm, data[:1])
            coded = (
                data
                if data is not frame
                else frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
            )
            trees = lightgbm.LGBMClassifier(n_jobs=harness.threads(), verbose=-1).fit(coded, target)
            picked = np.random.default_rng(0).integers(5000, size=1_000_000)
            many = coded[picked] if data is not frame else coded.iloc[picked]
            yield row(f"additive, a million rows of {kind}, beside LightGBM", own, trees, many)

    table("Prediction", ["work", "smkl", "peer", "ratio"], rows())


def _long_fits() -> Iterator[tuple[str, Callable[..., Any]]]:
    yield "default fit on clusters", partial(smkl.fit, *_clusters())
    yield "default fit on adult", partial(smkl.fit, *_adult())
    fit, split = partial(smkl.fit, kernels=smkl.kernels.per_feature()), uci.paper_split("spambase")
    yield "five of spambase's 57", partial(fit, split.X, split.y, max_kernels=5, max_nodes=None)
    yield "a million rows", partial(fit, *planted(1_000_000, 10))


def projected(fit: Callable[..., Any], cores: list[int]) -> tuple[float, list[float]]:
    """The serial share of a fit, and its speed-up on so many cores that share nothing."""
    _core.record_regions(True)
    start = time.perf_counter()
    fit(n_threads=max(cores))
    total = time.perf_counter() - start
    work, longest, most = np.reshape(_core.record_regions(False), (-1, 3)).T
    serial = total - work.sum()

    def seconds(count: int) -> float:
        # The last item starts, on average, half its length before the other threads run dry.
        threads = np.minimum(count, most)
        spans = np.maximum(longest, work / threads + longest * (1 - 1 / threads) / 2)
        return serial + np.sum(spans + _SECONDS_TO_CALL_THREADS)

    return serial / total, [total / seconds(count) for count in cores]


def cores() -> None:
    """Measures up to all of this machine's CPUs, and projects beyond them."""
    more, cpus = [2, 8, 32, 64], joblib.cpu_count()
    counts = sorted({min(2**power, cpus) for power in range(1, 10)})

    def row(name: str, fit: Callable[..., Any]) -> list[str]:
        one, *others = side_by_side(
            *(partial(fit, n_threads=count) for count in [1, *counts]), rounds=2
        )
        serial, gains = projected(fit, more)
        return [
            name,
            duration(one),
            *(f"{one / t:.2f}" for t in others),
            f"{serial:.1%}",
            *(f"{g:.1f}" for g in gains),
        ]

    header = ["fit", "one thread", *(f"measured on {count}" for count in counts), "serial"]
    table(
        "Speed-up",
        header + [f"projected on {count}" for count in more],
        (row(*fit) for fit in _long_fits()),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    harness.main(__doc__, default_fit, prediction, cores)
