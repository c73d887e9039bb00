"""Reading the arguments of a fit, and new samples that must agree with them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from smkl import _core
from smkl._checks import runtime_of
from smkl._data.alignment import in_order_of
from smkl._data.features import Table
from smkl._data.labels import as_text, check_order, is_default, order_in
from smkl._data.objects import ObjectTable, read_for, table_for
from smkl._data.sharing import portable
from smkl._data.stack import KernelStack, as_stack, training_block
from smkl._data.targets import as_column, as_sample_weights, as_targets
from smkl._data.training import FeatureTraining, StackTraining, Training, bind_to_features
from smkl._data.views import JoinedViews, holds_views, table_of
from smkl._kernels.binding import (
    as_kernel_list,
    bind_columns,
    columns_read,
    group_numbers,
    scaling_of,
)
from smkl._kernels.families import Custom, Kernel
from smkl._status import warn
from smkl._types import Array, Runtime, State

_SHORTEST_SLOW_DATA = 10_000
_MINUTES_TO_WARN = 10


@dataclass(frozen=True)
class Samples:
    """Checked input, and how to make kernels of it."""

    X: Any  # Features or a stack.
    y: Array
    weights: Array  # Empty for none.
    kernels: list[Kernel]  # Bound to the columns. Empty for a stack.
    attributes: State  # What a model remembers of its input.
    rank: int | None = None

    def __getitem__(self, rows: Array) -> "Samples":
        return self.held_out(rows, rows)

    def __reduce__(self) -> Any:
        return Samples, (
            *map(portable, (self.X, self.y, self.weights)),
            self.kernels,
            self.attributes,
            self.rank,
        )

    def under_rank(self, rank: int | None) -> "Samples":
        if rank is not None and (
            not self.kernels or any(isinstance(k, Custom) for k in self.kernels)
        ):
            raise ValueError(
                "rank needs built-in kernels on features. Precomputed and custom kernels are held "
                "in full, so leave rank at None."
            )
        return replace(self, rank=rank)

    def held_out(self, rows: Array, training: Array) -> "Samples":
        """The given rows, as a model that was fitted on `self[training]` needs them."""
        X = self.X[rows] if self.kernels else training_block(self.X)[np.ix_(rows, training)]
        weights = self.weights[rows] if len(self.weights) else self.weights
        attributes = {k: v for k, v in self.attributes.items() if k != "sample_names_in_"}
        return replace(self, X=X, y=self.y[rows], weights=weights, attributes=attributes)

    @property
    def n_kernels(self) -> int:
        return len(self.kernels) or self.X.n_kernels

    @property
    def n_groups(self) -> int:
        groups = [kernel.group for kernel in self.kernels] or [None] * self.n_kernels
        return len(group_numbers(groups, [""] * len(groups))[0])

    @property
    def kept(self) -> Array:
        """The rows that have weight."""
        return np.flatnonzero(self.weights) if len(self.weights) else np.arange(len(self.y))

    @property
    def kept_weights(self) -> Array:
        return self.weights[self.weights > 0]

    @property
    def sample_weight(self) -> Array | None:
        """The weights as scikit-learn takes them."""
        return self.weights if len(self.weights) else None

    def train(self, runtime: Runtime) -> Training:
        """The kernels over the samples that have weight."""
        kept, weights = self.kept, self.kept_weights
        standardize, normalize = self.attributes["standardized_"], self.attributes["normalized_"]
        if not self.kernels:
            return StackTraining(self.X, kept, weights, normalize, runtime)
        X = self.X if len(kept) == len(self.y) else self.X[kept]
        whole = bind_to_features(self.kernels, X, weights, standardize)
        kernel_set = whole.training_set(runtime)
        if self.rank is None and not whole.has_custom:
            _warn_if_slow(kernel_set, len(kept), runtime)
        return FeatureTraining(
            whole, kernel_set, weights, normalize, runtime, self.rank is not None
        )


def _warn_if_slow(kernel_set: _core.KernelSet, n_samples: int, runtime: Runtime) -> None:
    if n_samples < _SHORTEST_SLOW_DATA:
        return
    if (minutes := _core.seconds_without_rank(kernel_set, runtime) / 60) > _MINUTES_TO_WARN:
        length = (
            f"{minutes:.0f} minutes to some hours"
            if minutes < 120
            else f"{minutes / 60:.0f} hours or more"
        )
        warn(
            f"This fit may take {length}: with {n_samples:,} samples and kernels of high rank, the "
            "time grows with the square of the samples. Pass rank=500, for example, to a sparse "
            "MKL estimator. Each kernel then gets that many landmarks, and the time is linear."
        )


def is_precomputed(kernels: Any) -> bool:
    return isinstance(kernels, str) and kernels == "precomputed"


def runtime_for(estimator: Any) -> Runtime:
    return runtime_of(estimator.n_threads, estimator.cache_size)


def _has_unchecked_labels(table: Table) -> bool:
    """Whether the columns have labels that scikit-learn ignores, as they are no strings."""
    return table.labels not in (None, table.header.names, list(range(table.header.n_columns)))


def read_samples(
    X: Any,
    y: Any,
    sample_weight: Any,
    kernels: Any,
    standardize: Any = "auto",
    normalize: Any = "auto",
    many_targets: bool = False,
) -> Samples:
    checked: Any
    bound: list[Kernel] = []
    if is_precomputed(kernels):
        if standardize not in ("auto", False):
            raise ValueError("standardize=True needs features, but the kernels are precomputed")
        checked = as_stack(X)
        index, scaling = checked._sample_labels(0), (False, normalize not in ("auto", False))
        attributes: State = {"n_features_in_": len(checked)}
        if index is not None and not is_default(checked._labels[1]):
            attributes["sample_names_in_"] = as_text(
                checked._labels[1][checked._ids(0) % len(checked._labels[1])]
            )
    else:
        kernels = as_kernel_list(kernels)
        table = table_for(X, kernels)
        bound = bind_columns(kernels, table.header)
        read = columns_read(bound)
        checked = read_for(table, bound)
        index, scaling = (
            table.index,
            scaling_of(kernels, standardize, normalize, checked.dtype != object),
        )
        attributes = remembered(table, read)
    attributes["standardized_"], attributes["normalized_"] = scaling
    targets = read_targets(
        y,
        sample_weight,
        checked.shape[0],
        index,
        bool(bound),
        bool(bound) and holds_views(X),
        many_targets,
    )
    if targets[0].ndim == 2:
        attributes["n_targets_"] = targets[0].shape[1]
    return Samples(checked, *targets, bound, attributes)


def remembered(table: Table, read: Array | None) -> State:
    """What a model keeps about its table, of which it reads some columns or all."""
    validate_data(record := BaseEstimator(), table.outline, skip_check_array=True)
    everything = np.arange(table.header.n_columns)
    attributes = vars(record) | {
        "unread_columns_": np.setdiff1d(everything, everything if read is None else read)
    }
    if isinstance(table, JoinedViews):
        attributes["view_columns_"] = table.layout
    if _has_unchecked_labels(table):
        attributes["column_labels_in_"] = as_text(table.labels)
    return attributes


def read_targets(
    y: Any,
    sample_weight: Any,
    n: int,
    index: Any,
    beside_features: bool,
    by_label: bool,
    many: bool = False,
) -> tuple[Array, Array]:
    if by_label:
        y, sample_weight = (
            in_order_of(index, y, "y"),
            in_order_of(index, sample_weight, "sample_weight"),
        )
    for values, name in ((y, "y"), (sample_weight, "sample_weight")):
        # Beside features, a fresh index usually means that the positions are right.
        if not (beside_features and hasattr(values, "iloc") and is_default(values.index)):
            check_order(values, name, index)
    return (as_targets if many else as_column)(y, n), as_sample_weights(sample_weight, n)


def new_table(model: Any, X: Any, has_objects: bool = False) -> Table:
    layout = getattr(model, "view_columns_", None)
    if layout is None and holds_views(X):
        raise ValueError("The model was fitted on one table, so it needs one, and not views")
    table = ObjectTable(X, model.n_features_in_ == 1) if has_objects else table_of(X, layout)
    # Names come first: a reordered or renamed column explains any error that would follow.
    if not has_objects and table.labels is None and table.header.n_columns != model.n_features_in_:
        table.read()
    validate_data(model, table.outline, reset=False, skip_check_array=True)
    known = getattr(model, "column_labels_in_", None)
    if _has_unchecked_labels(table):
        labels = as_text(table.labels)
        if known is not None and not np.array_equal(labels, known):
            raise ValueError("The column labels must be those of the fit, in the same order")
        if known is None and order_in(labels, range(len(labels))) is not None:
            warn("The integer column labels are out of order, but columns are taken by position.")
    return table


def read_new_stack(model: Any, X: Any) -> KernelStack:
    stack = as_stack(X)
    labels, known = stack._sample_labels(1), getattr(model, "sample_names_in_", None)
    if is_default(stack._labels[1]) or stack._is_open:
        return stack
    order = order_in(labels, range(len(labels)) if known is None else known)
    if known is not None and order is not None:
        return stack[:, order]
    if known is None and order is not None:
        warn("The kernels' integer column labels are out of order, but are taken by position.")
    elif known is not None and len(known) == len(labels) and (as_text(labels) != known).any():
        warn("The kernels' columns are not labelled as in the fit, so they are taken by position.")
    return stack
