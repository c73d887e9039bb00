"""The other methods: beside each other, and beside their peers."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from sklearn.preprocessing import scale

import harness
import mklpy_peer
import peers
import smkl
import uci
from harness import duration, ratio, side_by_side, table, timed
from smkl.kernels import RBF, gram, paper

_METHODS: dict[str, Any] = {
    "sparse": smkl.SparseMKLClassifier,
    "support kernel": smkl.SupportKernelClassifier,
    "0/1 loss": smkl.ZeroOneMKLClassifier,
    "geometric": smkl.GeometricMKLClassifier,
    "average": smkl.AverageMKLClassifier,
    "EasyMKL": smkl.EasyMKLClassifier,
    "alignment": smkl.AlignmentMKLClassifier,
    "l2 norm": smkl.LpMKLClassifier,
}


def _trial(method: Any, split: uci.Split) -> list[float]:
    with warnings.catch_warnings(action="ignore"):
        model, seconds = timed(partial(method().fit, split.X, split.y))
    return [
        model.score(split.X_test, split.y_test),
        np.sum(model.kernel_weights_ > 1e-3),
        seconds,
        model.status_ in ("stalled", "max_iter"),
    ]


def overview() -> None:
    def cell(values: uci.Array) -> str:
        return f"{values[0]:.1%}, {values[1]:.1f}, {duration(values[2])}{'*' if values[3] else ''}"

    def rows() -> Iterator[list[Any]]:
        means = []
        for name in uci.NAMES:
            splits = [
                uci.random_split(name, seed) for seed in range(2 if name == "spambase" else 5)
            ]
            means.append(
                [
                    np.mean([_trial(method, s) for s in splits], axis=0)
                    for method in _METHODS.values()
                ]
            )
            yield [name, *map(cell, means[-1])]
        yield ["mean", *map(cell, np.mean(means, axis=0))]

    table(
        "Accuracy, kernels used and time (* some fits did not converge)",
        ["data", *_METHODS],
        rows(),
    )


def _cone_program(K: uci.Array, y: uci.Array) -> float:
    alpha, gamma = cp.Variable(len(y), nonneg=True), cp.Variable()
    constraints = [alpha <= 1, y @ alpha == 0]
    for values, vectors in zip(*np.linalg.eigh(K), strict=True):
        kept = values > 1e-10 * values[-1]
        constraints.append(
            cp.norm((vectors[:, kept] * np.sqrt(values[kept]) * y[:, None]).T @ alpha) <= gamma
        )
    return cp.Problem(cp.Maximize(cp.sum(alpha) - gamma**2 / 2), constraints).solve("CLARABEL")


def _ionosphere() -> tuple[uci.Array, uci.Array]:
    split = uci.random_split("ionosphere", 0, 0.7)
    return gram(peers.ZHU_SHI_KERNELS, split.X), split.y


_PEER_HEADER = ["smkl objective", "peer objective", "smkl", "peer", "ratio"]


def support_kernel() -> None:
    K, y = _ionosphere()
    fit = partial(smkl.SupportKernelClassifier("precomputed").fit, K, y)
    (own,), (value, peer) = side_by_side(fit), timed(partial(_cone_program, K, y))
    table(
        "Support kernel machine beside cvxpy and Clarabel, ionosphere",
        _PEER_HEADER,
        [
            [
                f"{fit().objective_:.4f}",
                f"{value:.4f}",
                duration(own),
                duration(peer),
                ratio(peer / own),
            ]
        ],
    )

    X, labels = uci.read_adult()
    X, sizes, times = scale(X), [500, 1000, 2000, 4000, 8000], []

    def row(n: int) -> list[Any]:
        model = smkl.SupportKernelClassifier(
            [RBF(gamma, per_column=True) for gamma in (0.25, 1, 4, 16)]
        )
        times.append(timed(partial(model.fit, X[:n], labels[:n]))[1])
        return [n, model.status_, model.n_iter_, duration(times[-1])]

    table(
        "Support kernel machine on adult, four RBF kernels",
        ["rows", "status", "steps", "time"],
        map(row, sizes),
    )
    print(f"\nTime grows as n^{np.polyfit(np.log(sizes), np.log(times), 1)[0]:.2f}")


def zero_one() -> None:
    def row(name: str) -> list[Any]:
        splits = [uci.random_split(name, seed) for seed in range(1 if name == "spambase" else 5)]
        own, peer = (
            np.mean([_trial(_METHODS[method], split) for split in splits], axis=0)
            for method in ("0/1 loss", "support kernel")
        )
        times = duration(own[2]), duration(peer[2]), f"{own[2] / peer[2]:.2f}"
        return [name, not own[3], f"{own[0]:.1%}", f"{peer[0]:.1%}", *times]

    header = ["data", "converged", "accuracy", "peer's", "time", "peer's", "ratio"]
    table("The 0/1 loss beside the support kernel machine", header, map(row, uci.NAMES))


def admm() -> None:
    K, y = _ionosphere()
    ours, plain = (
        partial(smkl.ZeroOneMKLClassifier("precomputed", solver="admm").fit, K, y),
        partial(peers.zero_one_admm, K, y, 1),
    )
    own, peer = side_by_side(ours, plain, rounds=3)
    table(
        "0/1-loss ADMM beside numpy, ionosphere",
        _PEER_HEADER,
        [
            [
                f"{ours().objective_:.4f}",
                f"{plain()[1]:.4f}",
                duration(own),
                duration(peer),
                ratio(peer / own),
            ]
        ],
    )


def baselines() -> None:
    def row(name: str, method: str, peer_method: str) -> list[Any]:
        split = uci.paper_split(name)
        K = gram([paper()[j] for j in uci.SEMIDEFINITE], split.X)
        (own,) = side_by_side(
            partial(_METHODS[method]("precomputed", C=5).fit, K, split.y), rounds=3
        )
        return [
            name,
            method,
            duration(own),
            *mklpy_peer.cells(mklpy_peer.seconds(peer_method, name, uci.SEMIDEFINITE, 5), own),
        ]

    if mklpy_peer.is_installed():
        pairs = [("EasyMKL", "EasyMKL"), ("alignment", "CKA")]
        table(
            "Baselines beside MKLpy 0.6, eight kernels",
            ["data", "method", "smkl", "MKLpy", "ratio"],
            (row(name, *pair) for name in ("banknote", "spambase") for pair in pairs),
        )


def products() -> None:
    def row(n_inputs: int) -> list[Any]:
        X, y, _ = peers.monomial_task(n_inputs, 1500, seed=0)
        cells: list[Any] = [n_inputs, f"{(n_inputs + 1) * (n_inputs + 2) * (n_inputs + 3) // 6:,}"]
        for prune in (False, True):
            model = smkl.ProductKernelRegressor(prune=prune, standardize=False, random_state=0)
            seconds = timed(partial(model.fit, X[:500], y[:500]))[1]
            cells.append(
                f"{np.mean((model.predict(X[500:]) - y[500:]) ** 2):.1e}, {duration(seconds)}"
            )
        return cells

    table(
        "Ten planted monomials, 500 rows: test MSE and time",
        ["inputs", "products", "unpruned", "pruned"],
        map(row, (10, 20, 50, 100)),
    )


if __name__ == "__main__":
    harness.main(__doc__, overview, support_kernel, zero_one, admm, baselines, products)
