"""From the core's results to fitted attributes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._model.alternative import Alternative
from smkl._model.hazards import breslow
from smkl._model.landmarks import landmark_predictor, landmark_table, machines_of
from smkl._model.predictors import Predictor, machine_predictor, places_of, samples_used
from smkl._model.state import Link, State, has_pairs
from smkl._model.terms import term_predictor
from smkl._model.view_predictor import view_predictor
from smkl._problem.problem import Problem
from smkl._problem.training import Training
from smkl._problem.view_samples import ViewTraining
from smkl._status import relative_gap
from smkl._types import Array

_STATUS_BY_CONCERN = (
    "indefinite",
    "stalled",
    "rank_cut",
    "max_iter",
    "time_limit",
    "max_nodes",
    "no_improvement",
    "unverified",
    "completed",
    "converged",
    "optimal",
)
_LINKS: dict[str, Link] = {
    "logistic": "logit",
    "softmax": "softmax",
    "poisson": "log",
    "cox": "log_risk",
}
_HISTORY_KEYS = ("iteration", "solves", "value", "objective", "lower_bound")


def history_of(histories: Sequence[Sequence[_core.Progress]]) -> list[dict[str, float]]:
    return [
        {"problem": problem} | {key: getattr(step, key) for key in _HISTORY_KEYS}
        for problem, history in enumerate(histories)
        for step in history
    ]


def _dual_table(
    machines: list[_core.Machine], used: Array, labels: Array, pairs_of: int
) -> tuple[Array, Array]:
    """The coefficients and the intercepts. Pairs of so many classes share rows, as in SVC."""
    table = np.zeros((pairs_of - 1 if pairs_of else len(machines), len(used)))
    pairs = list(combinations(range(pairs_of), 2))
    for index, machine in enumerate(machines):
        support = places_of(machine.support, used)
        a, b = pairs[index] if pairs else (0, 0)
        rows = np.where(labels[support] == a, b - 1, a) if pairs else index
        table[rows, support] = machine.coefficients
    return table, np.array([machine.intercept for machine in machines])


def kernel_state(training: Training, active_weights: Array) -> State:
    """Candidates that read only ignored columns have a weight of 0."""
    weights = np.zeros((*active_weights.shape[:-1], len(training.candidates)))
    scales = np.ones(len(training.candidates))
    weights[..., training.active], scales[training.active] = active_weights, training.scales
    totals = np.zeros((len(training.group_names), *weights.shape[:-1]))
    np.add.at(
        totals,
        np.concatenate(training.needs),
        weights.T.repeat(list(map(len, training.needs)), axis=0),
    )
    return {
        "kernel_weights_": weights,
        "kernel_names_": list(training.candidates),
        "kernel_scales_": scales,
        "kernel_groups_": training.candidate_groups,
        "group_names_": list(training.group_names),
        "group_weights_": totals.T,
    }


def _predictor_of(training: Training, chosen: Array, results: list[_core.MklResult]) -> Any:
    if isinstance(training, ViewTraining):
        return view_predictor(training, chosen, results[0])
    if all(result.expansions for result in results):
        return landmark_predictor(training, chosen, results)
    if training.are_binned(chosen):
        return term_predictor(training, chosen, results)
    weights = np.array([result.weights[chosen] for result in results])
    machines = [machine for result in results for machine in result.machines]
    return machine_predictor(training, chosen, weights, machines)


def _baseline(problem: Problem, predictor: Predictor) -> State:
    samples = problem.samples
    if len(samples.weights) or not samples.kernels:
        samples = samples.held_out(samples.kept, np.arange(len(samples.y)))
    risks = predictor(predictor.read(samples.X, []), problem.training.runtime)[:, 0]
    times, _, hazards = breslow(samples.y, samples.weights, risks)
    return {"unique_times_": times, "log_cumulative_hazard_": np.logaddexp.accumulate(hazards)}


def machine_state(problem: Problem, results: list[_core.MklResult]) -> State:
    """The model of one result for each group of tasks."""
    training = problem.training
    weights = np.array([result.weights for result in results])
    chosen = np.flatnonzero(weights.any(axis=0))
    machines = [machine for result in results for machine in machines_of(result)]
    used = samples_used(machines)
    labels = problem.labels[used]
    by_class = np.argsort(labels, kind="stable")
    n_classes = 1 if problem.classes is None else len(problem.classes)
    target = State()
    if problem.classes is not None:
        target["classes_"] = problem.classes
    if problem.loss in _LINKS:
        target["link_"] = _LINKS[problem.loss]
    model = kernel_state(training, weights[0] if len(results) == 1 else weights) | target
    pairs_of = n_classes if has_pairs(model) else 0
    table, intercepts = (
        _dual_table(machines, used, labels, pairs_of)
        if problem.samples.rank is None
        else landmark_table(chosen, results, used)
    )
    if pairs_of:  # In SVC, the first class of a pair is positive.
        table, intercepts = 0 - table, -intercepts
    objective = sum(result.objective for result in results)
    bound = sum(result.lower_bound for result in results)
    status = min((result.status for result in results), key=_STATUS_BY_CONCERN.index)
    predictor = replace(_predictor_of(training, chosen, results), encoding=training.encoding)
    return {
        **problem.samples.attributes,
        **model,
        **(_baseline(problem, predictor) if problem.loss == "cox" else {}),
        "objective_": objective,
        "lower_bound_": bound,
        "gap_": np.inf if status == "indefinite" else relative_gap(objective, bound),
        "status_": status,
        "n_iter_": sum(result.iterations for result in results),
        "history_": history_of([result.history for result in results]),
        "support_": problem.samples.kept[used[by_class]],
        "n_support_": np.bincount(labels, minlength=n_classes),
        "dual_coef_": table[..., by_class],
        "intercept_": intercepts,
        "_predictor": predictor,
    }


def packed(table: Any) -> tuple[Any, ...]:
    """The arguments that make a table again in `csr_array`."""
    sparse = sp.csr_array(table)
    sparse.eliminate_zeros()
    return (sparse.data, sparse.indices, sparse.indptr), sparse.shape


def search_state(problem: Problem, results: list[_core.MklResult]) -> State:
    """`machine_state`, and what sparse MKL adds to it."""
    kept = problem.samples.kept
    rows = [
        kept[task.samples] if len(task.samples) else kept
        for tasks in problem.groups
        for task in tasks
    ]
    values = np.concatenate([v for result in results for v in result.witness.coefficients])
    starts = np.cumsum([0, *map(len, rows)])
    witness = sp.csr_array(
        (values, np.concatenate(rows), starts), (len(rows), len(problem.samples.y))
    )
    names = problem.training.names
    alternatives = [
        [
            Alternative(
                tuple(names[j] for j in other.kernels),
                tuple(other.weights.tolist()),
                other.objective,
            )
            for other in result.alternatives
        ]
        for result in results
    ]
    return machine_state(problem, results) | {
        "alternatives_": alternatives[0] if len(results) == 1 else alternatives,
        "order_proved_": all(result.order_proved for result in results),
        "swap_optimal_": all(result.swap_optimal for result in results),
        "rank_cut_": any(result.rank_cut for result in results),
        "n_svm_solves_": sum(result.solves for result in results),
        "root_bound_": sum(result.witness.bound for result in results),
        "sparse_witness_": packed(witness),
    }


class Witness:
    """`witness_`, which is built when it is asked for, as it has a row for each pair of classes."""

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is None:
            return self
        table = sp.csr_array(*model.sparse_witness_).toarray()
        return table[0] if len(table) == 1 else table
