"""Estimators that tune C, lam and max_kernels."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing

from smkl._checks import COUNT, NONE, NONNEGATIVE, POSITIVE, RULES, Rule, draw_seed, several
from smkl._data.targets import encode_labels, loss_weights
from smkl._estimators.base import Samples
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.regressor import BaseRegressor
from smkl._estimators.sparse import (
    SparseMKLClassifier,
    SparseMKLRegressor,
    SparseModel,
    SparseSearch,
)
from smkl._relaxations.solve import Point
from smkl._selection.grid import GridFit, run_jobs
from smkl._status import IndefiniteKernelWarning, warn
from smkl._types import Array


def _listed(values: Any) -> list[Any]:
    """Distinct and rising, with None (no limit) last."""
    given = [values] if values is None or np.isscalar(values) else list(values)
    return sorted(
        {value.item() if isinstance(value, np.generic) else value for value in given},
        key=lambda v: np.inf if v is None else v,
    )


def _takes_weights(scorer: Any) -> bool:
    metric = getattr(scorer, "_score_func", scorer)
    return "sample_weight" in inspect.signature(metric).parameters


def _score_fold(
    estimator: SparseModel,
    samples: Samples,
    train: Array,
    test: Array,
    grid: list[Point],
    scoring: Any,
    frame: Any,
) -> tuple[list[float], int]:
    """Each point's score, and how many models did not converge. A scorer gets rows of `frame`."""
    fits = GridFit(estimator, samples[train], grid)
    held_out = samples.held_out(test, train)
    scorer = None if scoring is None else check_scoring(estimator, scoring)
    weighted = scorer is not None and len(held_out.weights) and _takes_weights(scorer)
    weighting = {"sample_weight": held_out.weights} if weighted else {}
    shown = held_out.X if frame is None else _safe_indexing(frame, test)
    known: dict[Any, float] = {}
    scores = []
    unconverged = 0
    with warnings.catch_warnings():
        for category in (ConvergenceWarning, IndefiniteKernelWarning):
            warnings.simplefilter("ignore", category)
        for index in range(len(grid)):
            # A user's own scorer may look at the parameters as well as the predictions.
            key = index if callable(scoring) else fits.fingerprint(index)
            if key not in known:
                model = fits.model(index)
                unconverged += model.status_ == "stalled"
                if scorer is None:
                    known[key] = model._default_score(
                        model._predictor(held_out.X, model._runtime), held_out
                    )
                else:
                    known[key] = scorer(model, shown, held_out.y, **weighting)
            scores.append(known[key])
    return scores, unconverged


@dataclass(repr=False, eq=False, kw_only=True)
class SparseCV(SparseSearch):
    Cs: Sequence[float] | float = (0.1, 1.0, 10.0, 100.0)
    lams: Sequence[float] | float = (0.1, 10.0)
    max_kernels: Sequence[int | None] | int | None = (1, 2, 3)
    cv: Any = 5
    scoring: Any = None
    n_jobs: int | None = None

    _plain: ClassVar[type[SparseModel]]
    _rules = RULES | {
        "Cs": POSITIVE | several(POSITIVE),
        "lams": NONNEGATIVE | several(NONNEGATIVE),
        "max_kernels": COUNT | NONE | several(COUNT | NONE),
        "scoring": NONE | Rule("a scorer or its name", lambda v: isinstance(v, str) or callable(v)),
    }

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Score the grid, then refit the best point on all. ``groups`` goes to the splitter."""
        draft = self._blank()
        samples = draft._read(X, y, sample_weight)
        draft._search(
            samples, groups, X if hasattr(draft, "feature_names_in_") and self.scoring else None
        )
        draft._fit(samples)
        self.__dict__ = draft.__dict__
        return self

    def _point(self) -> Point:
        return Point(self.C_, self.lam_, self.max_kernels_)

    def _summary_rows(self) -> list[str]:
        chosen = ", ".join(f"{name}={value}" for name, value in self.best_params_.items())
        return [*super()._summary_rows(), f"chose {chosen}, with mean score {self.best_score_:.4g}"]

    def _fold_estimator(self) -> SparseModel:
        estimator = self._plain()
        for name in {field.name for field in fields(estimator)} - set(Point._fields):
            setattr(estimator, name, getattr(self, name))
        estimator.random_state = draw_seed(self.random_state)
        for name in vars(self).keys() & {"n_features_in_", "feature_names_in_"}:
            setattr(estimator, name, getattr(self, name))
        if self.scoring is None and is_classifier(self):
            estimator.set_params(probability=False)
        return estimator

    def _splits(self, samples: Samples, groups: Any) -> list[tuple[Array, Array]]:
        if is_classifier(self):
            # Bad labels and weights get their own errors, not the splitter's.
            loss_weights(*encode_labels(samples.y), samples.weights, None)
        rows = np.arange(len(samples.y))
        if self.cv is None or isinstance(self.cv, Integral):
            # Our own folds ignore rows without weight; a user's splitter counts on seeing them all.
            rows, groups = samples.kept, None
        given = samples if len(rows) == len(samples.y) else samples[rows]
        splitter = check_cv(self.cv, given.y, classifier=is_classifier(self))
        splits = [
            (rows[train], rows[test]) for train, test in splitter.split(given.X, given.y, groups)
        ]
        splits = [split for split in splits if np.isin(split[1], samples.kept).any()]
        if not splits:
            raise ValueError("cv gave no split whose test samples have weight")
        return splits

    def _search(self, samples: Samples, groups: Any, frame: Any) -> None:
        # With C rising, every cut stays valid along the grid.
        grid = [
            Point(*values)
            for values in product(*map(_listed, (self.Cs, self.lams, self.max_kernels)))
        ]
        jobs = [(*split, grid, self.scoring, frame) for split in self._splits(samples, groups)]
        folds = run_jobs(_score_fold, self._fold_estimator(), samples, jobs, self.n_jobs)
        if unconverged := sum(count for _, count in folds):
            warn(
                f"{unconverged} models of the grid did not converge. Rescale the features or the "
                "kernels, or lower the largest C.",
                ConvergenceWarning,
            )
        scores = np.array([fold_scores for fold_scores, _ in folds], dtype=float)
        means = scores.mean(axis=0)
        if np.isnan(means).all():
            raise ValueError(
                "Every point of the grid scored NaN; the folds may be too small for the scorer"
            )
        merits = np.round(np.nan_to_num(means, nan=-1e290), 12)
        self.cv_results_ = {
            "params": [point._asdict() for point in grid],
            **{f"split{fold}_test_score": row for fold, row in enumerate(scores)},
            "mean_test_score": means,
            "std_test_score": scores.std(axis=0),
            "rank_test_score": rankdata(-merits, method="min"),
        }
        # Ties go to the fewest kernels, and then to the smallest C.
        self.best_index_ = min(
            range(len(grid)), key=lambda i: (-merits[i], grid[i].max_kernels or np.inf)
        )
        self.C_, self.lam_, self.max_kernels_ = grid[self.best_index_]
        self.best_params_ = grid[self.best_index_]._asdict()
        self.best_score_ = float(means[self.best_index_])


@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLClassifierCV(SparseCV, BaseClassifier):
    """`SparseMKLClassifier`, tuned over every combination of ``Cs``, ``lams`` and ``max_kernels``.

    ``cv`` and ``scoring`` take what scikit-learn takes, and ``n_jobs`` spreads the folds over
    joblib's workers. Within a fold the grid shares kernel rows, warm starts and cuts; folds share
    nothing. The choice is in `best_params_` and `best_score_`, and all scores are in `cv_results_`.
    """

    _plain = SparseMKLClassifier


@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLRegressorCV(SparseCV, BaseRegressor):
    """`SparseMKLRegressor`, tuned as `SparseMKLClassifierCV` is."""

    _plain = SparseMKLRegressor
