"""Estimators that tune C, lam and max_kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import check_scoring

from smkl._checks import COUNT, NONE, NONNEGATIVE, POSITIVE, Rule, draw_seed, several
from smkl._estimators.base import BaseRegressor
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit, adopt, fit_point, fitted, read
from smkl._estimators.sparse import SparseMKLClassifier, SparseMKLRegressor
from smkl._glossary import documented
from smkl._model.attributes import Witness
from smkl._model.state import State
from smkl._problem.folds import as_given, rows_of, with_folds
from smkl._selection.scoring import score_fold, takes_weights
from smkl._selection.workers import run_jobs
from smkl._solvers.point import Point
from smkl._solvers.search import SearchParameters
from smkl._status import Deadline, warn
from smkl._types import Array

_TIME_FOR_FOLDS = 0.8  # The last fit gets the rest.
_TUNED = ("C", "lam", "max_kernels")
_GRID_RULES = {
    "Cs": POSITIVE | several(POSITIVE),
    "lams": NONNEGATIVE | several(NONNEGATIVE),
    "max_kernels": COUNT | NONE | several(COUNT | NONE),
    "scoring": NONE | Rule("a scorer or its name", lambda v: isinstance(v, str) or callable(v)),
}


def _listed(values: Any) -> list[Any]:
    """Distinct and rising, with None (no limit) last."""
    given = [values] if values is None or np.isscalar(values) else list(values)
    return sorted(
        {value.item() if isinstance(value, np.generic) else value for value in given},
        key=lambda v: np.inf if v is None else v,
    )


def _fold_estimator(tuner: Any) -> Any:
    plain: Any = SparseMKLClassifier() if is_classifier(tuner) else SparseMKLRegressor()
    for name in {field.name for field in fields(plain)} - {*_TUNED, "n_best", "n_jobs"}:
        setattr(plain, name, getattr(tuner, name))
    plain.random_state = draw_seed(tuner.random_state)
    if tuner.scoring is None and is_classifier(tuner):
        plain.probability = False
    return plain


def _choice(grid: list[Point], scores: Array) -> State:
    means = scores.mean(axis=0)
    if np.isnan(means).all():
        raise ValueError(
            "Every point of the grid scored NaN; the folds may be too small for the scorer"
        )
    # Scores that differ only by rounding tie, whatever their unit.
    fractions, exponents = np.frexp(np.nan_to_num(means, nan=-1e290, neginf=-1e290))
    merits = np.ldexp(np.round(fractions, 12), exponents)
    # Ties go to the fewest kernels, and then to the smallest C.
    best = min(range(len(grid)), key=lambda i: (-merits[i], grid[i].max_kernels or np.inf))
    params = [{name: getattr(point, name) for name in _TUNED} for point in grid]
    return {
        "cv_results_": {
            "params": params,
            **{f"split{fold}_test_score": row for fold, row in enumerate(scores)},
            "mean_test_score": means,
            "std_test_score": scores.std(axis=0),
            "rank_test_score": rankdata(-merits, method="min"),
        },
        "best_index_": best,
        "best_params_": dict(params[best]),
        "best_score_": float(means[best]),
        "C_": grid[best].C,
        "lam_": grid[best].lam,
        "max_kernels_": grid[best].max_kernels,
    }


def _tune(self: Any, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Any:
    """Score the grid, and then refit its best point on all samples.

    Parameters
    ----------
    X : table of shape (n, features), or stack of shape (q, n, n)
        An array, DataFrame, sparse matrix or AnnData; or precomputed kernels.
    y : array of shape (n,)
        The labels or targets.
    sample_weight : array of shape (n,) or None, default=None
        A weight of 2 acts as a repeated row, and one of 0 as an absent row.
    groups : array of shape (n,) or None, default=None
        The group of each sample, for the splitter.

    Returns
    -------
    self
        The fitted estimator.
    """
    deadline = Deadline.of(self)
    samples = read(self, X, y, sample_weight)
    samples, splits = with_folds(samples, X, self.cv, groups, is_classifier(self))
    # With C rising, every cut stays valid along the grid.
    grid = [
        Point(C, lam, k, self.max_groups)
        for C, lam, k in product(*map(_listed, (self.Cs, self.lams, self.max_kernels)))
    ]
    plain = _fold_estimator(self)
    scorer = None if self.scoring is None else check_scoring(plain, self.scoring)
    weighted = scorer is not None and len(samples.weights) > 0 and takes_weights(scorer)
    given = as_given(X, samples) if scorer is not None and samples.kernels else None
    jobs = [
        (split, grid, scorer, weighted, None if given is None else rows_of(given, split.test))
        for split in splits
    ]
    folds = run_jobs(score_fold, plain, samples, deadline.share(_TIME_FOR_FOLDS), jobs, self.n_jobs)
    if stalled := sum(count for _, count in folds):
        warn(
            f"{stalled} models of the grid did not converge. Rescale the features or the "
            "kernels, or lower the largest C.",
            ConvergenceWarning,
        )
    choice = _choice(grid, np.array([scores for scores, _ in folds], dtype=float))
    state, notices = fit_point(
        fitted(self, {}, n_jobs=None), grid[choice["best_index_"]], samples, deadline
    )
    return adopt(self, Fit(state | choice, notices), samples)


_tune.__name__ = "fit"


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLClassifierCV(SearchParameters, BaseClassifier):
    """`SparseMKLClassifier`, tuned over every combination of ``Cs``, ``lams`` and ``max_kernels``.

    Within a fold the grid shares kernel rows, warm starts and cuts. Folds share nothing.

    Parameters
    ----------
    max_kernels : int, None or a sequence of them
        The limits on the kernels to try.
    n_jobs : int or None
        Spreads the folds over joblib's workers.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.SparseMKLClassifierCV(Cs=[1, 10], cv=3).fit(X, y)
    >>> print(model.best_score_ > 0.9)
    True
    """

    loss: str = "hinge"
    Cs: Sequence[float] | float = (0.1, 1.0, 10.0, 100.0)
    lams: Sequence[float] | float = (0.1, 10.0)
    max_kernels: Sequence[int | None] | int | None = (1, 2, 3)
    cv: Any = 5
    scoring: Any = None

    witness_ = Witness()
    fit = _tune
    _rules = BaseClassifier._rules | _GRID_RULES


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLRegressorCV(SearchParameters, BaseRegressor):
    """`SparseMKLRegressor`, tuned as `SparseMKLClassifierCV` is.

    Parameters
    ----------
    max_kernels : int, None or a sequence of them
        The limits on the kernels to try.
    n_jobs : int or None
        Spreads the folds over joblib's workers.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> model = smkl.SparseMKLRegressorCV(smkl.kernels.per_feature(), cv=3, max_kernels=1)
    >>> print(model.fit(X, np.sin(2 * X[:, 2])).chosen_kernels_)
    [2]
    """

    loss: str = "epsilon_insensitive"
    epsilon: float = 0.1
    Cs: Sequence[float] | float = (0.1, 1.0, 10.0, 100.0)
    lams: Sequence[float] | float = (0.1, 10.0)
    max_kernels: Sequence[int | None] | int | None = (1, 2, 3)
    cv: Any = 5
    scoring: Any = None

    witness_ = Witness()
    fit = _tune
    _rules = BaseRegressor._rules | _GRID_RULES
