"""Feature matrices: dense, sparse or data frames."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array

from smkl._types import Array

FLOATS = (np.float64, np.float32)


def without_autograd(values: Any) -> Any:
    """A torch tensor as one that numpy can read, and anything else as it is."""
    return values.detach().cpu() if hasattr(values, "detach") else values


def column_names(X: Any) -> list[str] | None:
    names = list(getattr(X, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def _label(X: Any, column: int) -> str:
    return repr(list(X.columns)[column]) if hasattr(X, "columns") else str(column)


def _explain_failure(X: Any) -> None:
    """Raise a better error than scikit-learn's, for the mistakes that have one."""
    try:
        table = np.asarray(X)
    except ValueError:
        return
    if table.ndim == 3:
        raise ValueError(
            f"X has shape {table.shape}, but features need the shape (n_samples, n_features). "
            "For a stack of kernel matrices, pass kernels='precomputed'."
        ) from None
    if table.ndim == 2 and table.dtype.kind in "OSU":
        for column in range(table.shape[1]):
            try:
                table[:, column].astype(float)
            except (ValueError, TypeError) as error:
                if isinstance(error, TypeError) and not hasattr(X, "columns"):
                    return  # scikit-learn promises its own TypeError for arrays of objects.
                raise ValueError(
                    f"Column {_label(X, column)} is not numeric ({error}). Encode it first, for "
                    "example with OneHotEncoder."
                ) from None


def as_features(X: Any) -> Any:
    """A finite, aligned float array or canonical CSR matrix. X itself is never changed."""
    if (isinstance(X, dict) and not sp.issparse(X)) or hasattr(X, "n_kernels"):
        raise ValueError("X is a stack of kernel matrices, so pass kernels='precomputed'")
    X = without_autograd(X)
    if type(X) is np.ndarray and X.ndim == 2 and X.dtype in FLOATS and X.size:
        features = X
    else:
        try:
            features = check_array(
                X, accept_sparse="csr", dtype=FLOATS, ensure_all_finite=False, input_name="X"
            )
        except (ValueError, TypeError):
            _explain_failure(X)
            raise
    if sp.issparse(features):
        features = sp.csr_array(features)
        if not features.has_canonical_format:
            features = features.copy()
            features.sum_duplicates()
        bad = features.indices[~np.isfinite(features.data)]
    else:
        features = np.require(features, requirements="A")
        finite = np.isfinite(features)
        bad = () if finite.all() else np.flatnonzero(~finite.all(axis=0))
    if len(bad):
        raise ValueError(
            f"Column {_label(X, min(bad))} holds NaN or infinity. Impute or drop those values."
        )
    return features


def borrow(features: Any) -> Array | tuple[Array, Array, Array, int]:
    """The form in which the core reads features."""
    if not sp.issparse(features):
        return features
    if not features.has_sorted_indices:
        features = features.sorted_indices()
    return (
        np.ascontiguousarray(features.data, dtype=np.float64),
        np.ascontiguousarray(features.indices, dtype=np.int32),
        np.ascontiguousarray(features.indptr, dtype=np.int64),
        features.shape[1],
    )
