"""Samples as the core's tasks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from smkl import _core
from smkl._checks import as_vector
from smkl._data.survival import cox_task
from smkl._data.targets import encode_labels, loss_weights
from smkl._problem.samples import Samples
from smkl._problem.training import Training
from smkl._types import Array, Runtime

Tasks: TypeAlias = list[_core.Task]


@dataclass(frozen=True)
class Problem:
    """A training set as the core sees it. Each group of tasks shares its kernel weights."""

    samples: Samples
    training: Training
    groups: list[Tasks]
    labels: Array  # The class of each sample that has weight, or 0 in regression.
    pose_again: Callable[[Samples, Runtime], "Problem"]  # For workers, as the rest does not pickle.
    classes: Array | None = None

    @property
    def loss(self) -> str:
        return self.groups[0][0].loss


def pose_classification(
    samples: Samples,
    runtime: Runtime,
    class_weight: object = None,
    multiclass: str = "shared",
    loss: str = "hinge",
) -> Problem:
    classes, labels = encode_labels(samples.y)
    weights = loss_weights(classes, labels, samples.weights, class_weight)
    labels, weights = labels[samples.kept], weights[samples.kept] if len(weights) else weights
    if len(classes) == 2 or (multiclass, loss) == ("shared", "hinge"):
        groups = [_core.one_vs_one(labels, weights, loss)]
    elif multiclass == "shared":
        groups = [_core.one_vs_rest(labels, weights, "softmax")]
    else:
        groups = [[task] for task in _core.one_vs_rest(labels, weights, loss)]
    again = partial(
        pose_classification, class_weight=class_weight, multiclass=multiclass, loss=loss
    )
    return Problem(samples, samples.train(runtime), groups, labels, again, classes)


def pose_regression(samples: Samples, runtime: Runtime, epsilon: float, loss: str) -> Problem:
    y = as_vector(samples.y.ravel(), "y").reshape(len(samples.y), -1)[samples.kept]
    weights = samples.kept_weights
    if loss == "poisson" and (y.min() < 0 or not y.any()):
        raise ValueError(
            "The Poisson loss needs counts or rates that are at least 0, and not all 0, but "
            + (f"y holds {y.min():g}" if y.any() else "y is 0 throughout")
        )
    return Problem(
        samples,
        samples.train(runtime),
        [[_core.Task(column, weights, loss, epsilon) for column in np.ascontiguousarray(y.T)]],
        np.zeros(len(y), dtype=int),
        partial(pose_regression, epsilon=epsilon, loss=loss),
    )


def pose_survival(samples: Samples, runtime: Runtime) -> Problem:
    y = samples.y[samples.kept]
    if not y["event"].any():
        raise ValueError(
            "y holds no event, as every time with weight is censored, so there is nothing to learn "
            "from. The event must be True or 1 where it was seen."
        )
    task = cox_task(y, samples.kept_weights)
    return Problem(samples, samples.train(runtime), [[task]], np.zeros(len(y), int), pose_survival)
