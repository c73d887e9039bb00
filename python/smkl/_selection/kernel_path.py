"""The best model for each number of kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import joblib
import numpy as np

from smkl._checks import COUNT, NONE, WORKERS, draw_seed, several
from smkl._estimators.base import Samples
from smkl._estimators.sparse import SparseModel
from smkl._relaxations.solve import Point
from smkl._selection.grid import GridFit, base_estimator, run_jobs
from smkl._types import Array

_DEFAULT_LENGTH = 10


@dataclass(frozen=True)
class KernelPath:
    """Fitted models in rising order of their kernel limit. It can be indexed and iterated."""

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
    def objectives(self) -> Array:
        return np.array([model.objective_ for model in self.models])

    @property
    def lower_bounds(self) -> Array:
        return np.array([model.lower_bound_ for model in self.models])


def _fit_counts(estimator: SparseModel, samples: Samples, counts: Array) -> list[Any]:
    fits = GridFit(estimator, samples, [Point(estimator.C, estimator.lam, int(k)) for k in counts])
    return [fits.model(index) for index in range(len(counts))]


def path(
    X: Any,
    y: Any,
    *,
    max_kernels: int | Sequence[int] | None = None,
    estimator: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    **params: Any,
) -> KernelPath:
    """The best model with at most k kernels, for each k.

    ``max_kernels`` lists the counts; a number k means 1 to k, and None means up to 10 or all
    kernels. ``estimator`` is a `SparseMKLClassifier` (the default) or `SparseMKLRegressor`, and
    ``params`` set its parameters. The counts share kernel rows, warm starts and cuts; ``n_jobs``
    cuts them into that many runs, which share less.
    """
    (COUNT | NONE | several(COUNT)).check("max_kernels", max_kernels)
    WORKERS.check("n_jobs", n_jobs)
    base = base_estimator(estimator, params)
    samples = base._read(X, y, sample_weight)
    base.random_state = draw_seed(base.random_state)
    if max_kernels is None or isinstance(max_kernels, Integral):
        most: Any = max_kernels or _DEFAULT_LENGTH
        counts = np.arange(1, min(most, base._count_kernels(samples)) + 1)
    else:
        counts = np.unique(np.asarray(max_kernels))
    runs = np.array_split(counts, min(len(counts), joblib.effective_n_jobs(n_jobs)))
    return KernelPath(
        [model for run in run_jobs(_fit_counts, base, samples, zip(runs), n_jobs) for model in run]
    )
