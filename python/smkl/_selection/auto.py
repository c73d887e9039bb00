"""Estimators that choose the scaling, the kernels and the parameters for each view themselves."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import is_classifier

from smkl._checks import COUNT, NONE, RULES, as_vector, check_parameters, draw_seed, one_of
from smkl._estimators.base import BaseRegressor
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit, adopt, fit_point
from smkl._estimators.sparse import SparseMKLClassifier, SparseMKLRegressor, SparseMKLSurvival
from smkl._estimators.survival import BaseSurvival
from smkl._glossary import documented
from smkl._model.attributes import Witness
from smkl._model.state import State
from smkl._model.summary import view_rows
from smkl._problem.folds import with_folds
from smkl._problem.view_samples import ViewSamples, read_views
from smkl._selection.tuning import Tuner
from smkl._status import Deadline, ticker

_RULES = RULES | {"rank": COUNT | NONE | one_of("auto"), "remainder": one_of("group", "drop")}
_TIME_FOR_TUNING = 0.6
_TUBE = 0.1  # Of the targets' standard deviation.
# Whole kernels are for at most so many samples, or for at most so many entries in all.
_SHORT_DATA = 5000
_MOST_ENTRIES = 3e9
_LANDMARKS_IN_ALL = 3000
_PASSED_ON = (
    "required",
    "n_best",
    "tol",
    "max_nodes",
    "time_limit",
    "cache_size",
    "n_threads",
    "verbose",
)


def _spread(samples: ViewSamples) -> float:
    y = as_vector(samples.y, "y")
    size = abs(y).max() or 1
    offsets = y / size - np.average(y / size, weights=samples.sample_weight)
    return float(size * np.sqrt(np.average(offsets**2, weights=samples.sample_weight))) or 1


def _rank_for(rank: Any, samples: ViewSamples) -> int | None:
    lacking = samples.table.absent.any()
    if rank not in ("auto", None) and lacking:
        raise ValueError(
            "rank cannot be used while training samples lack a view; leave it at 'auto'"
        )
    if rank != "auto":
        return rank
    n, q = len(samples.kept), len(samples.kernels)
    if lacking or n <= _SHORT_DATA or q * n**2 <= _MOST_ENTRIES:
        return None
    return int(np.clip(_LANDMARKS_IN_ALL // q, 20, 500))


def _fit_views(self: Any, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Any:
    """Choose the settings by cross-validation, and then fit on all samples.

    Parameters
    ----------
    X : Views, dict of tables, MuData, or one table
        The samples.
    y : array of shape (n,)
        The labels or targets, or a table of times and events. Beside labelled views, a Series or
        a DataFrame is aligned by its index.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies the cost of each sample's error. A weight of 0 acts as an absent row.
    groups : array of shape (n,) or None, default=None
        The group of each sample, such as its patient. A group stays within one fold. A Series is
        aligned as y is.

    Returns
    -------
    self
        The fitted estimator.
    """
    deadline = Deadline.of(self)
    check_parameters(vars(self), _RULES)
    samples = read_views(X, y, sample_weight, self.views, self.remainder, self._read_y)
    rank, seed = _rank_for(self.rank, samples), draw_seed(self.random_state)
    shared = {name: getattr(self, name) for name in _PASSED_ON}
    shared |= {"max_groups": self.max_views, "rank": rank, "random_state": seed}
    plain: Any
    chosen: State
    if is_classifier(self):
        unit, chosen = 1.0, {}
        plain = SparseMKLClassifier(
            class_weight=self.class_weight, probability=self.probability, **shared
        )
    elif isinstance(self, BaseSurvival):
        unit, chosen, plain = 1.0, {}, SparseMKLSurvival(**shared)
    else:
        unit = _spread(samples)
        plain = SparseMKLRegressor(epsilon=_TUBE * unit, **shared)
        chosen = {"epsilon_": plain.epsilon}
    splits = None
    if self.cv is not None or groups is not None:
        samples, splits = with_folds(samples, X, self.cv, groups, is_classifier(self))
    tuner = Tuner(plain, samples, splits, unit, seed)
    with ticker(self.verbose, "settings") as tick:
        choice = tuner.choose(deadline.share(_TIME_FOR_TUNING), tick)
    point, samples = tuner.point_at(choice, tuner.growth), tuner.samples_at(choice)
    chosen |= {"C_": point.C, "lam_": point.lam, "rank_": rank, "cv_results_": tuner.results()}
    del tuner  # It holds kernels.
    state, notices = fit_point(plain, point, replace(samples, rank=rank), deadline)
    names, rooted = samples.reader.names, samples.reader.rooted
    chosen |= {
        "best_params_": choice._asdict(),
        "view_weights_": dict(zip(names, state["group_weights_"].tolist(), strict=True)),
        "view_scaling_": dict(
            zip(names, np.where(rooted, "root", "standardized").tolist(), strict=True)
        ),
    }
    return adopt(self, Fit(state | chosen, notices), samples)


_fit_views.__name__ = "fit"


@dataclass(repr=False, eq=False)
class AutoParameters:
    """What the Auto estimators take, whatever their target."""

    kernels: ClassVar[None] = None
    standardize: ClassVar[str] = "auto"
    normalize: ClassVar[str] = "auto"

    views: Any = None
    _: KW_ONLY
    max_views: int | None = None
    remainder: str = "group"
    required: Any = None
    n_best: int = 1
    cv: Any = None
    tol: float = 1e-4
    max_nodes: int | str | None = "auto"
    time_limit: float | None = None
    rank: int | str | None = "auto"
    random_state: Any = 0

    witness_ = Witness()
    _summary_rows = view_rows


@documented
@dataclass(repr=False, eq=False)
class AutoMKLClassifier(AutoParameters, BaseClassifier):  # type: ignore[misc]
    """Sparse MKL on several views of the same samples, with nothing to tune.

    Each view gets a linear and an RBF kernel. The scaling, the bandwidth, C, lam and so the
    sparsity are chosen by cross-validation, and the final model has the usual certificate.

    Parameters
    ----------
    cv : int, splitter, iterable of splits or None
        None is three or five shuffled folds, by the size of the problem.
    rank : int, "auto" or None
        As for `SparseMKLClassifier`. ``"auto"`` uses landmarks if whole kernels would take minutes.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> views = {"sepal": X[:, :2], "petal": X[:, 2:]}
    >>> smkl.AutoMKLClassifier(max_views=1).fit(views, y).view_weights_["sepal"]
    0.0
    """

    multiclass: ClassVar[str] = "shared"  # type: ignore[misc]

    fit = _fit_views


@documented
@dataclass(repr=False, eq=False)
class AutoMKLRegressor(AutoParameters, BaseRegressor):  # type: ignore[misc]
    """`AutoMKLClassifier` for regression. Its choices do not depend on the units of y.

    Parameters
    ----------
    cv : int, splitter, iterable of splits or None
        None is three or five shuffled folds, by the size of the problem.
    rank : int, "auto" or None
        As for `SparseMKLRegressor`. ``"auto"`` uses landmarks if whole kernels would take minutes.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> model = smkl.AutoMKLRegressor({"near": [0, 1], "far": [2, 3]})
    >>> print(model.fit(X, 1000 * np.sin(X[:, 2])).view_weights_["far"] > 0.9)
    True
    """

    fit = _fit_views


@documented
@dataclass(repr=False, eq=False)
class AutoMKLSurvival(AutoParameters, BaseSurvival):  # type: ignore[misc]
    """`AutoMKLClassifier` for censored times, under Cox's loss.

    Parameters
    ----------
    cv : int, splitter, iterable of splits or None
        None is three or five shuffled folds, by the size of the problem. A number gives folds with
        even shares of the events, and a splitter gets the events as its y.
    rank : int, "auto" or None
        As for `SparseMKLSurvival`. ``"auto"`` uses landmarks if whole kernels would take minutes.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> time = np.exp(X[:, 2])
    >>> y = {"time": time.clip(max=2), "event": time < 2}
    >>> model = smkl.AutoMKLSurvival({"near": [0, 1], "far": [2, 3]}).fit(X, y)
    >>> print(model.view_weights_["far"] > 0.9)
    True
    """

    fit = _fit_views
