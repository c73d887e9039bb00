"""Many fits of one estimator, on joblib's workers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import joblib
from sklearn.utils.parallel import Parallel, delayed

from smkl._estimators.parts import fitted
from smkl._estimators.sparse import SparseMKLClassifier, SparseParameters
from smkl._problem.samples import Samples
from smkl._solvers.spreading import threads_for_each
from smkl._status import Deadline, Notice, warn


def base_estimator(estimator: Any, params: dict[str, Any]) -> Any:
    """An unfitted sparse MKL estimator with the given changes."""
    if estimator is None:
        return SparseMKLClassifier(**params)
    if not isinstance(estimator, SparseParameters):
        raise TypeError(
            "estimator must be a SparseMKLClassifier, a SparseMKLRegressor or a SparseMKLSurvival, "
            f"not {estimator!r}"
        )
    copied: Any = fitted(estimator, {})
    return copied.set_params(**params)


def _run(
    work: Callable[..., Any], estimator: Any, samples: Samples, seconds: float, *job: Any
) -> Any:
    return work(estimator, samples, Deadline(seconds), *job)


def run_jobs(
    work: Callable[..., Any],
    estimator: Any,
    samples: Samples,
    deadline: Deadline,
    jobs: Sequence[Sequence[Any]],
    n_jobs: int | None,
) -> list[Any]:
    """`work(estimator, samples, its share of the time, *job)` for each job."""
    worker = fitted(estimator, {}, verbose=0)
    workers = joblib.effective_n_jobs(n_jobs)
    worker.n_threads = threads_for_each(worker.n_threads, workers)
    seconds = deadline.seconds_left / math.ceil(len(jobs) / workers)
    return Parallel(n_jobs=n_jobs, verbose=10 if estimator.verbose else 0)(
        delayed(_run)(work, worker, samples, seconds, *job) for job in jobs
    )


def warn_once_each(notices: Sequence[Notice]) -> None:
    """The first of each kind, where kinds differ in their opening words."""
    for notice in {notice.message[:30]: notice for notice in reversed(notices)}.values():
        warn(*notice)
