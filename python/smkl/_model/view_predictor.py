"""The predictor of the Auto estimators. Its fields are part of the saved-model format."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.objects import numbers_read
from smkl._data.table import Table
from smkl._data.view_reader import ViewReader
from smkl._model.landmarks import landmark_predictor
from smkl._model.predictors import MachinePredictor, Predictor, SumPredictor, machine_predictor
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.view_samples import ViewTraining
from smkl._types import Array, Runtime

_MOST_FOR_MEAN = 2000  # Samples.


@dataclass(frozen=True)
class ViewColumns:
    values: Any  # The encoded views side by side.
    absent: Array  # Of shape (samples, views).

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    def __getitem__(self, rows: Array) -> "ViewColumns":
        return ViewColumns(self.values[rows], self.absent[rows])


@dataclass(frozen=True)
class ViewPredictor(Predictor):
    """A sample that lacks a view sits at the view's mean in feature space."""

    reader: ViewReader
    inner: MachinePredictor | SumPredictor  # On the reader's columns.
    views: Array  # Of each chosen kernel.
    means: Array  # Of each chosen kernel's share of each machine's value.
    # Each chosen view's kernels on the samples that make up its mean, and their parts in it.
    centroids: dict[int, tuple[FeatureBasis, Array]] = field(default_factory=dict)

    @property
    def bases(self) -> list[Any]:
        return self.inner.bases

    def arranged(self, table: Table) -> Table:
        return self.reader.gather(table)

    def origins(self, columns: Array) -> Array:
        return self.reader.columns[columns]

    @cached_property
    def columns_to_read(self) -> None:
        """Any cell can show that a sample has a view."""

    def between(self, X: ViewColumns, Y: ViewColumns, runtime: Runtime) -> Iterator[Array]:
        for place, ((basis, j), view) in enumerate(zip(self.places(), self.views, strict=True)):
            matrix = basis.between(X.values, Y.values, j, runtime)
            rows, columns = X.absent[:, view], Y.absent[:, view]
            if rows.any() or columns.any():
                # Older files have only the support vectors to take the mean over.
                shares = np.full(size := basis.vectors.shape[0], 1 / size)
                if view in self.centroids:
                    (basis, shares), j = self.centroids[view], np.sum(self.views[:place] == view)
                matrix[rows] = shares @ basis.between(None, Y.values, j, runtime)
                matrix[:, columns] = basis.between(X.values, None, j, runtime) @ shares[:, None]
                mean = shares @ basis.between(None, None, j, runtime) @ shares
                matrix[np.ix_(rows, columns)] = mean
            yield matrix

    def read(self, X: Table, notes: list[str]) -> ViewColumns:
        table, chosen = self.reader.gather(X), np.unique(self.views)
        if blind := table.absent[:, chosen].all(axis=1).sum():
            notes.append(
                f"{blind} samples have none of the views that the model chose, "
                f"{[self.reader.names[view] for view in chosen]}, so they all get the same output."
            )
        read = numbers_read(table, self.columns_in_use, {})
        values = self.encoding.apply(table, read, notes)
        return ViewColumns(self.reader.transform(values, table), table.absent)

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


def _parts_in_mean(training: ViewTraining, view: int) -> Array:
    shares = training.shares(view)
    if len(having := np.flatnonzero(shares)) > _MOST_FOR_MEAN:
        shares[np.random.default_rng(0).permutation(having)[_MOST_FOR_MEAN:]] = 0
    return shares / shares.sum()


def _mean_shares(training: ViewTraining, chosen: Array, result: _core.MklResult) -> Array:
    """Over the training samples that have each kernel's view."""
    views = training.views[chosen]
    partial = training.absent[:, views].any(axis=0)
    means = np.zeros((len(chosen), len(training.absent)))
    for pattern in np.unique(np.where(partial, views, -1)):
        alike = np.where(partial, views, -1) == pattern
        shares = _parts_in_mean(training, views[alike][0])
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
    views, weights, machines = training.views[chosen], result.weights, result.machines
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
    centroids = {}
    for view in np.unique(views).tolist():
        rows = np.flatnonzero(shares := _parts_in_mean(training, view))
        centroids[view] = training.basis(chosen[views == view], rows), shares[rows]
    means = _mean_shares(training, chosen, result)
    return ViewPredictor(training.reader, inner, views, means, centroids)
