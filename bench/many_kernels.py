"""The best few of many kernels: `per_feature()` with C = lam = 1."""

import importlib.util
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.datasets import load_digits
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import harness
import smkl
import uci
from harness import duration, in_fresh_process, memory_mb, ratio, side_by_side, table, timed
from smkl.kernels import per_feature, per_group

Data = tuple[uci.Array, uci.Array]
Rows = Iterator[list[Any]]

_PLANTED = [(400, 10_000), (1000, 1000)]


def _real(name: str) -> Data:
    if name == "digits":
        X, values = load_digits(return_X_y=True)
        return X, values % 2
    split = uci.paper_split(name)
    return split.X, split.y


def _planted(n: int, q: int, seed: int = 0) -> Data:
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, q))
    signal = np.sin(2 * X[:, 3]) + X[:, 17] ** 2 - 1 + X[:, 42]
    return X, signal + 0.3 * random.standard_normal(n) > 0


def _archive(name: str) -> Any:
    return np.load(Path(os.environ["SMKL_DATA"]) / "views" / f"{name}.npz")


def _fit(data: Data, **params: Any) -> smkl.SparseMKLClassifier:
    return smkl.fit(*data, **({"kernels": per_feature()} | params))


def _cells(model: smkl.SparseMKLClassifier, seconds: float) -> list[Any]:
    columns = ", ".join(map(str, model.chosen_kernels_))
    swap = "yes" if model.swap_optimal_ else "no"
    return [
        model.status_,
        f"{model.objective_:.2f}",
        columns,
        swap,
        f"{model.gap_:.2%}",
        duration(seconds),
    ]


_HEADER = ["status", "objective", "kernels", "swap-optimal", "gap", "time"]


def proofs() -> None:
    def rows() -> Rows:
        for name in ("spambase", "digits"):
            for k, budget in [(3, "auto"), (5, "auto"), (4, None), (5, None)]:
                fit = partial(_fit, _real(name), max_kernels=k, max_nodes=budget)
                yield [name, k, budget, *_cells(*timed(fit))]

    table("Models and proofs", ["data", "k", "max_nodes", *_HEADER], rows())


def sequential() -> None:
    def row(name: str) -> list[Any]:
        X, y = _real(name)
        selector = SequentialFeatureSelector(
            SVC(), n_features_to_select=3, n_jobs=harness.threads()
        )
        own, single = side_by_side(
            partial(_fit, (X, y)), partial(_fit, (X, y), n_threads=1), rounds=3
        )
        peer = timed(partial(selector.fit, scale(X), y))[1]
        return [name, duration(own), duration(peer), ratio(peer / own), ratio(single / own)]

    header = ["data", "smkl", "SequentialFeatureSelector(SVC())", "ratio", "ratio to one thread"]
    table("Three columns", header, map(row, ["spambase", "digits"]))


def _fit_planted(n: int, q: int) -> tuple[list[Any], float, float]:
    model, seconds = timed(partial(_fit, _planted(n, q)))
    return _cells(model, seconds), seconds, memory_mb()


def _one_svc_each(X: uci.Array, y: uci.Array) -> None:
    for column in X.T:
        SVC().fit(column[:, None], y)


def planted() -> None:
    def row(n: int, q: int) -> list[Any]:
        cells, own, megabytes = in_fresh_process(_fit_planted, n, q)
        X, y = _planted(n, q)
        jobs = (delayed(_one_svc_each)(part, y) for part in np.array_split(X, 20, axis=1))
        peer = timed(partial(Parallel(harness.threads()), jobs))[1]
        return [f"{n} x {q}", *cells, f"{megabytes:.0f}", duration(peer), ratio(peer / own)]

    header = ["size", *_HEADER, "peak MB", "one SVC for each column", "ratio"]
    table("Planted columns 3, 17 and 42", header, (row(*size) for size in _PLANTED))


def kernel_counts() -> None:
    """Draws the time against the kernels."""
    counts = (50, 200, 1000, 4000)
    own, peer = zip(*(_race_planted(300, q) for q in counts), strict=True)
    table(
        "Planted data, 300 rows",
        ["kernels", "time", "one SVC each"],
        zip(counts, map(duration, own), map(duration, peer), strict=True),
    )
    lines = {"smkl, best three": (counts, own), "one SVC for each column": (counts, peer)}
    harness.draw("time-against-kernels", "300 rows", "kernels", "seconds", lines)


def _race_planted(n: int, q: int) -> tuple[float, float]:
    data = _planted(n, q)
    return timed(partial(_fit, data))[1], timed(partial(_one_svc_each, *data))[1]


def gaps() -> None:
    """Draws the gap against the time, from fits under rising time limits."""

    def line(name: str, k: int) -> tuple[list[float], list[float]]:
        seconds: list[float] = []
        percents: list[float] = []
        for limit in 0.25 * 2.0 ** np.arange(7):
            fit = partial(_fit, _real(name), max_kernels=k, max_nodes=None, time_limit=limit)
            model, spent = timed(fit)
            seconds.append(spent)
            percents.append(100 * min(1, model.gap_))
            if model.status_ == "optimal":
                break
        return seconds, percents

    lines = {f"{name}, k = {k}": line(name, k) for name in ("spambase", "digits") for k in (3, 4)}
    harness.draw("gap-against-time", "One RBF for each column", "seconds", "gap, %", lines, False)


def genes() -> None:
    def row(name: str) -> list[Any]:
        data = _archive(name)
        groups = np.split(data["group_columns"], data["group_starts"][1:-1])
        fit = partial(_fit, (data["X"], data["y"]), kernels=per_group(groups))
        return [name, len(groups), *_cells(*timed(fit))]

    table("Three genes or pathways", ["data", "candidates", *_HEADER], map(row, ["colon", "p53"]))


def best_subset() -> None:
    if not importlib.util.find_spec("abess"):
        print("\nabess is not installed.")
        return
    from abess import LogisticRegression

    def row(name: str, X: uci.Array, y: uci.Array, share: float) -> list[Any]:
        labels = np.unique(y, return_inverse=True)[1]
        A, B, a, b = train_test_split(X, labels, train_size=share, stratify=y, random_state=0)
        varied = np.ptp(A, axis=0) > 0  # abess refuses constant columns.
        A, B = A[:, varied], B[:, varied]
        ours, own = timed(partial(_fit, (A, a)))
        linear = LogisticRegression(support_size=3, thread=harness.threads())
        peer = timed(partial(linear.fit, A, a))[1]
        scores = (np.mean(model.predict(B) == b) for model in (ours, linear))
        return [name, *(f"{score:.1%}" for score in scores), duration(own), duration(peer)]

    cases = [(f"planted {n} x {q}", *_planted(2 * n, q), 0.5) for n, q in _PLANTED]
    cases += [(name, *_real(name), 0.7) for name in ("spambase", "digits")]
    cases.append(("colon", _archive("colon")["X"], _archive("colon")["y"], 0.7))
    header = ["data", "smkl accuracy", "abess accuracy", "smkl time", "abess time"]
    table("Beside linear best subsets", header, (row(*case) for case in cases))


if __name__ == "__main__":
    harness.main(__doc__, proofs, sequential, planted, kernel_counts, gaps, genes, best_subset)
