"""Fits that share one session of the core, and the workers that run them."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import joblib
from sklearn.utils.parallel import Parallel, delayed

from smkl import _core
from smkl._estimators.base import Samples
from smkl._estimators.sparse import SparseMKLClassifier, SparseModel
from smkl._relaxations.solve import Point


class GridFit:
    """Every point of a grid, solved with shared kernel rows, warm starts and cuts."""

    def __init__(self, estimator: SparseModel, samples: Samples, grid: Sequence[Point]) -> None:
        self._estimator = copy.copy(estimator)
        self._samples = samples
        self._grid = grid
        self._problem = self._estimator._pose(samples)
        self._by_group = [
            self._estimator._solve_grid(self._problem, tasks, grid)
            for tasks in self._problem.groups
        ]

    def fingerprint(self, index: int) -> tuple[Any, ...]:
        """Equal for points that gave the very same model."""
        results = [group[index] for group in self._by_group]
        return tuple(
            (result.weights.tobytes(), machine.coefficients.tobytes(), machine.intercept)
            for result in results
            for machine in result.machines
        )

    def model(self, index: int) -> Any:
        model = copy.copy(self._estimator)
        model.C, model.lam, model.max_kernels = self._grid[index]
        model._adopt(self._problem, [group[index] for group in self._by_group])
        model._calibrate(self._samples)
        return model


def base_estimator(estimator: Any, params: dict[str, Any]) -> SparseModel:
    """An unfitted sparse MKL estimator with the given changes."""
    if estimator is None:
        return SparseMKLClassifier(**params)
    if not isinstance(estimator, SparseModel):
        raise TypeError(
            f"estimator must be a SparseMKLClassifier or a SparseMKLRegressor, not {estimator!r}"
        )
    return estimator._blank().set_params(**params)


def run_jobs(
    work: Callable[..., Any],
    estimator: SparseModel,
    samples: Samples,
    jobs: Iterable[Sequence[Any]],
    n_jobs: int | None,
) -> list[Any]:
    """`work(estimator, samples, *job)` for each job, on joblib's active backend."""
    worker = copy.copy(estimator)
    worker.verbose = 0
    workers = joblib.effective_n_jobs(n_jobs)
    # Process backends pass a share of the CPUs on through OMP_NUM_THREADS, but threads cannot.
    if worker.n_threads is None and isinstance(
        joblib.parallel.get_active_backend()[0], joblib.parallel.ThreadingBackend
    ):
        worker.n_threads = max(1, _core.default_threads() // workers)
    return Parallel(n_jobs=n_jobs, verbose=10 if estimator.verbose else 0)(
        delayed(work)(worker, samples, *job) for job in jobs
    )
