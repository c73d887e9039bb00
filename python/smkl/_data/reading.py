"""Reading the arguments of a fit."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from smkl._data.alignment import SampleOrder
from smkl._data.features import Table
from smkl._data.joined_views import JoinedViews
from smkl._data.labels import as_text, is_default
from smkl._data.objects import read_for, table_for
from smkl._data.samples import Samples
from smkl._data.stack import KernelStack, as_stack
from smkl._data.targets import as_column, as_sample_weights, as_targets
from smkl._kernels.binding import (
    as_kernel_list,
    bind_columns,
    columns_read,
    scaling_of,
)
from smkl._kernels.families import Kernel
from smkl._types import Array, State


def is_precomputed(kernels: Any) -> bool:
    return isinstance(kernels, str) and kernels == "precomputed"


def remembered(table: Table, read: Array | None) -> State:
    """What a model keeps about its table, of which it reads some columns or all."""
    validate_data(record := BaseEstimator(), table.outline, skip_check_array=True)
    everything = np.arange(table.header.n_columns)
    attributes = vars(record) | {
        "unread_columns_": np.setdiff1d(everything, everything if read is None else read)
    }
    if isinstance(table, JoinedViews):
        attributes["view_columns_"] = table.layout
    if table.has_unchecked_labels:
        attributes["column_labels_in_"] = as_text(table.labels)
    return attributes


def order_of(table: Table) -> SampleOrder:
    return SampleOrder(table.index, "views" if isinstance(table, JoinedViews) else "table")


def read_targets(
    y: Any, sample_weight: Any, n: int, order: SampleOrder, many: bool = False
) -> tuple[Array, Array]:
    y, sample_weight = order.of(y, "y"), order.of(sample_weight, "sample_weight")
    return (as_targets if many else as_column)(y, n), as_sample_weights(sample_weight, n)


def _read_stack(X: Any, standardize: Any, normalize: Any) -> tuple[KernelStack, State]:
    if standardize not in ("auto", False):
        raise ValueError("standardize=True needs features, but the kernels are precomputed")
    stack = as_stack(X)
    attributes: State = {
        "n_features_in_": len(stack),
        "standardized_": False,
        "normalized_": normalize not in ("auto", False),
    }
    if not is_default(labels := stack._labels[1]):
        attributes["sample_names_in_"] = as_text(labels[stack._ids(0) % len(labels)])
    return stack, attributes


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
        checked, attributes = _read_stack(X, standardize, normalize)
        order = SampleOrder(checked._sample_labels(0), "stack")
    else:
        kernels = as_kernel_list(kernels)
        table = table_for(X, kernels)
        bound = bind_columns(kernels, table.header)
        checked = read_for(table, bound)
        scaling = scaling_of(kernels, standardize, normalize, numeric=checked.dtype != object)
        attributes = remembered(table, columns_read(bound))
        attributes["standardized_"], attributes["normalized_"] = scaling
        order = order_of(table)
    targets, weights = read_targets(y, sample_weight, checked.shape[0], order, many_targets)
    if targets.ndim == 2:
        attributes["n_targets_"] = targets.shape[1]
    return Samples(checked, targets, weights, bound, attributes, order=order)
