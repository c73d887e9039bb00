"""From log risks to hazards, survival curves and scores."""

from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import require_memory
from smkl._data.survival import cox_task
from smkl._types import Array


def breslow(y: Array, weights: Array, risks: Array) -> tuple[Array, Array, Array]:
    """The distinct times, each sample's place among them, and the log of the hazard at each."""
    times, places = np.unique(y["time"], return_inverse=True)
    return times, places, _core.Task(places, weights, "cox", events=y["event"]).log_hazards(risks)


def deviances(y: Array, weights: Array, risks: Array) -> Array:
    """Each sample's part of the partial likelihood. The expected events add up to a constant, but
    charge each sample for its place in the risk sets, which steadies a comparison of two models."""
    _, places, hazards = breslow(y, weights, risks)
    expected = np.exp(risks + np.logaddexp.accumulate(hazards)[places])
    return expected - np.where(y["event"], risks + hazards[places], 0)


def concordance(y: Array, weights: Array, risks: Array) -> float:
    in_order, compared = cox_task(y, weights).concordance(risks)
    if not compared:
        raise ValueError(
            "Harrell's C needs an event that some other sample outlives, and y has none"
        )
    return in_order / compared


class Curves(np.ndarray):
    """An array whose rows can also be called with times, as scikit-survival's scorers do."""

    times: Array

    def __array_finalize__(self, source: Any) -> None:
        self.times = getattr(source, "times", np.empty(0))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __call__(self, times: Any) -> Array:
        places = np.searchsorted(self.times, times, side="right")
        return np.insert(np.asarray(self), 0, 1, axis=-1)[..., places]


def survival_curves(known: Array, log_hazard: Array, risks: Array, times: Array | None) -> Array:
    if times is not None:
        log_hazard = np.r_[-np.inf, log_hazard][np.searchsorted(known, times, side="right")]
    require_memory(
        8.0 * len(risks) * len(log_hazard), "This table of survival curves", "Pass fewer times."
    )
    table = np.add.outer(risks, log_hazard)
    with np.errstate(over="ignore"):
        np.exp(np.negative(np.exp(table, out=table), out=table), out=table)
    if times is not None:
        return table
    curves = table.view(Curves)
    curves.times = known
    return curves


def kaplan_meier(y: Array) -> tuple[Array, Array]:
    times, _, hazards = breslow(y, np.empty(0), np.zeros(len(y)))
    return times, np.cumprod(np.maximum(0, -np.expm1(hazards)))
