"""Models of binned kernels, which are lookup tables.

The fields of `TermPredictor` are part of the saved-model format.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.features import borrow
from smkl._data.levels import Levels
from smkl._data.objects import numbers_in
from smkl._glossary import documented
from smkl._kernels.binding import to_native
from smkl._model.predictors import Predictor
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.training import Training
from smkl._types import Array, Runtime

POOLED = "(other)"


@documented
@dataclass(frozen=True, eq=False)
class Term:
    """One lookup table of an additive model. The model is ``intercept_`` plus all of them.

    Parameters
    ----------
    features : tuple of str
        Its column, or its two. The other tuples have an entry for each.
    knots : tuple of ndarray or None
        For numbers. The term is linear between them, and level beyond.
    levels : tuple of list or None
        For text and categories. ``""`` is the empty cell. A level that the fit never saw adds 0.
    values : ndarray
        With an axis for each column, and then one for more than two classes. An axis of knots has
        one more entry at its end, for empty cells.
    shares : tuple of ndarray
        Of the training rows, at each entry of the axis.
    pooled : tuple of list
        The rare labels that share the last level, ``"(other)"``.
    kinds : tuple of str
        ``"number"``, ``"levels"``, ``"date"`` or ``"duration"``. The last two count seconds; dates
        since 1970 in UTC.
    importance : float
        About the root of the mean square of the term on the training rows.

    Examples
    --------
    >>> import smkl
    >>> X, y = [[0], [1], [2]] * 9, [0, 1, 4] * 9
    >>> smkl.AdditiveMKLRegressor().fit(X, y).terms_[0].knots
    (array([0., 1., 2.]),)
    """

    features: tuple[str, ...]
    knots: tuple[Array | None, ...]
    levels: tuple[list[str] | None, ...]
    values: Array
    shares: tuple[Array, ...]
    pooled: tuple[list[str], ...]
    kinds: tuple[str, ...]
    importance: float


@dataclass(frozen=True)
class TermPredictor(Predictor):
    basis: FeatureBasis
    tables: list[Array]  # For each kernel, of shape (machines, cells).
    intercepts: Array

    def __post_init__(self) -> None:
        if [table.shape[:-1] for table in self.tables] != [
            self.intercepts.shape
        ] * self.basis.n_chosen:
            raise ValueError("the parts of the predictor differ in size")

    @property
    def bases(self) -> list[Any]:
        return [self.basis]

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return self._sum(X, slice(None), runtime) + self.intercepts

    def shares(self, X: Any, runtime: Runtime) -> Array:
        each = [self._sum(X, slice(j, j + 1), runtime) for j in range(len(self.tables))]
        return np.stack(each, axis=1)

    def _sum(self, X: Any, chosen: slice, runtime: Runtime) -> Array:
        cells, (kernels, tables) = borrow(numbers_in(X)), self._native
        sums = [_core.look_up(cells, kernels[chosen], own[chosen], runtime) for own in tables]
        return sums[0][:, None] if len(sums) == 1 else np.column_stack(sums)

    @cached_property
    def _native(self) -> tuple[list[_core.Kernel], list[Any]]:
        """The kernels, and each machine's tables."""
        kernels = [to_native(k, self.basis.columns_of(j)) for j, k in enumerate(self.basis.kernels)]
        return kernels, list(zip(*self.tables, strict=True))

    def terms(self, names: list[str]) -> list[Term]:
        """`names` are those of the table's columns."""
        return [self._term(j, names) for j in range(len(self.tables))]

    def _term(self, j: int, names: list[str]) -> Term:
        kernel: Any = self.basis.kernels[j]
        columns = self.encoding.origins[self.basis.columns_of(j)].tolist()
        named = [_named(self.encoding.levels.get(column)) for column in columns]
        # The last cell of levels is that of unseen ones, which is 0.
        shares = tuple(
            bins.shares[: -1 if bins.has_levels else None].copy() for bins in kernel.bins
        )
        grid = self.tables[j].T.reshape(*(len(bins.shares) for bins in kernel.bins), -1)
        values = grid[tuple(slice(len(own)) for own in shares)].copy()
        mean_square = np.sum(reduce(np.multiply.outer, shares) * (values**2).mean(axis=-1))
        forms = [self.encoding.forms.get(column) for column in columns]
        return Term(
            tuple(names[column] for column in columns),
            tuple(None if bins.has_levels else bins.knots.copy() for bins in kernel.bins),
            tuple(levels for levels, _ in named),
            values[..., 0] if values.shape[-1] == 1 else values,
            shares,
            tuple(pooled for _, pooled in named),
            tuple(
                "levels" if bins.has_levels else form if form in ("date", "duration") else "number"
                for bins, form in zip(kernel.bins, forms, strict=True)
            ),
            float(np.sqrt(mean_square)),
        )


def _named(levels: Levels | None) -> tuple[list[str] | None, list[str]]:
    """The name of each level, and the labels that are pooled in the last."""
    if levels is None:
        return None, []
    labels = [levels.labels[i] for i in np.argsort(levels.slots, kind="stable")]
    last = len(levels.shares) - 1
    return (labels, []) if len(labels) == last + 1 else ([*labels[:last], POOLED], labels[last:])


def term_predictor(
    training: Training, chosen: Array, results: list[_core.MklResult]
) -> TermPredictor:
    machines = [(result.weights, machine) for result in results for machine in result.machines]
    tables = [
        np.array(
            [
                weights[j] * _core.term_table(training.kernel_set, j, machine, training.runtime)
                for weights, machine in machines
            ]
        )
        for j in chosen.tolist()
    ]
    basis: Any = training.basis(chosen, np.arange(1))
    return TermPredictor(basis, tables, np.array([machine.intercept for _, machine in machines]))
