"""Scoring a grid on one fold."""

import inspect
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.metrics import d2_tweedie_score, r2_score

from smkl import _core
from smkl._estimators.parts import finish_point, fitted, solve_grid
from smkl._model.landmarks import machines_of
from smkl._model.state import State
from smkl._model.votes import outputs_on, predicted_classes
from smkl._problem.samples import Samples
from smkl._solvers.point import Point
from smkl._status import Deadline, warn
from smkl._types import Array, Runtime

# A fold is scored by its model, which a long proof seldom changes.
_PROOF_EFFORT = 0.05


def takes_weights(scorer: Any) -> bool:
    """Whether a scorer gets the sample weights, by the rules of `GridSearchCV`."""
    if get_config()["enable_metadata_routing"] and hasattr(scorer, "get_metadata_routing"):
        request = scorer.get_metadata_routing().score.requests.get("sample_weight")
        if request is False:
            return False
        if isinstance(request, str) and request != "sample_weight":
            warn(
                f"The scorer asks for {request!r}, which fit does not take, so it gets no weights."
            )
            return False
        if request:
            return True
    if "sample_weight" in inspect.signature(getattr(scorer, "_score_func", scorer)).parameters:
        return True
    warn(f"The scorer {scorer!r:.80} takes no sample_weight, so the folds are scored without it.")
    return False


def _default_score(state: State, held_out: Samples, runtime: Runtime) -> float:
    """`score`, without the input checks that would dominate a grid of small fits."""
    outputs = outputs_on(held_out, state, runtime)
    if state.get("link_") == "log":
        rates = np.exp(outputs[:, 0])
        return d2_tweedie_score(held_out.y, rates, sample_weight=held_out.sample_weight, power=1)
    if "classes_" not in state:
        return float(r2_score(held_out.y, outputs, sample_weight=held_out.sample_weight))
    right = predicted_classes(outputs, state) == held_out.y
    return float(np.average(right, weights=held_out.sample_weight))


def _fingerprint(results: list[_core.MklResult]) -> tuple[Any, ...]:
    """Equal for points that gave the very same model."""
    return tuple(
        (result.weights.tobytes(), machine.coefficients.tobytes(), machine.intercept)
        for result in results
        for machine in machines_of(result)
    )


def score_fold(
    estimator: Any,
    samples: Samples,
    deadline: Deadline,
    split: tuple[Array, Array],
    grid: list[Point],
    scorer: Any,
    weighted: bool,
    frame: Any,
) -> tuple[list[float], int]:
    """Each point's score, and how many models stalled. A scorer gets `frame`, or else the stack."""
    problem, solved = solve_grid(estimator, samples[split[0]], grid, deadline, _PROOF_EFFORT)
    held_out = samples.held_out(split[1], split[0])
    weighting = {"sample_weight": held_out.weights} if weighted else {}
    known: dict[Any, float] = {}
    scores = []
    stalled = 0
    for index, (point, results) in enumerate(zip(grid, solved, strict=True)):
        # A user's own function may look at the parameters as well as the predictions.
        key = _fingerprint(results) if scorer is None or hasattr(scorer, "_score_func") else index
        if key not in known:
            left = deadline.share(1 / (len(grid) - index))
            state = finish_point(estimator, point, problem, results, left).state
            stalled += state["status_"] == "stalled"
            if scorer is None:
                known[key] = _default_score(state, held_out, problem.training.runtime)
            else:
                model = fitted(estimator, state, **point._asdict())
                known[key] = scorer(
                    model, held_out.X if frame is None else frame, held_out.y, **weighting
                )
        scores.append(known[key])
    return scores, stalled
