"""Reading new samples, which must agree with those of the fit."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from smkl._data.alignment import SampleOrder
from smkl._data.features import Table
from smkl._data.joined_views import table_of
from smkl._data.labels import as_text, is_default, order_in
from smkl._data.objects import ObjectTable
from smkl._data.stack import KernelStack, as_stack
from smkl._data.views import Views, holds_views
from smkl._status import warn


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
    if table.has_unchecked_labels:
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


def in_order_of_views(X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any]:
    order = SampleOrder(Views(X).index if holds_views(X) else None, "views")
    return order.of(y, "y"), order.of(sample_weight, "sample_weight")
