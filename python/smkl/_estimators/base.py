"""What every estimator shares."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, fields
from io import BytesIO
from typing import TYPE_CHECKING, Any, ClassVar, Self, SupportsIndex, cast

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from smkl._checks import RULES, Rule, one_of, runtime_for
from smkl._data.new_samples import in_order_of_views, new_table, read_new_stack
from smkl._data.targets import as_column, as_targets
from smkl._estimators.parts import Fit, adopt, read
from smkl._kernels.dictionaries import default, per_group
from smkl._kernels.families import Kernel
from smkl._model import explanations
from smkl._model.notebook import as_html
from smkl._model.onnx_export import to_onnx
from smkl._model.saving import FilePath, as_bytes, is_fitted_part, read_model, write_model
from smkl._model.state import state_of
from smkl._model.summary import kernel_rows, summarize
from smkl._problem.problem import Problem, pose_regression
from smkl._problem.reading import is_encoded, is_precomputed
from smkl._problem.samples import Samples
from smkl._status import Deadline, waiting, warn
from smkl._types import DEFAULT_CACHE_MB, Array

# Our public estimators by name, which is all that a saved model can ask for.
ESTIMATORS: dict[str, type] = {}


def _holding(kind: type, attributes: dict[str, Any]) -> Any:
    """An instance with just these attributes. Its `__init__` does not run."""
    model: Any = object.__new__(kind)
    model.__dict__.update(attributes)
    return model


def _unpickled(content: bytes, subclass: type | None, rest: dict[str, Any]) -> Any:
    """Pickles call it as `smkl._unpickled`, so that name and these arguments must stay."""
    ours = read_model(BytesIO(content), "This pickle", ESTIMATORS, {}, may_be_unfitted=True)
    return _holding(subclass or type(ours), vars(ours) | rest)


_unpickled.__module__ = "smkl"


def _is_sum_of_kernels(model: "BaseMKL") -> bool:
    return model._adds_kernels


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

    _adds_kernels: ClassVar[bool] = True
    _rules: ClassVar[dict[str, Rule]] = RULES
    # What an estimator does that has no such parameter.
    rank = cast(Any, None)
    probability = False

    if TYPE_CHECKING:  # `State` lists the fitted attributes.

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
            A pandas, polars or Arrow table, an array, a sparse matrix, AnnData or `Views`; a list
            of strings or objects; or precomputed kernels.
        y : array of shape (n,)
            The labels or targets. The squared loss also takes the shape (n, targets). Survival
            takes a record array or a table with two columns: the time, and a boolean or 0/1 event.
        sample_weight : array of shape (n,) or None, default=None
            A weight of 2 acts as a repeated row, and one of 0 as an absent row. Only Efron's
            correction for tied times counts each row once.

        Returns
        -------
        self
            The fitted estimator.
        """
        deadline = Deadline.of(self)
        with waiting(self.verbose, "reading the data"):
            samples = read(self, X, y, sample_weight)
        return adopt(self, self._fit(samples, deadline), samples)

    @property
    def chosen_kernels_(self) -> Array:
        """The positions of the kernels that prediction uses, in rising order."""
        return np.flatnonzero(np.atleast_2d(self.kernel_weights_).any(axis=0))

    @property
    def feature_importances_(self) -> Array:
        """The weight of the kernels that read each column, scaled to a sum of 1."""
        check_is_fitted(self)
        return explanations.feature_importances(self)

    @available_if(_is_sum_of_kernels)
    def contributions(self, X: Any) -> Array:
        """Split the decision values, or the predictions, among the chosen kernels.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n, chosen), or (n, chosen, machines) for more classes or targets
            In the order of ``chosen_kernels_``. They add up to the values, with ``intercept_``. A
            machine is a pair of classes as in ``SVC``, a class under ``"per_class"``, or a
            target.
        """
        return explanations.contributions(self, self._checked(X), runtime_for(self))

    @available_if(_is_sum_of_kernels)
    def kernel_matrix(self, X: Any, Y: Any = None) -> Array:
        """Compute the learned kernel, for kernel PCA, clustering or another learner.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, m)
            The samples of the rows, or the precomputed kernels to combine.
        Y : table of shape (m, features) or None, default=None
            The samples of the columns. None is X.

        Returns
        -------
        ndarray of shape (n, m)
            The sum of weight times scale times kernel. Weights for each class are averaged.
        """
        rows = self._checked(X)
        if self._predictor.reads_stack:
            if Y is not None:
                raise ValueError(
                    "Y must be None, as precomputed kernels already have their columns"
                )
            return explanations.kernel_matrix(self, rows, None, runtime_for(self))
        columns = rows if Y is None else self._checked(Y)
        return explanations.kernel_matrix(self, rows, columns, runtime_for(self))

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
        write_model(path, *self._contents())

    def to_onnx(self) -> Any:
        """Export the model in ONNX's standard operators, in double precision. It needs ``onnx``.

        A model of a table has an input of shape (rows, 1) for each column that it uses, under its
        name: strings for levels, with ``""`` as empty, and doubles for the rest, with NaN as empty.
        A model of an array has one input, ``X``. Precomputed, `Custom` and `Spectrum` kernels, and
        products of kernels, are refused.

        Returns
        -------
        onnx.ModelProto
            Its last output is the probabilities if there are any, and else the prediction.
        """
        check_is_fitted(self)
        return to_onnx(type(self).__name__, state_of(self))

    def _contents(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        """For a file: the name of our estimator behind this one, its parameters and its state."""
        ours: Any = next(c for c in type(self).__mro__ if c in ESTIMATORS.values())
        parameters = {field.name: getattr(self, field.name) for field in fields(ours)}
        state = {name: value for name, value in vars(self).items() if is_fitted_part(name)}
        return ours.__name__, parameters, state

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Pickles hold the saved format, which later releases read, and the rest beside it."""
        try:
            name, parameters, state = self._contents()
            content, held = as_bytes(name, parameters, state)
        except (TypeError, AttributeError, StopIteration):
            return super().__reduce_ex__(protocol)
        rest = {key: value for key, value in vars(self).items() if key not in held | state.keys()}
        subclass = None if type(self) is ESTIMATORS[name] else type(self)
        return _unpickled, (content, subclass, rest)

    def __copy__(self) -> Self:
        return _holding(type(self), self.__dict__)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = other = _holding(type(self), {})
        other.__dict__.update(deepcopy(self.__dict__, memo))
        return other

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = is_precomputed(self.kernels)
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = is_encoded(self.kernels, self.standardize)
        return tags

    def _repr_html_inner(self) -> str:
        diagram = super()._repr_html_inner()
        return diagram + as_html(self) if "_predictor" in state_of(self) else diagram

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**options)
        return bundle | {"text/html": self._repr_html_inner()} if "text/html" in bundle else bundle

    def _checked(self, X: Any) -> Any:
        """New samples as the predictor takes them."""
        if (predictor := state_of(self).get("_predictor")) is None:
            check_is_fitted(self)
            predictor = self._predictor
        if predictor.reads_stack:
            return read_new_stack(self, X)
        notes: list[str] = []
        checked = predictor.read(
            new_table(self, X, bool(predictor.object_columns), predictor.columns_to_read), notes
        )
        for note in dict.fromkeys(notes):
            warn(note)
        return checked

    def _outputs(self, X: Any) -> Array:
        """The predictor's values on unchecked input."""
        checked = self._checked(X)
        return self._predictor(checked, runtime_for(self))

    def _default_kernels(self, views: dict[str, range] | None) -> Any:
        return default() if views is None else per_group(views)

    def _summary_rows(self) -> list[str]:
        return kernel_rows(self)

    def _read_y(self, y: Any, n_samples: int) -> Array:
        return as_column(y, n_samples)

    def _pose(self, samples: Samples) -> Problem:
        """The kind of target decides the tasks."""
        raise NotImplementedError

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        """The way of choosing kernels decides the rest."""
        raise NotImplementedError


class BaseRegressor(RegressorMixin, BaseMKL):
    loss = "epsilon_insensitive"
    epsilon = 0.0
    _rules = RULES | {"loss": one_of("epsilon_insensitive", "squared", "poisson")}

    def predict(self, X: Any) -> Array:
        """Predict targets.

        Parameters
        ----------
        X : table of shape (n, features), or stack of shape (q, n, n_train)
            The new samples.

        Returns
        -------
        ndarray of shape (n,), or (n, targets) after a fit on such a table
            The predictions.
        """
        outputs = self._outputs(X)
        if "n_targets_" in state_of(self):
            return outputs
        if state_of(self).get("link_") == "log":
            return np.exp(outputs[:, 0])
        # Machines hold their intercepts, and products do not.
        return outputs[:, 0] if outputs.ndim == 2 else outputs + self.intercept_[0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Measure R², or under the Poisson loss the share of the deviance that is explained.

        As in `fit`, a Series beside views is aligned by its index.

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
        if state_of(self).get("link_") == "log":
            return d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1)
        return super().score(X, y, sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self._takes_many_targets()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _takes_many_targets(self) -> bool:
        return self.loss == "squared"

    def _read_y(self, y: Any, n_samples: int) -> Array:
        return (as_targets if self._takes_many_targets() else as_column)(y, n_samples)

    def _pose(self, samples: Samples) -> Problem:
        return pose_regression(samples, runtime_for(self), self.epsilon, self.loss)
