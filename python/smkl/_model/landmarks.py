"""Models in which each kernel has its own few samples, and its own coefficients on them."""

import numpy as np

from smkl import _core
from smkl._model.predictors import SumPredictor, machine_predictor
from smkl._problem.training import Training
from smkl._types import EMPTY, Array


def machines_of(result: _core.MklResult) -> list[_core.Machine]:
    """Under `rank`, those of all kernels."""
    return result.machines or [machine for part in result.expansions for machine in part.machines]


def _machines_on(kernel: int, results: list[_core.MklResult]) -> list[_core.Machine]:
    machines = []
    for result in results:
        own = {part.kernel: part.machines for part in result.expansions}
        blank = [_core.Machine(EMPTY, EMPTY, 0)] * len(next(iter(own.values())))
        machines += own.get(kernel, blank)
    return machines


def landmark_predictor(
    training: Training, chosen: Array, results: list[_core.MklResult]
) -> SumPredictor:
    return SumPredictor(
        [
            machine_predictor(training, np.array([j]), np.ones((1, 1)), _machines_on(j, results))
            for j in chosen.tolist()
        ]
    )


def landmark_table(
    chosen: Array, results: list[_core.MklResult], used: Array
) -> tuple[Array, Array]:
    """Coefficients of shape (chosen, machines, used), without the weights, and the intercepts."""
    by_kernel = [_machines_on(j, results) for j in chosen.tolist()]
    table = np.zeros((len(chosen), len(by_kernel[0]), len(used)))
    for rows, machines in zip(table, by_kernel, strict=True):
        for row, machine in zip(rows, machines, strict=True):
            row[np.searchsorted(used, machine.support)] = machine.coefficients
    weights = np.array([result.weights[chosen] for result in results]).T[:, :, None]
    intercepts = np.sum([[machine.intercept for machine in machines] for machines in by_kernel], 0)
    return table / np.where(weights > 0, weights, 1), intercepts
