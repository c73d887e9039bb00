"""The epsilon-insensitive loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from smkl import _core
from smkl._checks import as_vector
from smkl._estimators.base import Samples
from smkl._estimators.machines import MachineEstimator, Problem
from smkl._types import Array


@dataclass(repr=False, eq=False, kw_only=True)
class BaseRegressor(RegressorMixin, MachineEstimator):
    epsilon: float = 0.1

    def predict(self, X: Any) -> Array:
        """The predicted target of each sample."""
        return self._outputs(X)[:, 0]

    def _default_score(self, outputs: Array, held_out: Samples) -> float:
        return float(r2_score(held_out.y, outputs[:, 0], sample_weight=held_out.sample_weight))

    def _pose(self, samples: Samples) -> Problem:
        kept = samples.kept
        task = _core.Task(as_vector(samples.y, "y")[kept], samples.kept_weights, self.epsilon)
        return Problem(
            self._train(samples), [[task]], kept, len(samples.y), np.zeros(len(kept), dtype=int)
        )
