"""From the outputs of a classifier's machines to scores, classes and probabilities."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold

from smkl._data.samples import Samples
from smkl._status import Deadline
from smkl._types import Array, Runtime, State

_CALIBRATION_FOLDS = 5
_CALIBRATION_C = 10


def class_scores(outputs: Array, state: Mapping[str, Any]) -> Array:
    n_classes = len(state["classes_"])
    if n_classes == 2 or state["kernel_weights_"].ndim > 1:
        return outputs[:, 0] if n_classes == 2 else outputs
    votes, margins = np.zeros((2, len(outputs), n_classes))
    for output, (a, b) in zip(outputs.T, combinations(range(n_classes), 2), strict=True):
        votes[:, a] += output <= 0
        votes[:, b] += output > 0
        margins[:, a] -= output
        margins[:, b] += output
    # Squeezed below a third of a vote, the margins only break ties.
    return votes + margins / (3 * (np.abs(margins) + 1))


def predicted_classes(outputs: Array, state: Mapping[str, Any]) -> Array:
    scores = class_scores(outputs, state)
    return state["classes_"][
        (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
    ]


def calibrate(
    refit: Callable[[Samples, Deadline], State],
    samples: Samples,
    seed: int,
    runtime: Runtime,
    deadline: Deadline,
) -> Array:
    """Platt's method: logistic regression on the held-out outputs of refitted folds."""
    samples = samples[samples.kept]
    labels = np.unique(samples.y, return_inverse=True)[1]
    n_folds = min(_CALIBRATION_FOLDS, np.bincount(labels).min())
    if n_folds < 2:
        raise ValueError("probability=True needs at least 2 samples of each class")
    folds = list(StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(labels, labels))
    parts = []
    for done, (train, test) in enumerate(folds):
        predictor = refit(samples[train], deadline.share(1 / (n_folds - done)))["_predictor"]
        parts.append(predictor(samples.held_out(test, train).X, runtime))
    outputs = np.concatenate(parts)[np.argsort(np.concatenate([test for _, test in folds]))]
    center, spread = outputs.mean(axis=0), outputs.std(axis=0) + 1e-12
    weights = samples.weights / samples.weights.mean() if len(samples.weights) else 1
    # The weights carry C, as scikit-learn's own parameter for it differs between versions.
    logistic = LogisticRegression(max_iter=1000).fit(
        (outputs - center) / spread, labels, np.full(len(labels), _CALIBRATION_C) * weights
    )
    slopes = logistic.coef_.T / spread[:, None]
    table = np.vstack([slopes, logistic.intercept_ - center @ slopes])
    return table if table.shape[1] > 1 else np.column_stack([0 * table, table])
