"""What every estimator of censored times shares."""

from typing import Any

from smkl._checks import runtime_for
from smkl._data.new_samples import in_order_of_views
from smkl._data.survival import as_survival, as_times
from smkl._data.targets import as_sample_weights
from smkl._estimators.base import BaseMKL
from smkl._model.hazards import concordance, survival_curves
from smkl._problem.problem import Problem, pose_survival
from smkl._problem.samples import Samples
from smkl._types import Array


class BaseSurvival(BaseMKL):
    loss = "cox"

    def predict(self, X: Any) -> Array:
        """Predict the log of the risk. The higher it is, the sooner the event is expected.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n,)
            The exponential of the difference between two samples is their hazard ratio.
        """
        return self._outputs(X)[:, 0]

    def predict_survival_function(self, X: Any, times: Any = None) -> Array:
        """Predict the chance of no event up to and including each time, by Breslow's estimate.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.
        times : array of shape (times,) or None, default=None
            Numbers or durations, as in the fit. None is ``unique_times_``.

        Returns
        -------
        ndarray of shape (n, times)
            The curves are steps, and stay level after the last event of the fit.
        """
        risks, known = self.predict(X), self.unique_times_
        wanted = None if times is None else as_times(times, known)
        return survival_curves(known, self.log_cumulative_hazard_, risks, wanted)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Measure Harrell's C: the share of pairs in which the earlier event has the higher risk.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.
        y : record array or table with two columns
            The times and events, as in `fit`.
        sample_weight : array of shape (n,) or None, default=None
            A pair weighs the product of its samples' weights.

        Returns
        -------
        float
            It is 0.5 for a guess, and 1 at best.
        """
        X, y, sample_weight = in_order_of_views(X, y, sample_weight)
        n = len(risks := self.predict(X))
        return concordance(as_survival(y, n), as_sample_weights(sample_weight, n), risks)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _read_y(self, y: Any, n_samples: int) -> Array:
        return as_survival(y, n_samples)

    def _pose(self, samples: Samples) -> Problem:
        return pose_survival(samples, runtime_for(self))
