"""The best model on a few columns of a table: binned kernels, a tuned C, and the one search."""

from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from smkl._checks import COUNT, FLAG, NONE, POSITIVE, RULES, one_of
from smkl._estimators.base import BaseRegressor
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit, pose, search_fit
from smkl._estimators.survival import BaseSurvival
from smkl._glossary import documented
from smkl._kernels.binding import changed
from smkl._kernels.dictionaries import per_feature
from smkl._kernels.families import Binned, Kernel
from smkl._model.attributes import Witness
from smkl._model.summary import term_rows
from smkl._model.terms import Term
from smkl._problem.samples import Samples
from smkl._selection.criterion import CostTuner, repeats_of, unit_of_cost
from smkl._solvers.point import Point
from smkl._solvers.search import Search
from smkl._status import Deadline, ticker
from smkl._types import Array

_RULES = RULES | {
    "max_features": COUNT | NONE,
    "interactions": FLAG,
    "C": POSITIVE | one_of("auto"),
}
_TIME_FOR_TUNING = 0.4
_MOST_COLUMNS_FOR_PAIRS = 200
# With pairs a full proof is seldom near, so by default it gets only a short try.
_ROWS_TIMES_NODES_WITH_PAIRS = 50_000
_FEWEST_NODES_WITH_PAIRS = 10
# A column gets the root of the rows in knots, within these. A pair gets the fewest.
_KNOTS = 32, 64


def _terms_to_try(singles: list[Kernel], interactions: bool, n_rows: float) -> list[Kernel]:
    """Named after their columns, each of which is a group."""
    if interactions and len(singles) > _MOST_COLUMNS_FOR_PAIRS:
        raise ValueError(
            f"interactions=True takes at most {_MOST_COLUMNS_FOR_PAIRS} columns, as it ranks every "
            f"pair, but X has {len(singles):,}. Choose some with interactions=False first."
        )
    pairs = [
        changed(
            a,
            columns=a.columns + b.columns,
            name=f"{a.group} x {b.group}",
            group=(a.group, b.group),
        )
        for a, b in (combinations(singles, 2) if interactions else ())
    ]
    n_bins = int(np.clip(np.sqrt(n_rows), *_KNOTS))
    return [changed(kernel, name=kernel.group, n_bins=n_bins) for kernel in singles] + pairs


def _fit_terms(self: Any, samples: Samples, deadline: Deadline) -> Fit:
    # In place, as a copy of the samples would encode the same columns again.
    samples.kernels[:] = _terms_to_try(
        samples.kernels, self.interactions, repeats_of(samples).sum()
    )
    problem, search, C = pose(self, samples), Search.of(self), self.C
    if isinstance(C, str):
        with ticker(self.verbose, "settings") as tick:
            C = CostTuner(problem, search, self.max_features).choose(
                deadline.share(_TIME_FOR_TUNING), tick
            )
    if self.interactions and self.max_nodes == "auto":
        search.max_nodes = max(
            _FEWEST_NODES_WITH_PAIRS, _ROWS_TIMES_NODES_WITH_PAIRS // len(samples.kept)
        )
    point = Point(C * unit_of_cost(problem), 0, None, self.max_features)
    state, notices = search_fit(problem, search.solve(problem, [point], deadline)[0])
    columns = state["_predictor"].columns_in_use
    state["selected_features_"] = [state["group_names_"][j] for j in columns]
    state["C_"] = float(C)
    return Fit(state, notices)


def _single_terms(self: Any, views: Any) -> Any:
    return per_feature(Binned(_KNOTS[0]))


def _terms(self: Any) -> list[Term]:
    """The whole model as lookup tables, in the order of ``contributions``."""
    check_is_fitted(self)
    return self._predictor.terms(self.group_names_)


def _importances(self: Any) -> Array:
    """The size of each column's terms, scaled to a sum of 1. A pair gives half to each column."""
    sizes = np.zeros(self.n_features_in_)
    for term, columns in zip(self.terms_, self._predictor.columns_of_kernels(), strict=True):
        sizes[columns] += term.importance / len(columns)
    return sizes / (sizes.sum() or 1)


def get_support(self: Any, indices: bool = False) -> Array:
    """Say which columns the model reads.

    Parameters
    ----------
    indices : bool, default=False
        Whether to give positions in place of a mask.

    Returns
    -------
    ndarray
        As from scikit-learn's selectors.
    """
    check_is_fitted(self)
    columns = self._predictor.columns_in_use
    return columns.copy() if indices else np.isin(np.arange(self.n_features_in_), columns)


@dataclass(repr=False, eq=False)
class AdditiveParameters:
    """What the additive estimators take, whatever their target."""

    kernels: ClassVar[None] = None
    standardize: ClassVar[bool] = False
    normalize: ClassVar[bool] = False
    max_features: int | None = 5
    _: KW_ONLY
    interactions: bool = False
    required: Any = None
    C: float | str = "auto"
    n_best: int = 1
    tol: float = 1e-4
    max_nodes: int | str | None = "auto"
    time_limit: float | None = None
    n_jobs: int | None = None

    terms_ = property(_terms)
    feature_importances_ = property(_importances)
    witness_ = Witness()
    _fit = _fit_terms
    _default_kernels = _single_terms
    _summary_rows = term_rows


@documented
@dataclass(repr=False, eq=False)
class AdditiveMKLClassifier(AdditiveParameters, BaseClassifier):  # type: ignore[misc]
    """The best logistic model on a few columns of a raw table, with a proof and nothing to tune.

    Each column adds a curve, or a value for each of its levels, to the log odds. More than two
    classes share the columns, and have one softmax.

    Parameters
    ----------
    C : float or "auto"
        Raise it for curves that follow the data more closely. ``"auto"`` tunes it without folds.
    required : name, list of names or None
        Columns that are always available, and do not count towards ``max_features``.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> model = smkl.AdditiveMKLClassifier(max_features=2).fit(X, y)
    >>> model.selected_features_, model.status_
    (['petal length (cm)', 'petal width (cm)'], 'optimal')
    """

    multiclass: ClassVar[str] = "shared"  # type: ignore[misc]
    probability: ClassVar[bool] = False  # type: ignore[misc]

    loss = "logistic"
    get_support = get_support
    _rules = _RULES


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class AdditiveMKLRegressor(AdditiveParameters, BaseRegressor):  # type: ignore[misc]
    """`AdditiveMKLClassifier` for numbers and counts. The model does not depend on the units of y.

    Parameters
    ----------
    C : float or "auto"
        Raise it for curves that follow the data more closely. ``"auto"`` goes by generalised
        cross-validation, or for counts by Akaike's criterion.
    required : name, list of names or None
        Columns that are always available, and do not count towards ``max_features``.
    loss : {"squared", "poisson"}
        Under ``"poisson"``, y is a count or a rate, ``sample_weight`` is its exposure, and the
        terms add up to the log of the mean.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> smkl.AdditiveMKLRegressor(max_features=2).fit(X, y).selected_features_
    ['bmi', 's5']
    """

    loss: str = "squared"

    get_support = get_support
    _rules = _RULES | {"loss": one_of("squared", "poisson")}


@documented
@dataclass(repr=False, eq=False)
class AdditiveMKLSurvival(AdditiveParameters, BaseSurvival):  # type: ignore[misc]
    """`AdditiveMKLClassifier` for censored times. Each term is the log of a hazard ratio.

    Parameters
    ----------
    C : float or "auto"
        Raise it for curves that follow the data more closely. ``"auto"`` tunes it without folds.
    required : name, list of names or None
        Columns that are always available, and do not count towards ``max_features``.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> time = np.exp(X[:, 2])
    >>> y = {"time": time.clip(max=2), "event": time < 2}
    >>> smkl.AdditiveMKLSurvival(max_features=1).fit(X, y).selected_features_
    ['x2']
    """

    get_support = get_support
    _rules = _RULES
