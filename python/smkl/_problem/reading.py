"""Reading the arguments of a fit."""

from typing import Any

import numpy as np

from smkl._data.alignment import SampleOrder
from smkl._data.labels import as_text, is_default
from smkl._data.new_samples import remembered
from smkl._data.objects import numbers_read, object_columns, table_for
from smkl._data.sources import require_cells
from smkl._data.stack import as_stack
from smkl._data.table import Table
from smkl._data.targets import TargetReader, as_column, as_sample_weights
from smkl._data.views import Views, holds_views, require_views
from smkl._kernels.binding import as_kernel_list, bind_columns, columns_read, scaling_of
from smkl._kernels.dictionaries import Dictionary
from smkl._kernels.families import Binned, Kernel
from smkl._problem.samples import Samples
from smkl._status import warn
from smkl._types import Array, InputState


def is_precomputed(kernels: Any) -> bool:
    return isinstance(kernels, str) and kernels == "precomputed"


def is_encoded(kernels: Any, standardize: Any) -> bool:
    """Whether text, dates and empty cells are encoded. None stands for a default dictionary."""
    asked = isinstance(standardize, bool | np.bool_) and standardize
    if isinstance(kernels, Binned) or (
        isinstance(kernels, list | tuple) and any(isinstance(k, Binned) for k in kernels)
    ):
        return True
    return bool(asked or kernels is None or isinstance(kernels, Dictionary))


def read_features(X: Any, kernels: list[Kernel]) -> tuple[Table, SampleOrder, InputState]:
    """With the order of the samples, and what a model remembers of the views."""
    if not holds_views(X):
        table = require_cells(table_for(X, kernels))
        return table, SampleOrder(table.index), {}
    views = Views(X)
    table = require_cells(views._joined(layout := views._layout()))
    return table, views._order, {"view_columns_": layout}


def read_targets(
    y: Any, sample_weight: Any, n: int, order: SampleOrder, read_y: TargetReader
) -> tuple[Array, Array]:
    y, sample_weight = order.of(y, "y"), order.of(sample_weight, "sample_weight")
    return read_y(y, n), as_sample_weights(sample_weight, n)


def described(table: Table, read: Array | None, encoded: dict[int, str]) -> InputState:
    """`read` lists the columns that some kernel reads, and is None for all."""
    return {
        "unread_columns_": np.flatnonzero(~numbers_read(table, read, {})),
        "encoded_columns_": {table.header.names[j]: words for j, words in encoded.items()},
    }


def _read_stack(X: Any, standardize: Any, normalize: Any) -> tuple[Any, SampleOrder, InputState]:
    if standardize not in ("auto", False):
        raise ValueError("standardize=True needs features, but the kernels are precomputed")
    stack = as_stack(X)
    attributes: InputState = {
        "n_features_in_": len(stack),
        "standardized_": False,
        "normalized_": normalize not in ("auto", False),
    }
    if not is_default(labels := stack._labels[1]):
        attributes["sample_names_in_"] = as_text(labels[stack._ids(0) % len(labels)])
    return stack, SampleOrder(stack._sample_labels(0), "stack"), attributes


def read_samples(
    X: Any,
    y: Any,
    sample_weight: Any,
    kernels: Any,
    standardize: Any = "auto",
    normalize: Any = "auto",
    read_y: TargetReader = as_column,
    rank: int | None = None,
) -> Samples:
    bound: list[Kernel] = []
    if is_precomputed(kernels):
        X, order, attributes = _read_stack(X, standardize, normalize)
    else:
        kernels = as_kernel_list(kernels)
        X, order, attributes = read_features(X, kernels)
        attributes |= remembered(X)
        bound = bind_columns(kernels, X.header)
        scaling = scaling_of(kernels, standardize, normalize, not object_columns(X, bound))
        attributes["standardized_"], attributes["normalized_"] = scaling
    targets, weights = read_targets(y, sample_weight, X.shape[0], order, read_y)
    if targets.ndim == 2:
        attributes["n_targets_"] = targets.shape[1]
    encodes = is_encoded(kernels, standardize)
    samples = Samples(X, targets, weights, bound, attributes, rank, encodes, order)
    if bound:
        table, read = samples.table, columns_read(bound)
        needed = numbers_read(table, read, {})
        if encodes:  # A view that no sample has is left out.
            needed &= ~table.unobserved()
        require_views(table, needed)
        for note in samples.encoded.notes:
            warn(note)
        attributes |= described(X, read, samples.encoded.descriptions())
    return samples
