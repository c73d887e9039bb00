"""What the bounds and the proofs cost."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.svm import SVC

import harness
import peers
import smkl
import uci
from harness import duration, ratio, side_by_side, table, timed
from smkl.kernels import RBF, gram, paper, paper50, per_feature

_SEARCH_HEADER = ["status", "objective", "root bound", "gap", "nodes", "SVM solves", "time"]


def _search_cells(model: smkl.SparseMKLClassifier, seconds: float) -> list[Any]:
    return [
        model.status_,
        f"{model.objective_:.3f}",
        f"{model.root_bound_:.3f}",
        f"{model.gap_:.3%}",
        model.n_iter_,
        model.n_svm_solves_,
        duration(seconds),
    ]


def native_bound() -> None:
    def row(name: str) -> list[Any]:
        split = uci.paper_split(name)
        bound = partial(smkl.lower_bound, gram(paper(), split.X), split.y, **uci.parameters(name))
        bound(relaxation="soc")  # Imports cvxpy.
        (own,) = side_by_side(bound)
        # SCS's own default accuracy; smkl would ask it for more, which takes longer.
        with warnings.catch_warnings(action="ignore"):
            conic, peer = timed(
                partial(bound, solver="SCS", solver_options={"eps_abs": 1e-4, "eps_rel": 1e-4})
            )
        return [
            name,
            f"{bound().value:.4f}",
            f"{conic.value:.4f}",
            duration(own),
            duration(peer),
            ratio(peer / own),
        ]

    table(
        "Relaxation (14)",
        ["data", "native", "SCS", "native time", "SCS time", "ratio"],
        map(row, ["wine", "iris"]),
    )


def fifty_kernels() -> None:
    def row(name: str) -> list[Any]:
        split = uci.paper_split(name)
        return [
            name,
            *_search_cells(
                *timed(
                    partial(smkl.fit, split.X, split.y, kernels=paper50(), **uci.parameters(name))
                )
            ),
        ]

    table("paper50(), from features", ["data", *_SEARCH_HEADER], map(row, uci.NAMES))


def single_features() -> None:
    def row(name: str, templates: list[RBF], max_kernels: int) -> list[Any]:
        split, kernels = uci.paper_split(name), per_feature(templates)
        as_given = {"standardize": False, "normalize": False}
        model, seconds = timed(
            partial(
                smkl.fit, split.X, split.y, kernels=kernels, max_kernels=max_kernels, **as_given
            )
        )
        K = np.tensordot(model.kernel_weights_, gram(kernels, split.X), 1)
        own, peer = side_by_side(
            partial(smkl.core.solve_svm, K, split.y, 1),
            partial(SVC(kernel="precomputed").fit, K, split.y),
        )
        return [
            f"{name}, q = {len(model.kernel_names_)}, k = {max_kernels}",
            *_search_cells(model, seconds),
            f"{seconds / own:,.0f} / {seconds / peer:,.0f}",
        ]

    cases = [("breastcancer", [RBF(0.5)], 3), ("ionosphere", peers.ZHU_SHI_KERNELS, 5)]
    table(
        "Gaussian kernels on single features, default budget",
        ["problem", *_SEARCH_HEADER, "time in solve_svm / SVC fits"],
        (row(*case) for case in cases),
    )


if __name__ == "__main__":
    harness.main(__doc__, native_bound, fifty_kernels, single_features)
