"""The best model for each number of kernels or groups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import joblib
import numpy as np

from smkl._checks import COUNT, NONE, WORKERS, draw_seed, several
from smkl._estimators.parts import Fit, finish_point, fitted, notices_of, read, solve_grid
from smkl._problem.samples import Samples
from smkl._selection.workers import base_estimator, run_jobs, warn_once_each
from smkl._solvers.point import Point
from smkl._status import Deadline
from smkl._types import Array

_DEFAULT_LENGTH = 10


@dataclass(frozen=True)
class KernelPath:
    """Fitted models in rising order of their limit. It can be indexed and iterated.

    Parameters
    ----------
    models : list of estimators
        The models.

    Attributes
    ----------
    kernel_names : list of str
        The candidates.
    group_names : list of str
        Their groups.
    max_kernels, max_groups, kernel_weights, group_weights, objectives, lower_bounds : ndarray
        With an entry or a row for each model.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> smkl.path(X, y, max_kernels=2).kernel_weights.shape
    (2, 8)
    """

    models: list[Any]

    def __len__(self) -> int:
        return len(self.models)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.models)

    def __getitem__(self, index: int) -> Any:
        return self.models[index]

    @property
    def kernel_names(self) -> list[str]:
        return self.models[0].kernel_names_

    @property
    def max_kernels(self) -> Array:
        return np.array([model.max_kernels for model in self.models])

    @property
    def kernel_weights(self) -> Array:
        return np.array([model.kernel_weights_ for model in self.models])

    @property
    def group_names(self) -> list[str]:
        return self.models[0].group_names_

    @property
    def max_groups(self) -> Array:
        return np.array([model.max_groups for model in self.models])

    @property
    def group_weights(self) -> Array:
        return np.array([model.group_weights_ for model in self.models])

    @property
    def objectives(self) -> Array:
        return np.array([model.objective_ for model in self.models])

    @property
    def lower_bounds(self) -> Array:
        return np.array([model.lower_bound_ for model in self.models])


def _fit_points(
    estimator: Any, samples: Samples, deadline: Deadline, grid: list[Point]
) -> list[Fit]:
    problem, solved = solve_grid(estimator, samples, grid, deadline)
    return [
        finish_point(
            estimator, point, problem, solved[done], deadline.share(1 / (len(grid) - done))
        )
        for done, point in enumerate(grid)
    ]


def _counts(given: Any, available: int) -> list[int]:
    if given is None or isinstance(given, Integral):
        return list(range(1, min(int(given or _DEFAULT_LENGTH), available) + 1))
    return np.unique(given).tolist()


def path(
    X: Any,
    y: Any,
    *,
    max_kernels: int | Sequence[int] | None = None,
    max_groups: int | Sequence[int] | None = None,
    estimator: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    **params: Any,
) -> KernelPath:
    """The best model with at most k kernels, or k groups, for each k.

    The counts share kernel rows, warm starts and cuts.

    Parameters
    ----------
    X : table of shape (n, features), or stack of shape (q, n, n)
        The samples, or precomputed kernels.
    y : array of shape (n,)
        The labels or targets.
    max_kernels : int, sequence of int or None, default=None
        The counts. A number k means 1 to k, and None means up to 10 or all kernels.
    max_groups : int, sequence of int or None, default=None
        Counts of groups to run through instead. ``max_kernels`` is then one limit for all models,
        and None is no limit.
    estimator : SparseMKLClassifier, SparseMKLRegressor, SparseMKLSurvival or None, default=None
        The estimator to copy. None is a classifier.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies C for each sample.
    n_jobs : int or None, default=None
        Cuts the counts into that many runs for joblib, which then share less.
    **params : dict
        Parameters of the estimator. ``time_limit`` is for the whole call.

    Returns
    -------
    KernelPath
        The models.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> found = smkl.path(X, y, kernels=smkl.kernels.per_feature(), max_kernels=2)
    >>> [model.chosen_kernels_.tolist() for model in found]
    [[3], [2, 3]]
    """
    (COUNT | NONE | several(COUNT)).check("max_kernels", max_kernels)
    (COUNT | NONE | several(COUNT)).check("max_groups", max_groups)
    WORKERS.check("n_jobs", n_jobs)
    base = base_estimator(estimator, params)
    deadline = Deadline.of(base)
    samples = read(base, X, y, sample_weight)
    base.random_state = draw_seed(base.random_state)
    if max_groups is None:
        grid = [
            Point.of(base)._replace(max_kernels=k) for k in _counts(max_kernels, samples.n_kernels)
        ]
    else:
        (COUNT | NONE).check("max_kernels, beside max_groups,", max_kernels)
        limit: Any = max_kernels
        grid = [Point(base.C, base.lam, limit, k) for k in _counts(max_groups, samples.n_groups)]
    runs = np.array_split(np.arange(len(grid)), min(len(grid), joblib.effective_n_jobs(n_jobs)))
    jobs = [([grid[i] for i in run],) for run in runs]
    fits = [
        fit for run in run_jobs(_fit_points, base, samples, deadline, jobs, n_jobs) for fit in run
    ]
    warn_once_each([notice for fit in fits for notice in notices_of(base, fit, samples)])
    pairs = zip(grid, fits, strict=True)
    return KernelPath([fitted(base, fit.state, **point._asdict()) for point, fit in pairs])
