"""Everyday use: untuned accuracy, large and sparse data, tuning, and growth."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp
from joblib import Parallel, delayed, parallel_config
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import harness
import peers
import smkl
import uci
from harness import duration, in_fresh_process, memory_mb, ratio, table, timed
from smkl.kernels import paper, per_feature, per_group

_PAPER_GRID = {
    "Cs": (5, 10, 50, 100),
    "lams": (0.01, 0.1, 1, 10, 100),
    "max_kernels": (1, 2, 3, 4, 5),
}


def accuracy() -> None:
    def rows() -> Iterator[list[Any]]:
        means = []
        for name in uci.NAMES:
            splits = [uci.random_split(name, seed) for seed in range(10)]
            models = [smkl.SparseMKLClassifier(), SVC()]
            means.append(
                [
                    np.mean([model.fit(s.X, s.y).score(s.X_test, s.y_test) for s in splits])
                    for model in models
                ]
            )
            yield [name, *(f"{mean:.1%}" for mean in means[-1])]
        yield ["mean", *(f"{mean:.2%}" for mean in np.mean(means, axis=0))]

    table("Untuned test accuracy, 10 random 80/20 splits", ["data", "smkl.fit", "SVC()"], rows())


def _fit_adult(model: Any) -> list[Any]:
    X, y = uci.read_adult()
    X = scale(X)
    seconds = timed(partial(model.fit, X, y))[1]
    return [getattr(model, "status_", ""), duration(seconds), f"{memory_mb():.0f}"]


def adult() -> None:
    models = {
        "smkl.fit, 8 kernels": smkl.SparseMKLClassifier(),
        "SVC, one RBF kernel": SVC(cache_size=512),
    }
    table(
        "Adult, 32,561 rows",
        ["model", "status", "time", "peak MB"],
        ([label, *in_fresh_process(_fit_adult, model)] for label, model in models.items()),
    )


def single_cell_data() -> tuple[Any, uci.Array, dict[str, uci.Array], list[str]]:
    """Sparse log counts for 5,000 cells, where three of 50 overlapping pathways set the label."""
    random = np.random.default_rng(0)
    n_cells, n_genes = 5000, 36_000
    groups = {
        f"pathway {g}": random.choice(n_genes, random.integers(100, 800), replace=False)
        for g in range(50)
    }
    planted = ["pathway 7", "pathway 23", "pathway 41"]
    activity = random.standard_normal((n_cells, 3))
    rates = random.lognormal(-3.5, 1.2, n_genes)
    blocks = []
    for cells in np.split(activity, 50):
        boost = np.ones((len(cells), n_genes))
        for level, name in zip(cells.T, planted, strict=True):
            boost[:, groups[name][::2]] *= np.exp(0.6 * level)[:, None]
        blocks.append(sp.csr_array(np.log1p(random.poisson(rates * boost))))
    return sp.vstack(blocks, format="csr"), activity.sum(axis=1) > 0, groups, planted


def _single_cell_job() -> list[Any]:
    X, y, groups, planted = single_cell_data()
    model, seconds = timed(partial(smkl.fit, X, y, kernels=per_group(groups)))
    found = {model.kernel_names_[j] for j in model.chosen_kernels_} & set(planted)
    return [
        f"{X.nnz / np.prod(X.shape):.1%}",
        f"{len(found)} of 3",
        model.status_,
        duration(seconds),
        f"{memory_mb():.0f}",
    ]


def single_cell() -> None:
    table(
        "Synthetic single-cell job: 5,000 x 36,000, 50 groups",
        ["nonzeros", "planted groups found", "status", "time", "peak MB"],
        [in_fresh_process(_single_cell_job)],
    )


def _plain_fold(whole: uci.Array, y: uci.Array, train: uci.Array, test: uci.Array) -> list[float]:
    K, K_test = (np.ascontiguousarray(whole[:, rows[:, None], train]) for rows in (train, test))
    random = np.random.default_rng(0)
    scores = []
    for C, lam, k in product(*_PAPER_GRID.values()):
        weights, _, svc = peers.algorithm_1(
            K, y[train], C, lam, int(k), (random.permutation(10) < k) / k
        )
        scores.append(np.mean(svc.predict(peers.combine(K_test, weights)) == y[test]))
    return scores


def grid() -> None:
    """Both sides spread the folds over as many one-thread processes as there are threads."""
    split = uci.paper_split("ionosphere")
    folds = list(StratifiedKFold(10, shuffle=True, random_state=0).split(split.X, split.y))

    def plain(some_folds: Any) -> Any:
        whole = peers.paper_stack(split.X)
        return Parallel()(delayed(_plain_fold)(whole, split.y, *fold) for fold in some_folds)

    with parallel_config("loky", n_jobs=harness.threads(), inner_max_num_threads=1):
        plain(folds[: harness.threads()])  # Starts the workers.
        scores, peer = timed(partial(plain, folds))
        rows = [
            ["numpy + SVC Algorithm 1", f"{np.mean(scores, axis=0).max():.1%}", duration(peer), ""]
        ]
        for solver in ("alternating", "exact"):
            model = smkl.SparseMKLClassifierCV(
                paper(), solver=solver, cv=folds, random_state=0
            ).set_params(**_PAPER_GRID)
            (own,) = harness.side_by_side(partial(model.fit, split.X, split.y), rounds=3)
            rows.append(
                [
                    f"SparseMKLClassifierCV, {solver}",
                    f"{model.best_score_:.1%}",
                    duration(own),
                    ratio(peer / own),
                ]
            )
    table(
        "The paper's 100-point, 10-fold grid on ionosphere",
        ["method", "best score", "time", "ratio"],
        rows,
    )


def _grow(n_rows: int, n_kernels: int) -> list[Any]:
    random = np.random.default_rng(0)
    X = random.standard_normal((n_rows, n_kernels))
    y = np.sin(2 * X[:, 0]) + X[:, 1] ** 2 + X[:, 2] + 0.5 * random.standard_normal(n_rows) > 1
    before = memory_mb("VmRSS")
    model, seconds = timed(partial(smkl.fit, X, y, kernels=per_feature()))
    return [
        f"{n_rows:,}",
        n_kernels,
        model.status_,
        duration(seconds),
        f"{memory_mb() - before:.0f}",
        f"{8e-6 * n_kernels * n_rows**2:,.0f}",
    ]


def growth() -> None:
    sizes = [(2000, 10), (2000, 100), (2000, 1000)]
    table(
        "Growth, one RBF kernel for each feature",
        ["rows", "kernels", "status", "time", "MB used", "MB as a stack"],
        (in_fresh_process(_grow, *size) for size in sizes),
    )


if __name__ == "__main__":
    harness.main(__doc__, accuracy, adult, single_cell, grid, growth)
