"""smkl beside its peers, with equal threads and tolerances and with input checks on."""

import importlib.util
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.datasets import load_digits, make_classification, make_friedman1
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import harness
import peers
import smkl
import uci
from harness import duration, ratio, side_by_side, table
from smkl.kernels import RBF, gram, paper

Rows = Iterator[list[Any]]

_SVM_KERNELS: dict[str, dict[str, float]] = {
    "linear": {},
    "rbf": {"gamma": 0.1},
    "laplacian": {"gamma": 0.3},
}


def _race(label: str, ours: harness.Work, theirs: harness.Work, rounds: int = 5) -> list[Any]:
    own, peer = side_by_side(ours, theirs, rounds=rounds)
    return [label, duration(own), duration(peer), ratio(peer / own)]


def _svm_rows(data: dict[str, tuple[uci.Array, uci.Array]]) -> Rows:
    ratios = []
    for name, (X, y) in data.items():
        for metric, settings in _SVM_KERNELS.items():
            K = pairwise_kernels(X, metric=metric, **settings)
            own, peer = side_by_side(
                partial(smkl.core.solve_svm, K, y, 5),
                partial(SVC(kernel="precomputed", C=5).fit, K, y),
                rounds=3,
            )
            ratios.append(peer / own)
            yield [f"{name}, {metric}", duration(own), duration(peer), ratio(peer / own)]
    yield ["geometric mean", "", "", ratio(math.prod(ratios) ** (1 / len(ratios)))]


def svm() -> None:
    for seed in (None, 0, 1, 2):
        splits = {
            name: uci.paper_split(name) if seed is None else uci.random_split(name, seed)
            for name in ("mammographic", "banknote", "spambase")
        }
        table(
            "solve_svm, cold, C = 5, " + ("the paper's split" if seed is None else f"split {seed}"),
            ["problem", "smkl", "SVC", "ratio"],
            _svm_rows({name: (s.X, s.y) for name, s in splits.items()}),
        )


def _other_data() -> dict[str, tuple[uci.Array, uci.Array]]:
    digits, values = load_digits(return_X_y=True)
    X, y = make_classification(3000, 20, n_informative=10, flip_y=0.05, random_state=0)
    inputs, response = make_friedman1(2500, 15, noise=2, random_state=0)
    return {
        "digits (odd or even)": (scale(digits), 2 * (values % 2) - 1),
        "synthetic": (scale(X), 2 * y - 1),
        "Friedman 1": (scale(inputs), np.where(response > np.median(response), 1, -1)),
    }


def _one_rbf(name: str, X: uci.Array, y: uci.Array, rounds: int) -> list[Any]:
    gamma = 1 / X.shape[1]
    works = [
        partial(smkl.fit, X, y, kernels=[RBF(gamma)], C=5),
        partial(SVC(gamma=gamma, C=5, cache_size=512).fit, X, y),
    ]
    if importlib.util.find_spec("sklearnex"):
        from daal4py import daalinit
        from sklearnex.svm import SVC as IntelSVC

        daalinit(harness.threads())
        works.append(partial(IntelSVC(gamma=gamma, C=5, cache_size=512).fit, X, y))
    own, *others = side_by_side(*works, rounds=rounds)
    return [
        name,
        duration(own),
        duration(others[0]),
        duration(others[1]) if others[1:] else "not installed",
        ratio(min(others) / own),
    ]


_RBF_HEADER = ["data", "smkl", "SVC", "scikit-learn-intelex", "ratio to the faster"]


def one_kernel() -> None:
    split, (X, y) = uci.paper_split("spambase"), uci.read_adult()
    cases = [("spambase", split.X, split.y, 5), ("adult", scale(X), y, 1)]
    table(
        "One RBF kernel from features, gamma = 1/m, C = 5",
        _RBF_HEADER,
        (_one_rbf(*case) for case in cases),
    )


def d_vector() -> None:
    K = gram(paper(), uci.paper_split("spambase").X)
    random = np.random.default_rng(0)
    dense: uci.Array = random.standard_normal(size=(len(K[0]),))
    vectors = {"dense v": dense, "30% support": dense * (random.random(len(dense)) < 0.3)}

    def with_numpy(v: uci.Array) -> uci.Array:
        return (K @ v) @ v

    table(
        "d-vector, n = 3,680, q = 10",
        ["case", "smkl", "numpy", "ratio"],
        (
            _race(label, partial(smkl.core.quadratic_forms, K, v), partial(with_numpy, v))
            for label, v in vectors.items()
        ),
    )


def _mkl_rows(X: uci.Array, y: uci.Array, params: dict[str, Any]) -> Rows:
    K, start = gram(paper(), X), uci.paper_start(params["max_kernels"])
    alternating = {"solver": "alternating", "init": start, **params}
    plain = partial(peers.algorithm_1, y=y, start=start, **params)
    yield _race(
        "Algorithm 1, precomputed",
        partial(smkl.fit, K, y, kernels="precomputed", **alternating),
        partial(plain, K),
        3,
    )
    from_features = partial(smkl.fit, X, y, kernels=paper())
    own, proved, peer = side_by_side(
        partial(from_features, **alternating),
        partial(from_features, **params),
        lambda: peers.algorithm_1(peers.paper_stack(X), y, start=start, **params),
        rounds=3,
    )
    yield ["Algorithm 1, from features", duration(own), duration(peer), ratio(peer / own)]
    yield [
        f"exact ({from_features(**params).status_}), from features",
        duration(proved),
        duration(peer),
        ratio(peer / proved),
    ]


_MKL_HEADER = ["work", "smkl", "numpy + SVC Algorithm 1", "ratio"]


def mkl() -> None:
    split = uci.paper_split("spambase")
    table(
        "Sparse MKL on spambase",
        _MKL_HEADER,
        _mkl_rows(split.X, split.y, uci.parameters("spambase")),
    )


def prediction() -> None:
    split = uci.paper_split("spambase")
    ours = smkl.fit(split.X, split.y, kernels=[RBF(1 / 57)], C=5)
    theirs = SVC(gamma=1 / 57, C=5).fit(split.X, split.y)
    table(
        "Prediction, one RBF kernel",
        ["data", "smkl", "SVC", "ratio"],
        [
            _race(
                "spambase's 921 test rows",
                partial(ours.predict, split.X_test),
                partial(theirs.predict, split.X_test),
            )
        ],
    )


def two_threads() -> None:
    split, params = uci.paper_split("spambase"), uci.parameters("spambase")
    fit = partial(smkl.fit, split.X, split.y, kernels=paper(), init=uci.paper_start(5), **params)
    table(
        "Spambase from features",
        ["solver", "two threads", "one thread", "ratio"],
        (
            _race(
                solver,
                partial(fit, solver=solver, n_threads=2),
                partial(fit, solver=solver, n_threads=1),
            )
            for solver in ("exact", "alternating")
        ),
    )


def _stack_growth() -> tuple[float, int]:
    split = uci.paper_split("spambase")
    K = gram(paper(), split.X)
    before = harness.memory_mb("VmRSS")
    smkl.fit(K, split.y, kernels="precomputed", **uci.parameters("spambase"))
    return harness.memory_mb() - before, len(split.y)


def memory() -> None:
    growth, n = harness.in_fresh_process(_stack_growth)
    table(
        "Peak memory beyond a precomputed stack",
        ["data", "MB", "in n^2 doubles"],
        [["spambase", f"{growth:.0f}", f"{growth * 1e6 / 8 / n**2:.2f}"]],
    )


def other_data() -> None:
    """The same races on data from other sources than the paper."""
    data = _other_data()
    table("solve_svm on other data", ["problem", "smkl", "SVC", "ratio"], _svm_rows(data))
    table(
        "One RBF kernel on other data",
        _RBF_HEADER,
        (_one_rbf(name, X, y, 3) for name, (X, y) in data.items()),
    )
    for name, (X, y) in data.items():
        table(
            f"Sparse MKL on {name}",
            _MKL_HEADER,
            _mkl_rows(X, y, {"C": 5, "lam": 1, "max_kernels": 3}),
        )


if __name__ == "__main__":
    harness.main(
        __doc__,
        svm,
        one_kernel,
        d_vector,
        mkl,
        prediction,
        two_threads,
        memory,
        other_data,
    )
