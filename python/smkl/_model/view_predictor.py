"""The predictor of the Auto estimators. Its fields are part of the saved-model format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.features import Table
from smkl._data.view_reader import ViewColumns, ViewReader
from smkl._data.view_samples import ViewTraining
from smkl._model.landmarks import landmark_predictor
from smkl._model.predictors import MachinePredictor, Predictor, SumPredictor, machine_predictor
from smkl._types import Array, Runtime

_MOST_FOR_MEAN = 2000  # Samples.


@dataclass(frozen=True)
class ViewPredictor(Predictor):
    """A sample that lacks a view sits at the view's mean in feature space."""

    reader: ViewReader
    inner: MachinePredictor | SumPredictor  # On the reader's columns.
    views: Array  # Of each chosen kernel.
    means: Array  # Of each chosen kernel's share of each machine's value.

    @property
    def bases(self) -> list[Any]:
        return self.inner.bases

    def columns_of_kernels(self, chosen: Array) -> list[Array]:
        return [self.reader.columns[own] for own in self.inner.columns_of_kernels(chosen)]

    def between(self, X: ViewColumns, Y: ViewColumns, runtime: Runtime) -> Iterator[Array]:
        """The mean of a basis's own samples stands in for those that lack the view."""
        for (basis, j), view in zip(self.places(), self.views, strict=True):
            matrix = basis.between(X.values, Y.values, j, runtime)
            rows, columns = X.absent[:, view], Y.absent[:, view]
            if rows.any() or columns.any():
                matrix[rows] = basis.between(None, Y.values, j, runtime).mean(axis=0)
                matrix[:, columns] = basis.between(X.values, None, j, runtime).mean(axis=1)[:, None]
                matrix[np.ix_(rows, columns)] = basis.between(None, None, j, runtime).mean()
            yield matrix

    def read(self, table: Table) -> ViewColumns:
        given = self.reader.gather(table, np.unique(self.views))
        return ViewColumns(self.reader.transform(given.values), given.absent)

    def __call__(self, X: ViewColumns, runtime: Runtime) -> Array:
        outputs = self.inner(X.values, runtime)
        if len(rows := np.flatnonzero(X.absent[:, self.views].any(axis=1))):
            outputs[rows] = self.shares(X[rows], runtime).sum(axis=1) + self.inner.intercepts
        return outputs

    def shares(self, X: ViewColumns, runtime: Runtime) -> Array:
        return np.where(
            X.absent[:, self.views, None], self.means, self.inner.shares(X.values, runtime)
        )


def _on_present_samples(
    machine: _core.Machine, absent: Array, shares: Array, intercept: float
) -> _core.Machine:
    """The coefficients of absent samples go to those that make up the mean."""
    values = np.bincount(machine.support, machine.coefficients, len(shares)).astype(float)
    values = np.where(absent, 0, values) + values[absent].sum() * shares
    return _core.Machine(np.flatnonzero(values), values[values != 0], intercept)


def _mean_shares(training: ViewTraining, chosen: Array, result: _core.MklResult) -> Array:
    """Over the training samples that have each kernel's view."""
    views = training.groups[chosen]
    partial = training.absent.any(axis=0)[views]
    means = np.zeros((len(chosen), len(training.absent)))
    for pattern in np.unique(np.where(partial, views, -1)):
        alike = np.where(partial, views, -1) == pattern
        shares = training.shares(views[alike][0])
        if len(having := np.flatnonzero(shares)) > _MOST_FOR_MEAN:
            shares[np.random.default_rng(0).permutation(having)[_MOST_FOR_MEAN:]] = 0
            shares /= shares.sum()
        found = _core.products(training.plain_set, chosen[alike], shares, training.runtime)
        found = found.reshape(-1, len(shares))
        found[:, training.absent[:, views[alike][0]]] = (found @ shares)[:, None]
        means[alike] = found * training.scales[chosen[alike], None]
    if not result.machines:
        own = {part.kernel: part.machines for part in result.expansions}
        return np.array(
            [
                [row[m.support] @ m.coefficients for m in own[j]]
                for j, row in zip(chosen, means, strict=True)
            ]
        )
    means *= result.weights[chosen, None]
    return np.column_stack([means[:, m.support] @ m.coefficients for m in result.machines])


def view_predictor(training: ViewTraining, chosen: Array, result: _core.MklResult) -> ViewPredictor:
    views, weights, machines = training.groups[chosen], result.weights, result.machines
    inner: MachinePredictor | SumPredictor
    if result.expansions:
        inner = landmark_predictor(training, chosen, [result])
    elif not training.absent[:, views].any():
        inner = machine_predictor(training, chosen, weights[None, chosen], machines)
    else:
        parts = []
        for view in np.unique(views):
            absent, shares = training.absent[:, view], training.shares(view)
            own = chosen[views == view]
            moved = [
                _on_present_samples(m, absent, shares, m.intercept * (view == views[0]))
                for m in machines
            ]
            parts.append(machine_predictor(training, own, weights[None, own], moved))
        inner = SumPredictor(parts)
    if len(training.reader.names) == 1:  # No sample can lack it.
        return ViewPredictor(training.reader, inner, views, np.zeros((len(chosen), 1)))
    return ViewPredictor(training.reader, inner, views, _mean_shares(training, chosen, result))
