"""From the outputs of a classifier's machines to scores, classes and probabilities."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.special import expit, log_expit, softmax
from sklearn.linear_model import LogisticRegression

from smkl._model.state import State, has_pairs
from smkl._problem.folds import calibration_splits
from smkl._problem.samples import Samples
from smkl._status import Deadline, Notice
from smkl._types import Array, Runtime

_CALIBRATION_C = 10
_RARE = 2 / 3  # Of the commonest class. Class weights would do little for one above that.
_FIRST_LOOK = 32  # Samples of each rare class. They usually show that it is predicted.


def class_scores(outputs: Array, state: State) -> Array:
    n_classes = len(state["classes_"])
    if not has_pairs(state):
        return outputs[:, 0] if n_classes == 2 else outputs
    votes, margins = np.zeros((2, len(outputs), n_classes))
    for output, (a, b) in zip(outputs.T, combinations(range(n_classes), 2), strict=True):
        votes[:, a] += output <= 0
        votes[:, b] += output > 0
        margins[:, a] -= output
        margins[:, b] += output
    # Squeezed below a third of a vote, the margins only break ties.
    return votes + margins / (3 * (np.abs(margins) + 1))


def predicted_classes(outputs: Array, state: State) -> Array:
    scores = class_scores(outputs, state)
    return state["classes_"][
        (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
    ]


def probabilities(outputs: Array, state: State) -> Array:
    if (table := state.get("_calibration")) is not None:
        return softmax(outputs @ table[:-1] + table[-1], axis=1)
    if "link_" not in state:
        raise AttributeError("The model was fitted without probability=True; fit it again")
    if outputs.shape[1] == 1:
        return expit(outputs * [-1, 1])
    return softmax(outputs if state["link_"] == "softmax" else log_expit(outputs), axis=1)


def outputs_on(samples: Samples, state: State, runtime: Runtime) -> Array:
    """Without warnings, as the samples are a part of the user's own training set."""
    predictor = state["_predictor"]
    return predictor(predictor.read(samples.X, []), runtime)


def unpredicted_classes(samples: Samples, state: State, runtime: Runtime) -> list[Notice]:
    """The hinge can do best by giving a rare class up."""
    if "classes_" not in state or "link_" in state:
        return []
    kept, everything = samples.kept, np.arange(len(samples.y))
    labels = np.searchsorted(state["classes_"], samples.y[kept])
    totals = np.bincount(labels, samples.kept_weights if len(samples.weights) else None)
    if not len(rare := np.flatnonzero(totals < _RARE * totals.max())):
        return []
    lacking, by_class = state["classes_"][rare], [kept[labels == c] for c in rare]
    first = np.concatenate([rows[:: 1 + len(rows) // _FIRST_LOOK] for rows in by_class])
    for rows in (first, kept):
        outputs = outputs_on(samples.held_out(rows, everything), state, runtime)
        if not len(lacking := lacking[~np.isin(lacking, predicted_classes(outputs, state))]):
            return []
    return [
        Notice(
            f"The model never predicts the class {lacking.tolist()[0]!r} on its training rows, so "
            'it may rank that class badly too. Pass class_weight="balanced", or raise C. '
            'SparseMKLClassifier(loss="logistic") ranks rare classes well.'
        )
    ]


def calibrate(
    refit: Callable[[Samples, Deadline], State],
    samples: Samples,
    seed: int,
    runtime: Runtime,
    deadline: Deadline,
) -> Array:
    """Platt's method: logistic regression on the held-out outputs of refitted folds."""
    folds, parts = calibration_splits(samples, seed), []
    for done, (train, test) in enumerate(folds):
        state = refit(samples[train], deadline.share(1 / (len(folds) - done)))
        parts.append(outputs_on(samples.held_out(test, train), state, runtime))
    order = np.argsort(rows := np.concatenate([test for _, test in folds]), kind="stable")
    outputs, rows = np.concatenate(parts)[order], rows[order]
    labels = np.unique(samples.y[rows], return_inverse=True)[1]
    center, spread = outputs.mean(axis=0), outputs.std(axis=0) + 1e-12
    weights = samples.weights[rows] / samples.weights[rows].mean() if len(samples.weights) else 1
    # The weights carry C, as scikit-learn's own parameter for it differs between versions.
    logistic = LogisticRegression(max_iter=1000).fit(
        (outputs - center) / spread, labels, np.full(len(labels), _CALIBRATION_C) * weights
    )
    slopes = logistic.coef_.T / spread[:, None]
    table = np.vstack([slopes, logistic.intercept_ - center @ slopes])
    return table if table.shape[1] > 1 else np.column_stack([0 * table, table])
