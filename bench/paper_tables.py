"""Tables 2 to 10 of the sparse MKL paper, with the proved optimum beside Algorithm 1."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import harness
import smkl
import uci
from harness import duration, table, timed
from smkl.kernels import gram, paper, paper50

# Relaxation (18) takes minutes beyond this, and the paper has none there either.
_LARGEST_CONIC = 2000


@dataclass(frozen=True)
class Outcome:
    model: Any
    accuracy: float
    seconds: float


class Experiment:
    """One data set under the paper's split and parameters, with its kernels precomputed."""

    def __init__(self, name: str, kernels: list[smkl.kernels.Kernel]) -> None:
        self.split, self.params = uci.paper_split(name), uci.parameters(name)
        self.K, self.K_test = (
            gram(kernels, rows, self.split.X) for rows in (self.split.X, self.split.X_test)
        )

    def run(self, model: Any) -> Outcome:
        seconds = timed(partial(model.fit, self.K, self.split.y))[1]
        return Outcome(model, model.score(self.K_test, self.split.y_test), seconds)

    def algorithm_1(self, start: Any) -> Outcome:
        return self.run(
            smkl.SparseMKLClassifier(
                "precomputed", solver="alternating", init=start, random_state=0, **self.params
            )
        )

    def methods(self, start: Any) -> dict[str, Outcome]:
        C = self.params["C"]
        return {
            "EasyMKL": self.run(smkl.EasyMKLClassifier("precomputed", C=C)),
            "Average": self.run(smkl.AverageMKLClassifier("precomputed", C=C)),
            "Alignment": self.run(smkl.AlignmentMKLClassifier("precomputed", C=C)),
            "Algorithm 1": self.algorithm_1(start),
            "Exact": self.run(smkl.SparseMKLClassifier("precomputed", **self.params)),
        }

    def bound(self, relaxation: str) -> smkl.LowerBound | None:
        if relaxation == "sdp3" and len(self.split.y) > _LARGEST_CONIC:
            return None
        return smkl.lower_bound(self.K, self.split.y, relaxation=relaxation, **self.params)

    def warm_start(self, bound: smkl.LowerBound | None) -> Outcome | None:
        """What init= with the relaxation's name gives, without solving the relaxation again."""
        if bound is None:
            return None
        start = bound.kernel_weights.copy()
        start[np.argsort(-start)[self.params["max_kernels"] :]] = 0
        return self.algorithm_1(start / start.sum())


def _accuracy(outcome: Outcome) -> str:
    return f"{100 * outcome.accuracy:.1f}"


def _tabulate(title: str, results: dict[str, dict[str, Any]], cell: Callable[[Any], Any]) -> None:
    rows = (
        [name, *("-" if value is None else cell(value) for value in row.values())]
        for name, row in results.items()
    )
    table(title, ["data", *next(iter(results.values()))], rows)


def _compare(numbers: tuple[int, int, int], results: dict[str, dict[str, Outcome]]) -> None:
    _tabulate(f"Table {numbers[0]}: test accuracy, %", results, _accuracy)
    _tabulate(
        f"Table {numbers[1]}: weights above 0.001",
        results,
        lambda outcome: np.sum(outcome.model.kernel_weights_ > 1e-3),
    )
    _tabulate(
        f"Table {numbers[2]}: training time", results, lambda outcome: duration(outcome.seconds)
    )


def ten_kernels() -> None:
    experiments = ((name, Experiment(name, paper())) for name in uci.NAMES)
    _compare(
        (2, 3, 4),
        {name: e.methods(uci.paper_start(e.params["max_kernels"])) for name, e in experiments},
    )


def relaxations() -> None:
    starts, values, gaps = {}, {}, {}
    for name in uci.NAMES:
        e = Experiment(name, paper())
        bounds = {
            label: e.bound(key)
            for label, key in {
                "(16)": "soc",
                "(17)": "soc_random",
                "(18)": "sdp3",
                "(14)": "sdp",
            }.items()
        }
        starts[name] = {
            "Algorithm 1": e.algorithm_1(uci.paper_start(e.params["max_kernels"])),
            "from (18)": e.warm_start(bounds["(18)"]),
            "from (14)": e.warm_start(bounds["(14)"]),
            "Exact": e.run(smkl.SparseMKLClassifier("precomputed", **e.params)),
        }
        objectives = {
            label: outcome.model.objective_ if outcome else None
            for label, outcome in starts[name].items()
        }
        values[name] = {
            label: bound.value if bound else None for label, bound in bounds.items()
        } | objectives
        gaps[name] = {
            label: value and 100 * (1 - values[name]["(14)"] / value)
            for label, value in objectives.items()
        }
    _tabulate("Table 5: test accuracy by start, %", starts, _accuracy)
    _tabulate("Table 6: lower bounds and objectives", values, "{:.4f}".format)
    _tabulate("Table 7: gap to (14), % of the objective", gaps, "{:.2f}".format)


def fifty_kernels() -> None:
    _compare(
        (8, 9, 10), {name: Experiment(name, paper50()).methods("random") for name in uci.NAMES}
    )


if __name__ == "__main__":
    # The baselines take in the sigmoid kernels and the unscaled polynomials, as the paper's do.
    warnings.simplefilter("ignore", smkl.IndefiniteKernelWarning)
    harness.main(__doc__, ten_kernels, relaxations, fifty_kernels)
