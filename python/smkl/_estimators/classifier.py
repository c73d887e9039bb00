"""What every classifier shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.metaestimators import available_if

from smkl import _core
from smkl._checks import RULES, one_of, runtime_for
from smkl._data.features import as_plain
from smkl._data.new_samples import in_order_of_views
from smkl._data.targets import unboxed
from smkl._estimators.base import BaseMKL
from smkl._estimators.parts import Fit, calibrated, pose
from smkl._model.attributes import machine_state
from smkl._model.review import review
from smkl._model.state import State, state_of
from smkl._model.votes import class_scores, predicted_classes, probabilities
from smkl._problem.problem import Problem, Tasks, pose_classification
from smkl._problem.samples import Samples
from smkl._status import Deadline, Listener, progress_bar
from smkl._types import Array


def _has_probabilities(model: "BaseClassifier") -> bool:
    if not (model.probability or model.loss == "logistic"):
        raise AttributeError("Probabilities need a fit with probability=True, or the logistic loss")
    return True


@dataclass(repr=False, eq=False, kw_only=True)
class BaseClassifier(ClassifierMixin, BaseMKL):
    class_weight: dict[Any, float] | str | None = None
    multiclass: str = "shared"
    probability: bool = False

    loss = "hinge"
    _rules = RULES | {"loss": one_of("hinge", "logistic")}

    def decision_function(self, X: Any) -> Array:
        """Score the classes.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n,) or (n, n_classes)
            For two classes, positive values stand for ``classes_[1]``.
        """
        return class_scores(self._outputs(X), state_of(self))

    def predict(self, X: Any) -> Array:
        """Predict classes.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n,)
            The labels.
        """
        return predicted_classes(self._outputs(X), state_of(self))

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> Array:
        """Estimate probabilities, under the logistic loss or with ``probability=True``.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n, n_classes)
            With ``probability=True`` they can disagree with `predict` near the boundary.
        """
        return probabilities(self._outputs(X), state_of(self))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Measure the accuracy. As in `fit`, a Series beside views is aligned by its index.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.
        y : array of shape (n,)
            What should be predicted.
        sample_weight : array of shape (n,) or None, default=None
            The weight of each sample.

        Returns
        -------
        float
            The score.
        """
        X, y, sample_weight = in_order_of_views(X, y, sample_weight)
        return super().score(X, unboxed(np.asarray(as_plain(y))), sample_weight)

    def _pose(self, samples: Samples) -> Problem:
        runtime = runtime_for(self)
        return pose_classification(samples, runtime, self.class_weight, self.multiclass, self.loss)

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        problem, extras = pose(self, samples), State()
        results = []
        for tasks in problem.groups:
            with progress_bar(self.verbose, "steps") as listener:
                results.append(self._solve(problem, tasks, listener, extras))
        state = machine_state(problem, results) | extras
        fit = Fit(state, review(problem, results, state))
        return calibrated(self, fit, type(self)._fit, samples, deadline)

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        """One group of tasks. A method puts attributes of its own in `extras`."""
        raise NotImplementedError
