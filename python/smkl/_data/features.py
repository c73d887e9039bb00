"""Feature matrices: dense, sparse, data frames or AnnData."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array

from smkl._kernels.columns import Header
from smkl._types import Array

FLOATS = (np.float64, np.float32)


def is_mapping(value: Any) -> bool:
    """SciPy's DOK matrices are dicts too, but stand for one matrix."""
    return isinstance(value, Mapping) and not sp.issparse(value)


def as_plain(values: Any) -> Any:
    """A torch tensor or a masked array as one that numpy reads rightly; anything else as it is."""
    if np.ma.is_masked(values):
        return values.astype(float if values.dtype.kind in "biuf" else object).filled(np.nan)
    return values.detach().cpu() if hasattr(type(values), "detach") else values


def as_dense(values: Any) -> Array:
    return values.toarray() if sp.issparse(values) else np.asarray(values)


def _converted(values: Any) -> Any:
    if type(values) is np.ndarray and values.ndim == 2 and values.dtype in FLOATS and values.size:
        return np.require(values, requirements="A")
    features = check_array(
        values, accept_sparse="csr", dtype=FLOATS, ensure_all_finite=False, input_name="X"
    )
    if not sp.issparse(features):
        return np.require(features, requirements="A")
    features = sp.csr_array(features)
    if not features.has_canonical_format:
        features = features.copy()
        features.sum_duplicates()
    return features


def columns_with_gaps(features: Any) -> Array:
    if sp.issparse(features):
        return np.unique(features.indices[~np.isfinite(features.data)])
    with np.errstate(all="ignore"):  # Sums need no copy, and only those that fail need a look.
        suspects = np.flatnonzero(~np.isfinite(features.sum(axis=0)))
    return suspects[~np.isfinite(features[:, suspects]).all(axis=0)]


class Table:
    """What was passed as X. It is never changed, and its values are checked only when read."""

    def __init__(self, X: Any) -> None:
        if is_mapping(X) or hasattr(type(X), "n_kernels"):
            raise ValueError("X is a stack of kernel matrices, so pass kernels='precomputed'")
        self.values = X = as_plain(X)
        # What scikit-learn takes the number and the names of the features from.
        self.outline = X
        self.index = X.index if hasattr(X, "iloc") else None
        if hasattr(type(X), "var_names"):
            if X.X is None:
                raise ValueError(f"This {type(X).__name__} has no .X; pass a layer or a modality")
            self.values = X.X[:] if X.isbacked else X.X
            self.outline, self.index = X.var.iloc[:, :0].T, X.obs_names
        kind = type(self.outline)
        attribute = next((name for name in ("column_names", "columns") if hasattr(kind, name)), "")
        self.labels = list(getattr(self.outline, attribute)) if attribute else None
        self._failure: Exception | None = None
        try:
            self.values = _converted(self.values)
        except (ValueError, TypeError) as error:
            self._failure = error
            self._require_table()
        if self.labels is None:
            self.outline = self.values
        self.header = Header(self.values.shape[1], self.labels)

    @property
    def has_unchecked_labels(self) -> bool:
        """Whether the columns have labels that scikit-learn ignores, as they are no strings."""
        return self.labels not in (None, self.header.names, list(range(self.header.n_columns)))

    def numbers(self, columns: Array | None = None) -> Any:
        """A float array or canonical CSR matrix. Only the given columns need make sense."""
        return self.values if self._failure is None else self._column_by_column(columns)

    def read(self, columns: Array | None = None) -> Any:
        """The same, and finite."""
        return self.finite(self.numbers(columns), columns)

    def finite(self, features: Any, columns: Array | None) -> Any:
        if not len(gaps := columns_with_gaps(features)):
            return features
        if len(bad := gaps if columns is None else np.intersect1d(gaps, columns)):
            raise ValueError(
                f"Column {self._label(bad[0])} holds NaN or infinity. Impute or drop those values."
            )
        features = features.copy()
        np.nan_to_num(
            features.data if sp.issparse(features) else features, copy=False, posinf=0, neginf=0
        )
        return features

    def numeric(self, columns: Iterable[int]) -> list[int]:
        """Those of the columns that hold numbers."""
        found = []
        for column in columns:
            with suppress(ValueError, TypeError):
                if self._failure is not None:
                    self._column(column)
                found.append(column)
        return found

    def _label(self, column: int) -> str:
        return str(column) if self.labels is None else repr(self.labels[column])

    def _require_table(self) -> None:
        """Let a failure to convert stand, unless single columns may be behind it."""
        assert self._failure is not None
        if self.labels is None and not sp.issparse(self.values):
            try:
                self.values = np.asarray(self.values)
            except ValueError:
                raise self._failure from None
        shape = self.values.shape
        if len(shape) == 3:
            raise ValueError(
                f"X has shape {shape}, but features need the shape (n_samples, n_features). "
                "For a stack of kernel matrices, pass kernels='precomputed'."
            ) from None
        if (
            len(shape) != 2
            or 0 in shape
            or (self.labels is None and self.values.dtype.kind not in "OSU")
        ):
            raise self._failure

    def _column(self, column: int) -> Array:
        values = self.values
        if hasattr(values, "iloc"):
            series = values.iloc[:, column]
            entries = series.astype(object).where(series.notna(), np.nan)
        else:
            entries = values.column(column) if hasattr(values, "column") else values[:, column]
        if (entries := np.asarray(entries)).dtype.kind in "cmM":
            raise ValueError(f"its type is {entries.dtype}")
        return entries.astype(float)

    def _column_by_column(self, columns: Array | None) -> Array:
        features = np.zeros(self.values.shape)
        for column in range(features.shape[1]) if columns is None else columns.tolist():
            try:
                features[:, column] = self._column(column)
            except (ValueError, TypeError) as error:
                if isinstance(error, TypeError) and self.labels is None:
                    raise  # scikit-learn promises a TypeError for arrays of objects.
                raise ValueError(
                    f"Column {self._label(column)} is not numeric ({error}). Encode it first, for "
                    "example with OneHotEncoder."
                ) from None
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
