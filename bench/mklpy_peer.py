"""Runs MKLpy 0.6, an optional peer, in a process of its own and under a time cap."""

import importlib.util
import statistics
import warnings
from typing import Any

from sklearn.svm import SVC

import smkl
import uci
from harness import duration, in_fresh_process, ratio, timed

CAP_SECONDS = 120


def is_installed() -> bool:
    if importlib.util.find_spec("MKLpy") is None:
        print("\nSkipped: MKLpy is not installed; see docs/benchmarks.md")
        return False
    return True


def _fit(method: str, name: str, kernels: list[int], C: float) -> float:
    import torch
    from MKLpy import algorithms

    warnings.simplefilter("ignore")
    split = uci.paper_split(name)
    stack = list(
        torch.from_numpy(smkl.kernels.gram([smkl.kernels.paper()[j] for j in kernels], split.X))
    )
    labels = torch.from_numpy(split.y)
    settings: dict[str, Any] = {"lam": 0.1} if method == "EasyMKL" else {}

    def fit() -> None:
        getattr(algorithms, method)(learner=SVC(C=C), **settings).fit(stack, labels)

    first = timed(fit)[1]
    return first if first > 5 else statistics.median(timed(fit)[1] for _ in range(5))


def seconds(method: str, name: str, kernels: list[int], C: float) -> float | None:
    """The time to fit on some of the paper's kernels, precomputed, or None past the cap."""
    # The margin covers the imports and the kernel matrices.
    return in_fresh_process(_fit, method, name, kernels, C, cap=CAP_SECONDS + 30)


def cells(peer: float | None, own: float) -> list[str]:
    """The peer's time and its ratio to ours, for a table."""
    if peer is None:
        return [f"over {CAP_SECONDS} s", f"over {ratio(CAP_SECONDS / own)}"]
    return [duration(peer), ratio(peer / own)]
