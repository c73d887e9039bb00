"""Classes, votes and probabilities, for every classifier."""

import copy
import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.metaestimators import available_if

from smkl import _core
from smkl._checks import draw_seed
from smkl._data.targets import encode_labels, loss_weights
from smkl._estimators.base import Samples
from smkl._estimators.machines import MachineEstimator, Problem
from smkl._types import Array

_CALIBRATION_FOLDS = 5


def _has_probabilities(model: "BaseClassifier") -> bool:
    if not model.probability:
        raise AttributeError("Probabilities need a fit with probability=True")
    return True


@dataclass(repr=False, eq=False, kw_only=True)
class BaseClassifier(ClassifierMixin, MachineEstimator):
    class_weight: dict[Any, float] | str | None = None
    multiclass: str = "shared"
    probability: bool = False

    def decision_function(self, X: Any) -> Array:
        """Shape (n,) for two classes, positive for ``classes_[1]``; otherwise (n, n_classes)."""
        return self._scores(self._outputs(X))

    def predict(self, X: Any) -> Array:
        """The class of each sample, in the labels of the fit."""
        return self._predictions(self._outputs(X))

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> Array:
        """Calibrated probabilities. Near the boundary they can disagree with `predict`."""
        outputs = self._outputs(X)
        if not hasattr(self, "_calibration"):
            raise AttributeError("The model was fitted without probability=True; fit it again")
        return softmax(outputs @ self._calibration[:-1] + self._calibration[-1], axis=1)

    @property
    def _is_pairwise(self) -> bool:
        return len(self.classes_) > 2 and self.kernel_weights_.ndim == 1

    def _scores(self, outputs: Array) -> Array:
        if not self._is_pairwise:
            return outputs[:, 0] if outputs.shape[1] == 1 else outputs
        votes, margins = np.zeros((2, len(outputs), len(self.classes_)))
        for output, (a, b) in zip(
            outputs.T, combinations(range(len(self.classes_)), 2), strict=True
        ):
            votes[:, a] += output <= 0
            votes[:, b] += output > 0
            margins[:, a] -= output
            margins[:, b] += output
        # Squeezed below a third of a vote, the margins only break ties.
        return votes + margins / (3 * (np.abs(margins) + 1))

    def _predictions(self, outputs: Array) -> Array:
        scores = self._scores(outputs)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def _default_score(self, outputs: Array, held_out: Samples) -> float:
        return float(
            np.average(self._predictions(outputs) == held_out.y, weights=held_out.sample_weight)
        )

    def _pose(self, samples: Samples) -> Problem:
        self.classes_, labels = encode_labels(samples.y)
        weights = loss_weights(self.classes_, labels, samples.weights, self.class_weight)
        kept = samples.kept
        labels, weights = labels[kept], weights[kept] if len(weights) else weights
        if self.multiclass == "shared" or len(self.classes_) == 2:
            groups = [_core.one_vs_one(labels, weights)]
        else:
            groups = [
                [_core.Task(np.where(labels == c, 1.0, -1.0), weights, None)]
                for c in range(len(self.classes_))
            ]
        return Problem(self._train(samples), groups, kept, len(samples.y), labels)

    def _lay_out(self, labels: Array, by_class: Array) -> None:
        n_classes = len(self.classes_)
        self.n_support_ = np.bincount(labels, minlength=n_classes)
        if not self._is_pairwise:
            super()._lay_out(labels, by_class)
            return
        # SVC's layout, in which the first class of a pair is the positive one.
        predictor = self._predictor
        table = np.zeros((n_classes - 1, len(labels)))
        for (a, b), support, coefficients in zip(
            combinations(range(n_classes), 2),
            predictor.supports,
            predictor.coefficients,
            strict=True,
        ):
            table[np.where(labels[support] == a, b - 1, a), support] = -coefficients
        self.dual_coef_ = table[:, by_class]
        self.intercept_ = -predictor.intercepts

    def _summary_rows(self) -> list[str]:
        if self.kernel_weights_.ndim == 1:
            return super()._summary_rows()
        pairs = zip(self.classes_, self.kernel_weights_, strict=True)
        return [
            row
            for label, weights in pairs
            for row in (f" class {label}", *self._weight_rows(weights))
        ]

    def _calibrate(self, samples: Samples) -> None:
        """Platt's method: logistic regression on the held-out outputs of refitted folds."""
        if not self.probability:
            return
        samples = samples[samples.kept]
        refit = copy.copy(self).set_params(probability=False, verbose=0)
        labels = np.searchsorted(self.classes_, samples.y)
        n_folds = min(_CALIBRATION_FOLDS, np.bincount(labels).min())
        if n_folds < 2:
            raise ValueError("probability=True needs at least 2 samples of each class")
        outputs = np.empty((len(labels), len(self.intercept_)))
        for train, test in StratifiedKFold(
            n_folds, shuffle=True, random_state=draw_seed(self.random_state)
        ).split(labels, labels):
            with warnings.catch_warnings(action="ignore"):
                refit._fit(samples[train])
            outputs[test] = refit._predictor(samples.held_out(test, train).X, self._runtime)
        center, spread = outputs.mean(axis=0), outputs.std(axis=0) + 1e-12
        weights = samples.weights / samples.weights.mean() if len(samples.weights) else None
        logistic = LogisticRegression(C=10, max_iter=1000).fit(
            (outputs - center) / spread, labels, weights
        )
        slopes = logistic.coef_.T / spread[:, None]
        table = np.vstack([slopes, logistic.intercept_ - center @ slopes])
        self._calibration = table if table.shape[1] > 1 else np.column_stack([0 * table, table])
