"""Labels, regression targets and sample weights."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from smkl._checks import as_vector
from smkl._data.features import as_dense, as_plain
from smkl._kernels.columns import is_missing
from smkl._types import EMPTY, Array

TargetReader: TypeAlias = Callable[[Any, int], Array]  # From y and the number of samples.


def unboxed(y: Array) -> Array:
    """Nullable integers and booleans come as objects, which scikit-learn takes for no labels."""
    if y.dtype.kind == "O" and y.size and all(isinstance(v, Real | np.bool_) for v in y.flat):
        return np.array(y.tolist())
    return y


def _require_complete(y: Any) -> None:
    arrow_columns = y.columns if hasattr(type(y), "column_names") else ()
    if any(column.null_count for column in arrow_columns) or (
        hasattr(y, "isna") and np.any(np.asarray(y.isna()))
    ):
        raise ValueError("y holds missing values (NaN or NA). Drop those samples.")


def as_column(y: Any, n_samples: int) -> Array:
    if y is None:
        raise ValueError("A fit requires y to be passed, but the target y is None")
    _require_complete(y)
    column = y if type(y) is np.ndarray and y.ndim == 1 else column_or_1d(as_plain(y), warn=True)
    if len(column) != n_samples:
        raise ValueError(
            f"Found inconsistent numbers of samples: X has {n_samples} and y has {len(column)}"
        )
    return unboxed(column)


def as_targets(y: Any, n_samples: int) -> Array:
    """A column, or a table with one for each target."""
    _require_complete(y)
    table: Any = y if y is None or sp.issparse(y) else np.asarray(as_plain(y))
    if np.ndim(table) != 2:
        return as_column(y, n_samples)
    table = as_dense(table)
    if not table.shape[1]:
        raise ValueError("y has no columns")
    as_column(table[:, 0], n_samples)
    return as_vector(table.ravel(), "y").reshape(table.shape)


def encode_labels(y: Array) -> tuple[Array, Array]:
    """The sorted classes, and each sample's position among them."""
    if y.dtype.kind == "O" and any(map(is_missing, y)):
        raise ValueError("y holds missing labels (None or NaN)")
    if y.dtype.kind == "O" and not isinstance(y[0], str):
        y = np.array(y.tolist())
    if y.dtype.kind == "f" and not np.isfinite(y).all():
        raise ValueError("y holds NaN or infinity")
    if y.dtype.kind not in "biu" and not (y.dtype.kind == "f" and (y == np.round(y)).all()):
        check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"y holds only one class, {classes.tolist()[0]!r}; a classifier needs at least two"
        )
    return classes, labels


def strata_of(y: Array, classifies: bool) -> Array:
    """What folds and subsamples keep in proportion: the classes, or events and censored times."""
    if classifies:
        return encode_labels(y)[1]
    return np.unique(y["event"], return_inverse=True)[1] if y.dtype.names else np.zeros(len(y), int)


def as_signs(y: Any, n_samples: int) -> Array:
    column = as_column(y, n_samples)
    if column.dtype.kind in "if" and n_samples:  # Sorting would show in the time of a small solve.
        low, high = column.min(), column.max()
        signs = np.where(column == high, 1.0, -1.0)
        if (low, high) in ((-1, 1), (0, 1)) and ((column == low) | (signs > 0)).all():
            return signs
    classes, labels = encode_labels(column)
    if len(classes) != 2:
        raise ValueError(f"y must hold two classes, not {len(classes)}")
    return 2.0 * labels - 1


def as_sample_weights(sample_weight: Any, n_samples: int) -> Array:
    """Checked weights, or an empty array for none."""
    if sample_weight is None:
        return EMPTY
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    weights = as_vector(as_plain(sample_weight), "sample_weight", n_samples)
    if (weights < 0).any():
        raise ValueError("sample_weight holds negative values")
    if not weights.any():
        raise ValueError(
            "Sample weights must contain at least one non-zero number, but all are zero"
        )
    return weights


def loss_weights(classes: Array, labels: Array, weights: Array, class_weight: Any) -> Array:
    """Sample weights times class weights."""
    if not len(weights) and class_weight is None:
        return EMPTY
    weights = weights if len(weights) else np.ones(len(labels))
    if class_weight is not None and np.bincount(labels, weights, len(classes)).all():
        factors = compute_class_weight(
            class_weight, classes=classes, y=classes[labels], sample_weight=weights
        )
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError(
                f"class_weight must hold finite numbers of at least 0, not {class_weight!r}"
            )
        weights = weights * factors[labels]
    if weightless := classes[np.bincount(labels, weights, len(classes)) == 0].tolist():
        raise ValueError(
            f"All samples of class {weightless[0]!r} have zero weight. Give some of them weight, "
            "or remove the class from the data."
        )
    return weights
