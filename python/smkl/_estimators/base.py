"""What every estimator shares."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from smkl._checks import RULES, Rule
from smkl._data.samples import (
    Samples,
    is_precomputed,
    read_new_features,
    read_new_stack,
    runtime_for,
)
from smkl._estimators.parts import Fit, adopt, read
from smkl._kernels.dictionaries import default
from smkl._kernels.families import Kernel
from smkl._model.predictors import columns_needed, reads_stack
from smkl._model.saving import FilePath, is_fitted_part, write_model
from smkl._model.summary import kernel_rows, summarize
from smkl._status import Deadline
from smkl._types import DEFAULT_CACHE_MB, Array

# Our public estimators by name, which is all that a saved model can ask for.
ESTIMATORS: dict[str, type] = {}


@dataclass(repr=False, eq=False)
class BaseMKL(BaseEstimator):
    kernels: Sequence[Kernel] | Kernel | str | None = None
    _: KW_ONLY
    standardize: bool | str = "auto"
    normalize: bool | str = "auto"
    cache_size: float = DEFAULT_CACHE_MB
    n_threads: int | None = None
    random_state: Any = None
    verbose: int = 0

    _rules: ClassVar[Mapping[str, Rule]] = RULES

    if TYPE_CHECKING:  # The fitted attributes are set from a dict.

        def __getattr__(self, name: str) -> Any: ...

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith("smkl.") and not cls.__name__.startswith("Base"):
            ESTIMATORS[cls.__name__] = cls

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. A failure leaves the estimator as it was.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n)
            An array, DataFrame, sparse matrix or AnnData; or precomputed kernels.
        y : array of shape (n,)
            The labels or targets.
        sample_weight : array of shape (n,) or None, default=None
            A weight of 2 acts as a repeated row, and one of 0 as an absent row.

        Returns
        -------
        self
            The fitted estimator.
        """
        deadline = Deadline.of(self)
        return adopt(self, self._fit(read(self, X, y, sample_weight), deadline))

    @property
    def chosen_kernels_(self) -> Array:
        """The positions of the kernels that prediction uses, in rising order."""
        return np.flatnonzero(np.atleast_2d(self.kernel_weights_).any(axis=0))

    def summary(self) -> str:
        """Describe the chosen kernels, and what is proved about the model.

        Returns
        -------
        str
            A few lines of text.
        """
        check_is_fitted(self)
        return summarize(self, self._summary_rows())

    def save(self, path: FilePath) -> None:
        """Write the model in a format that `smkl.load` reads without running code.

        Parameters
        ----------
        path : str or path
            The file. It is replaced in one step, or not at all.
        """
        check_is_fitted(self)
        ours: Any = next(c for c in type(self).__mro__ if c in ESTIMATORS.values())
        parameters = {field.name: getattr(self, field.name) for field in fields(ours)}
        state = {name: value for name, value in vars(self).items() if is_fitted_part(name)}
        write_model(path, ours.__name__, parameters, state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = is_precomputed(self.kernels)
        tags.input_tags.sparse = True
        return tags

    def _outputs(self, X: Any) -> Array:
        """The predictor's values on unchecked input."""
        check_is_fitted(self)
        predictor = self._predictor
        checked = (
            read_new_stack(self, X)
            if reads_stack(predictor)
            else read_new_features(self, X, columns_needed(predictor))
        )
        return predictor(checked, runtime_for(self))

    def _default_kernels(self) -> Any:
        return default()

    def _summary_rows(self) -> list[str]:
        return kernel_rows(self)

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        raise NotImplementedError


class BaseRegressor(RegressorMixin, BaseMKL):
    def predict(self, X: Any) -> Array:
        """Predict targets.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n,)
            The predictions.
        """
        outputs = self._outputs(X)
        # Machines hold their intercepts, and products do not.
        return outputs[:, 0] if outputs.ndim == 2 else outputs + self.intercept_[0]
