"""What every estimator shares: parameters, input handling, fitted attributes and saving."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from smkl import _core
from smkl._checks import RULES, Rule, check_parameters, runtime_of
from smkl._data.basis import StackBasis
from smkl._data.features import as_features
from smkl._data.stack import KernelStack, as_stack, training_block
from smkl._data.targets import as_column, as_sample_weights
from smkl._data.training import StackTraining, Training, train_on_features
from smkl._types import DEFAULT_CACHE_MB, Array, Runtime
from smkl.kernels import Kernel, default
from smkl.kernels._resolve import bind_columns

Tasks: TypeAlias = list[_core.Task]


@dataclass(frozen=True)
class Samples:
    """Checked input: features or a stack, targets, and weights (empty for none)."""

    X: Any
    y: Array
    weights: Array

    def __getitem__(self, rows: Array) -> "Samples":
        return self.held_out(rows, rows)

    def held_out(self, rows: Array, training: Array) -> "Samples":
        """The given rows, as a model that was fitted on `self[training]` needs them."""
        if isinstance(self.X, KernelStack):
            X = training_block(self.X)[np.ix_(rows, training)]
        else:
            X = self.X[rows]
        return Samples(X, self.y[rows], self.weights[rows] if len(self.weights) else self.weights)

    @property
    def kept(self) -> Array:
        """The rows that have weight."""
        return np.flatnonzero(self.weights) if len(self.weights) else np.arange(len(self.y))

    @property
    def kept_weights(self) -> Array:
        return self.weights[self.weights > 0]

    @property
    def sample_weight(self) -> Array | None:
        """The weights as scikit-learn takes them."""
        return self.weights if len(self.weights) else None


class Fitted:
    """Declares the fitted attributes, apart from the dataclass so that they are no parameters."""

    kernel_weights_: Array
    kernel_names_: list[str]
    kernel_scales_: Array
    objective_: float
    lower_bound_: float
    gap_: float
    status_: str
    history_: list[dict[str, float]]
    n_iter_: int
    support_: Array
    dual_coef_: Array
    intercept_: Array
    _predictor: Any


def history_of(histories: Sequence[Sequence[_core.Progress]]) -> list[dict[str, float]]:
    return [
        {
            "problem": problem,
            "iteration": step.iteration,
            "solves": step.solves,
            "value": step.value,
            "objective": step.objective,
            "lower_bound": step.lower_bound,
        }
        for problem, history in enumerate(histories)
        for step in history
    ]


@dataclass(repr=False, eq=False)
class BaseMKL(Fitted, BaseEstimator):
    kernels: Sequence[Kernel] | Kernel | str | None = None
    _: KW_ONLY
    standardize: bool | str = "auto"
    normalize: bool | str = "auto"
    cache_size: float = DEFAULT_CACHE_MB
    n_threads: int | None = None
    random_state: Any = None
    verbose: int = 0

    _rules: ClassVar[Mapping[str, Rule]] = RULES

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit on features, or on a (q, n, n) stack. A failure leaves the estimator as it was."""
        draft = self._blank()
        draft._fit(draft._read(X, y, sample_weight))
        self.__dict__ = draft.__dict__
        return self

    @property
    def chosen_kernels_(self) -> Array:
        """The positions of the kernels that prediction uses, in rising order."""
        return np.flatnonzero(np.atleast_2d(self.kernel_weights_).any(axis=0))

    def summary(self) -> str:
        """The chosen kernels with their weights, and what is proved about the model."""
        check_is_fitted(self)
        chosen = f"{len(self.chosen_kernels_)} of {len(self.kernel_names_)} kernels"
        head = f"{type(self).__name__}: {chosen}, {len(self.support_)} support vectors"
        facts = [f"status {self.status_}", f"objective {self.objective_:.6g}"]
        if math.isfinite(self.lower_bound_):
            facts.append(f"lower bound {self.lower_bound_:.6g}")
        if math.isfinite(self.gap_):
            facts.append(f"gap {self.gap_:.4%}")
        return "\n".join([head, *self._summary_rows(), ", ".join(facts)])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model atomically, in a format that `smkl.load` reads without running code."""
        from smkl._saving import save  # It needs every estimator class.

        check_is_fitted(self)
        save(self, path)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self._is_precomputed
        tags.input_tags.sparse = True
        return tags

    @property
    def _is_precomputed(self) -> bool:
        return isinstance(self.kernels, str) and self.kernels == "precomputed"

    @property
    def _runtime(self) -> Runtime:
        return runtime_of(self.n_threads, self.cache_size)

    def _blank(self) -> Self:
        """An unfitted copy that shares the parameters."""
        blank = copy.copy(self)
        for name in vars(self):
            if (name.endswith("_") and not name.startswith("__")) or name in (
                "_predictor",
                "_calibration",
            ):
                delattr(blank, name)
        return blank

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        check_parameters(vars(self), self._rules)
        checked: Any
        if self._is_precomputed:
            if self.standardize not in ("auto", False):
                raise ValueError("standardize=True needs features, but the kernels are precomputed")
            checked = as_stack(X)
            self.n_features_in_ = len(checked)
        else:
            checked = as_features(X)
            validate_data(self, X if hasattr(X, "columns") else checked, skip_check_array=True)
        n_samples = checked.shape[0]
        return Samples(
            checked, as_column(y, n_samples), as_sample_weights(sample_weight, n_samples)
        )

    def _train(self, samples: Samples) -> Training:
        """The kernels over the samples that have weight."""
        kept, weights = samples.kept, samples.kept_weights
        if self._is_precomputed:
            return StackTraining(
                samples.X, kept, weights, self.normalize not in ("auto", False), self._runtime
            )
        X = samples.X if len(kept) == len(samples.y) else samples.X[kept]
        return train_on_features(
            self._bound_kernels(), X, weights, self.standardize, self.normalize, self._runtime
        )

    def _bound_kernels(self) -> list[Kernel]:
        kernels = self._default_kernels() if self.kernels is None else self.kernels
        return bind_columns(kernels, self.n_features_in_, getattr(self, "feature_names_in_", None))

    def _count_kernels(self, samples: Samples) -> int:
        return samples.X.n_kernels if self._is_precomputed else len(self._bound_kernels())

    def _default_kernels(self) -> Any:
        return default()

    def _outputs(self, X: Any) -> Array:
        """The predictor's values on unchecked input."""
        check_is_fitted(self)
        if isinstance(getattr(self._predictor, "basis", None), StackBasis):
            return self._predictor(as_stack(X), self._runtime)
        # Names first: a reordered or renamed column explains any error that would follow.
        if hasattr(X, "columns"):
            validate_data(self, X, reset=False, skip_check_array=True)
        checked = as_features(X)
        if not hasattr(X, "columns"):
            validate_data(self, checked, reset=False, skip_check_array=True)
        return self._predictor(checked, self._runtime)

    def _weight_rows(self, weights: Array) -> list[str]:
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        return [f"  {weights[j]:8.4g}  {self.kernel_names_[j]}" for j in order]

    def _summary_rows(self) -> list[str]:
        return self._weight_rows(self.kernel_weights_)

    def _fit(self, samples: Samples) -> None:
        raise NotImplementedError
