"""What a model remembers of its input, and new samples, which must agree with it."""

from typing import Any, cast

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from smkl._data.encoding import Encoding
from smkl._data.features import is_mapping
from smkl._data.labels import as_text, is_default, order_in
from smkl._data.objects import read_objects
from smkl._data.sources import read_table, require_cells
from smkl._data.stack import KernelStack, as_stack
from smkl._data.table import Table
from smkl._data.views import Views, holds_views, spans_of
from smkl._status import warn
from smkl._types import Array, InputState


def _outline(table: Table) -> Any:
    return table.values if table.outline is None else table.outline


def _own_labels(table: Table) -> Any:
    """As text, unless they only count the columns."""
    if table.views or table.labels in (None, list(range(table.shape[1]))):
        return None
    return as_text(table.labels)


def remembered(table: Table) -> InputState:
    validate_data(record := BaseEstimator(), _outline(table), skip_check_array=True)
    # scikit-learn checks only strings, and its older versions only those of some libraries.
    if not hasattr(record, "feature_names_in_") and (labels := _own_labels(table)) is not None:
        record.column_labels_in_ = labels
    return cast(InputState, vars(record))


def _as_views(table: Table, layout: dict[str, Any]) -> Table:
    """One table for a model that was fitted on views, which it must hold side by side."""
    spans = spans_of(layout)
    width, labels = sum(map(len, spans.values())), _own_labels(table)
    known = [
        label
        for own in layout.values()
        for label in ([None] * own if isinstance(own, int) else own.tolist())
    ]
    names = set(known)
    pairs = () if labels is None else zip(labels.tolist(), known, strict=False)
    if table.shape[1] != width or any(new != old and new in names for new, old in pairs):
        raise ValueError(
            f"The model was fitted on the views {list(layout)}. Pass a dict of those that you "
            f"have, or one table with their {width} columns in the order of the fit."
        )
    return Table(table.values, table.labels, table.others).split(spans)


def new_table(model: Any, X: Any, has_objects: bool = False, wanted: Array | None = None) -> Table:
    """Columns that are not `wanted` may be left at 0."""
    layout = vars(model).get("view_columns_")
    if layout is not None:
        if not (is_mapping(X) or holds_views(X)):
            return _as_views(require_cells(read_table(X)), layout)
        views = Views(X)
        if unknown := [name for name in views.names if name not in layout]:
            raise ValueError(f"The model knows the views {list(layout)}, but not {unknown}")
        return require_cells(views._joined(layout))
    if holds_views(X):
        raise ValueError("The model was fitted on one table, so it needs one, and not views")
    table = read_objects(X, model.n_features_in_ == 1) if has_objects else read_table(X, wanted)
    require_cells(table)
    names = vars(model).get("feature_names_in_")
    if table.shape[1] == model.n_features_in_ and table.labels == (
        None if names is None else names.tolist()
    ):
        return table
    if not has_objects and table.labels is None and table.shape[1] != model.n_features_in_:
        # For scikit-learn's checks, which want to hear of NaN first.
        Encoding().apply(table, np.ones(table.shape[1], dtype=bool), [])
    validate_data(model, _outline(table), reset=False, skip_check_array=True)
    known = getattr(model, "column_labels_in_", getattr(model, "feature_names_in_", None))
    if (labels := _own_labels(table)) is None:
        return table
    is_text = all(isinstance(label, str) for label in table.labels or ())
    if known is not None and (is_text or not hasattr(model, "feature_names_in_")):
        if not np.array_equal(labels, known):
            raise ValueError("The column labels must be those of the fit, in the same order")
    elif not is_text and order_in(labels, range(len(labels))) is not None:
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


def in_order_of_views(X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any, Any]:
    """The arguments of `score`."""
    if holds_views(X):
        X = Views(X)
        y, sample_weight = X._order.of(y, "y"), X._order.of(sample_weight, "sample_weight")
    return X, y, sample_weight
