"""The training set of the Auto estimators, in which each view has its own scaling and kernels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.encoder import Encoded, encode, moments
from smkl._data.new_samples import remembered
from smkl._data.table import Table
from smkl._data.targets import TargetReader
from smkl._data.view_reader import ViewReader
from smkl._kernels.binding import bind_columns, changed
from smkl._kernels.dictionaries import per_group
from smkl._kernels.families import RBF, Kernel, Laplacian, Linear
from smkl._problem.encoded_kernels import bind_to_features
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.reading import described, read_features, read_targets
from smkl._problem.samples import Samples
from smkl._problem.training import FeatureTraining
from smkl._status import abridged, warn
from smkl._types import Array, Runtime

_KERNELS = (Linear(name="linear"), RBF(name="rbf"))
# A lone view has nothing to be weighed against, so its kernels may vary more.
_KERNELS_OF_LONE_VIEW = (*_KERNELS, Laplacian(name="laplacian"))
# So flat a kernel is the sum of one for each column, which gives each a curve of its own.
_ADDITIVE = Laplacian(0.1, per_column=True, name="additive")
_WIDEST_ADDITIVE = 50
# Counts are mostly zeros, and in fewer columns than this a row's total is too much to lose.
_MOST_FILLED_COUNTS = 0.5
_FEWEST_COUNTS = 20


class ViewTraining(FeatureTraining):
    """A sample that lacks a view sits at the view's mean in feature space."""

    def __init__(self, samples: "ViewSamples", runtime: Runtime) -> None:
        weights = samples.kept_weights
        self.reader, self.absent = samples.reader, samples.table.absent
        self.sample_weights = weights if len(weights) else np.ones(len(self.absent))
        bound = bind_to_features(samples.kernels, samples.encoded, True, samples.gamma)
        numbers = {name: view for view, name in enumerate(self.reader.names)}
        self.views = np.array([numbers[str(samples.kernels[j].group)] for j in bound.active])
        self.plain_set = bound.whole.kernel_set()
        kernel_set = self._completed(bound.whole, runtime) if self.absent.any() else self.plain_set
        super().__init__(bound, kernel_set, weights, True, runtime, samples.rank is not None)
        if samples.by_size:
            factors = self.size_factors()
            self.scales, self.kernel_set = self.scales * factors, self.kernel_set.scaled(factors)

    def size_factors(self) -> Array:
        """Halfway between counting each view the same, and each column."""
        roots = np.sqrt(np.diff(self.reader.starts))[self.views]
        return roots / roots.mean()

    def shares(self, view: int) -> Array:
        """Each sample's part in the mean of a view."""
        weights = np.where(self.absent[:, view], 0, self.sample_weights)
        return weights / (weights.sum() or 1)

    def _completed(self, whole: FeatureBasis, runtime: Runtime) -> _core.KernelSet:
        stack = whole.matrices(whole.vectors, runtime)
        names = [str(kernel.name) for kernel in whole.kernels]
        for view, matrix in zip(self.views, stack, strict=True):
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

    @cached_property
    def table(self) -> Table:
        """The rows that have weight, with the columns of one view after another."""
        return self.reader.gather(self.X if len(kept := self.kept) == len(self.y) else self.X[kept])

    @cached_property
    def encoded(self) -> Encoded:
        table, weights = self.table, self.kept_weights
        encoded = encode(table, weights, np.ones(table.shape[1], dtype=bool))
        if not self.reader.rooted.any():
            return encoded
        values = self.reader.transform(encoded.values, table)
        views = np.r_[table.owners, table.owners[encoded.encoding.indicated]]
        mean, deviation = moments(values, weights, table.absent, views)
        unit = np.where(self.reader.rooted[views], 1, encoded.unit)
        return replace(encoded, values=values, mean=mean, deviation=deviation, unit=unit)

    def train(self, runtime: Runtime) -> ViewTraining:
        return ViewTraining(self, runtime)

    def with_roots(self) -> "ViewSamples | None":
        """The same with its sparse, non-negative views treated as counts, if it has any."""
        table = self.table
        widths, present = np.diff(self.reader.starts), (~table.absent).sum(axis=0)
        filled, negative = (
            table.totals(flags.astype(np.float32)).sum(axis=0)
            for flags in (table.values > 0, table.values < 0)
        )
        rooted = (
            (negative == 0)
            & (filled < _MOST_FILLED_COUNTS * widths * present)
            & (widths >= _FEWEST_COUNTS)
        )
        rooted[table.owners[[*table.others, *self.encoded.encoding.gappy]]] = False
        return replace(self, reader=replace(self.reader, rooted=rooted)) if rooted.any() else None


def _columns_of_views(table: Table, views: Any, remainder: str) -> dict[str, Any]:
    if views is None:
        return table.views or {"all": range(table.shape[1])}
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
        odd = {j for j, column in table.others.items() if column.kind == "object"}
        found[rest] = [j for j in found[rest] if j not in odd]
    return found


def _kernels_for(reader: ViewReader, table: Table, y: Array) -> list[Kernel]:
    def families(columns: Array) -> tuple[Kernel, ...]:
        if not y.dtype.names:
            return _KERNELS if len(reader.names) > 1 else _KERNELS_OF_LONE_VIEW
        # Among many views of patients, only the clinical one has more than numbers.
        is_clinical = len(reader.names) < 5 or not table.others.keys().isdisjoint(columns.tolist())
        return (
            (*_KERNELS, _ADDITIVE) if is_clinical and len(columns) <= _WIDEST_ADDITIVE else _KERNELS
        )

    return [
        changed(kernel, columns=tuple(span), name=f"{name}: {kernel.name}", group=name)
        for name, span in reader.spans.items()
        for kernel in families(reader.columns[span])
    ]


def read_views(
    X: Any, y: Any, sample_weight: Any, views: Any, remainder: str, read_y: TargetReader
) -> ViewSamples:
    table, order, attributes = read_features(X, [])
    attributes |= remembered(table) | {"standardized_": True, "normalized_": True}
    targets = read_targets(y, sample_weight, table.shape[0], order, read_y)

    def samples_in(found: dict[str, Any]) -> ViewSamples:
        reader = ViewReader.of({name: own for name, own in found.items() if len(own)})
        return ViewSamples(
            table,
            *targets,
            _kernels_for(reader, table, targets[0]),
            attributes,
            order=order,
            reader=reader,
        )

    samples = samples_in(_columns_of_views(table, views, remainder))
    columns, encoded = samples.reader.columns, samples.encoded
    for note in dict.fromkeys(encoded.notes):
        warn(note)
    words = {int(columns[j]): text for j, text in encoded.descriptions().items()}
    attributes |= described(table, columns, words)
    if not 0 < len(encoded.ignored) < len(columns):
        return samples
    # Ignored columns must not count towards the size of a view, or towards having it.
    spans = samples.reader.spans.items()
    return samples_in({name: columns[np.setdiff1d(span, encoded.ignored)] for name, span in spans})
