"""One search, shared out over joblib's workers.

A short search here finds good models and cuts what is left into subtrees. Workers search those, and
a last call joins their bounds. A subtree counts only once its result is back, so none can be lost.
"""

import math
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import joblib
from sklearn.utils.parallel import Parallel, delayed

from smkl import _core
from smkl._problem.problem import Problem
from smkl._problem.samples import Samples
from smkl._status import Deadline
from smkl._types import Array, Runtime

_NODES_AT_HOME = 100  # Shorter searches are not worth sending away.
_JOBS_PER_WORKER = 3  # More even out the load, but share fewer cuts.
_SUBTREES_PER_JOB = 16
_TIME_FOR_WORKERS = 0.9


class _Order(NamedTuple):
    """What a worker needs. Dask keeps a tuple with the task, and not on a worker that may die."""

    pose: Callable[[Samples, Runtime], Problem]
    samples: Samples
    scales: Array
    runtime: Runtime
    group: int
    options: Callable[[], _core.MklOptions]
    max_nodes: int
    seconds: float


def threads_for_each(n_threads: int | None, workers: int) -> int | None:
    """loky and Dask pass a share of the CPUs on through OMP_NUM_THREADS, but these two do not."""
    unshared = joblib.parallel.ThreadingBackend | joblib.parallel.MultiprocessingBackend
    divides = isinstance(joblib.parallel.get_active_backend()[0], unshared)
    return n_threads or (max(1, _core.default_threads() // workers) if divides else None)


def _search_part(order: _Order, state: Any) -> tuple[Any, int, int]:
    deadline = Deadline(order.seconds)
    problem = order.pose(order.samples, order.runtime)
    options = order.options()
    options.resume(state)
    options.only_resume, options.max_nodes = True, order.max_nodes
    options.path_time_limit = deadline.seconds_left
    kernels = problem.training.kernel_set.scaled(order.scales)
    (result,) = _core.fit_path(kernels, problem.groups[order.group], [options], order.runtime)
    return result.state, result.iterations, result.solves


def spread_search(
    problem: Problem,
    group: int,
    make_options: Callable[[], _core.MklOptions],
    options: _core.MklOptions,
    n_jobs: int | None,
    deadline: Deadline,
) -> _core.MklResult:
    """`options` are for the calls made here, and `make_options` gives the workers theirs."""
    training, budget = problem.training, options.max_nodes
    workers = joblib.effective_n_jobs(n_jobs)
    n_parts = _JOBS_PER_WORKER * workers

    def solve_here(max_nodes: int) -> _core.MklResult:
        options.max_nodes, options.path_time_limit = max_nodes, deadline.seconds_left
        return _core.fit_path(
            training.kernel_set, problem.groups[group], [options], training.runtime
        )[0]

    options.split = _SUBTREES_PER_JOB * n_parts
    first = solve_here(_NODES_AT_HOME if budget == _core.AUTOMATIC else min(budget, _NODES_AT_HOME))
    subtrees, closed_bound, leaders = first.state
    if not subtrees or first.status == "time_limit" or 0 < budget <= _NODES_AT_HOME:
        return first
    parts = [
        (subtrees[part::n_parts], math.inf, leaders) for part in range(min(n_parts, len(subtrees)))
    ]
    threads, cache_size = training.runtime
    order = _Order(
        problem.pose_again,
        replace(problem.samples, attributes=problem.samples.attributes | {"normalized_": False}),
        training.scales,
        (threads_for_each(threads, workers) or 0, cache_size),
        group,
        make_options,
        budget
        if budget in (_core.AUTOMATIC, _core.UNLIMITED)
        else max(1, (budget - first.iterations) // len(parts)),
        _TIME_FOR_WORKERS * deadline.seconds_left / math.ceil(len(parts) / workers),
    )
    jobs = [delayed(_search_part)(order, part) for part in parts]
    try:
        done = Parallel(n_jobs=n_jobs, batch_size=1)(jobs)
    except BrokenExecutor:  # Dask repeats the tasks of a dead worker, but a local pool gives up.
        done = Parallel(n_jobs=n_jobs, batch_size=1)(jobs)
    states, nodes, solves = zip(*done, strict=True)
    options.split = 0
    options.resume(
        (
            [subtree for state in states for subtree in state[0]],
            min(closed_bound, *(state[1] for state in states)),
            [support for state in states for support in state[2]],
        )
    )
    result = solve_here(1)
    result.iterations += first.iterations + sum(nodes)
    result.solves += first.solves + sum(solves)
    return result
