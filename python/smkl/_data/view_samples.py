"""The training set of the Auto estimators, in which each view has its own scaling and kernels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.feature_basis import FeatureBasis
from smkl._data.features import Table, borrow
from smkl._data.joined_views import JoinedViews, table_of
from smkl._data.reading import order_of, read_targets, remembered
from smkl._data.samples import Samples
from smkl._data.training import FeatureTraining
from smkl._data.view_reader import ViewColumns, ViewReader
from smkl._kernels.binding import bind_columns, bind_gamma, changed, group_numbers
from smkl._kernels.dictionaries import per_group
from smkl._kernels.families import RBF, Kernel, Laplacian, Linear
from smkl._status import abridged, warn
from smkl._types import Array, Runtime

_KERNELS = (Linear(name="linear"), RBF(name="rbf"))
# A lone view has nothing to be weighed against, so its kernels may vary more.
_KERNELS_OF_LONE_VIEW = (*_KERNELS, Laplacian(name="laplacian"))
# Counts are mostly zeros, and in fewer columns than this a row's total is too much to lose.
_MOST_FILLED_COUNTS = 0.5
_FEWEST_COUNTS = 20


class ViewTraining(FeatureTraining):
    """A sample that lacks a view sits at the view's mean in feature space."""

    def __init__(self, samples: "ViewSamples", runtime: Runtime) -> None:
        X = samples.X if len(samples.kept) == len(samples.y) else samples.X[samples.kept]
        weights = samples.kept_weights
        self.reader, self.absent = samples.reader, X.absent
        self.sample_weights = weights if len(weights) else np.ones(len(X.absent))
        whole = self._scaled(samples.kernels, X.values, samples.gamma)
        self.plain_set = whole.kernel_set()
        kernel_set = self._completed(whole, runtime) if X.absent.any() else self.plain_set
        super().__init__(whole, kernel_set, weights, True, runtime, samples.rank is not None)
        if samples.by_size:
            factors = self.size_factors()
            self.scales, self.kernel_set = self.scales * factors, self.kernel_set.scaled(factors)

    def size_factors(self) -> Array:
        """Halfway between counting each view the same, and each column."""
        roots = np.sqrt(np.diff(self.reader.starts))[self.groups]
        return roots / roots.mean()

    def shares(self, view: int) -> Array:
        """Each sample's part in the mean of a view."""
        weights = np.where(self.absent[:, view], 0, self.sample_weights)
        return weights / (weights.sum() or 1)

    def _scaled(self, kernels: list[Kernel], values: Any, factor: float) -> FeatureBasis:
        reader = self.reader
        mean, deviation = _core.standardization(borrow(values), self.sample_weights)
        for view in np.flatnonzero(self.absent.any(axis=0) & ~self.absent.all(axis=0)).tolist():
            span = slice(*reader.starts[view : view + 2])
            mean[span], deviation[span] = _core.standardization(
                borrow(values[:, span]), self.shares(view)
            )
        unit = np.where(reader.rooted[reader.owners], 1, deviation)
        seen = deviation / np.where(unit > 0, unit, 1)
        bound = [bind_gamma(kernel, len(mean), mean, seen, True, factor) for kernel in kernels]
        return FeatureBasis(bound, values, mean, unit)

    def _completed(self, whole: FeatureBasis, runtime: Runtime) -> _core.KernelSet:
        stack = whole.matrices(whole.vectors, runtime)
        names = [str(kernel.name) for kernel in whole.kernels]
        views = group_numbers([kernel.group for kernel in whole.kernels], names)[1]
        for view, matrix in zip(views, stack, strict=True):
            absent, shares = self.absent[:, view], self.shares(view)
            means = matrix @ shares if shares.any() else np.zeros(len(shares))
            means[absent] = means @ shares
            matrix[absent], matrix[:, absent] = means, means[:, None]
        return _core.precomputed(tuple(stack), names, runtime)


@dataclass(frozen=True, kw_only=True)
class ViewSamples(Samples):
    reader: ViewReader
    gamma: float = 1.0  # Multiplies gamma="scale".
    by_size: bool = False

    def train(self, runtime: Runtime) -> ViewTraining:
        return ViewTraining(self, runtime)

    def with_roots(self) -> "ViewSamples | None":
        """The same with its sparse, non-negative views treated as counts, if it has any."""
        X, reader = self.X[self.kept], self.reader
        widths, present = np.diff(reader.starts), (~X.absent).sum(axis=0)
        filled, negative = (
            reader.totals(flags.astype(np.float32)).sum(axis=0)
            for flags in (X.values > 0, X.values < 0)
        )
        rooted = (
            (negative == 0)
            & (filled < _MOST_FILLED_COUNTS * widths * present)
            & (widths >= _FEWEST_COUNTS)
        )
        if not rooted.any():
            return None
        reader = replace(reader, rooted=rooted)
        return replace(
            self, X=ViewColumns(reader.transform(self.X.values), self.X.absent), reader=reader
        )


def _columns_of_views(table: Table, views: Any, remainder: str) -> dict[str, Any]:
    if views is None:
        return (
            table.spans
            if isinstance(table, JoinedViews)
            else {"all": range(table.header.n_columns)}
        )
    wanted = per_group(views, missing="drop", remainder=remainder)
    found = {str(kernel.group): kernel.columns for kernel in bind_columns(wanted, table.header)}
    given = wanted[:-1] if remainder == "group" else wanted
    if short := [
        repr(kernel.group)
        for kernel in given
        if kernel.group not in found or table.header.lacks(kernel.columns)
    ]:
        warn(f"The data lacks columns of the views {abridged(short, 5)}, which go without them.")
    if remainder == "group" and (rest := str(wanted[-1].group)) in found:
        if numeric := table.numeric(found[rest]):
            found[rest] = numeric
        else:
            del found[rest]
    return found


def read_views(X: Any, y: Any, sample_weight: Any, views: Any, remainder: str) -> ViewSamples:
    table = table_of(X)
    found = _columns_of_views(table, views, remainder)
    reader = ViewReader(
        list(found),
        np.concatenate([np.asarray(columns, dtype=np.intp) for columns in found.values()]),
        np.cumsum([0, *map(len, found.values())]),
        np.zeros(len(found), dtype=bool),
    )
    checked = reader.gather(table, np.arange(len(found)))
    if len(empty := np.flatnonzero(checked.absent.all(axis=0))):
        raise ValueError(f"No sample has the view {reader.names[empty[0]]!r}. Leave it out.")
    kernels = [
        changed(kernel, columns=tuple(reader.span(view)), name=f"{name}: {kernel.name}", group=name)
        for view, name in enumerate(found)
        for kernel in (_KERNELS if len(found) > 1 else _KERNELS_OF_LONE_VIEW)
    ]
    attributes = remembered(table, np.unique(reader.columns))
    order = order_of(table)
    return ViewSamples(
        checked,
        *read_targets(y, sample_weight, len(checked.absent), order),
        kernels,
        attributes | {"standardized_": True, "normalized_": True},
        order=order,
        reader=reader,
    )
