"""Kernel matrices for users who want them in hand."""

from collections.abc import Sequence
from typing import Any

from smkl._checks import FLAG, runtime_of
from smkl._types import EMPTY, Array
from smkl.kernels._families import Kernel
from smkl.kernels._resolve import bind_columns


def gram(
    kernels: Kernel | Sequence[Kernel],
    X: Any,
    Y: Any = None,
    *,
    standardize: bool = False,
    normalize: bool = False,
    n_threads: int | None = None,
) -> Array:
    """The (q, len(X), len(Y)) stack of kernel matrices. Y is the training set, and defaults to X.

    Whatever depends on the data (``gamma="scale"``, ``standardize``, ``normalize``) comes from Y,
    so ``gram(kernels, X_test, X_train)`` matches ``gram(kernels, X_train)``.
    """
    # The data layer is built on this package.
    from smkl._data.features import as_features, column_names
    from smkl._data.training import train_on_features

    FLAG.check("standardize", standardize)
    FLAG.check("normalize", normalize)
    runtime = runtime_of(n_threads)
    names = column_names(X if Y is None else Y)
    rows = as_features(X)
    columns = rows if Y is None else as_features(Y)
    if rows.shape[1] != columns.shape[1]:
        raise ValueError(f"X has {rows.shape[1]} columns, but Y has {columns.shape[1]}")
    if names is not None and column_names(X) not in (None, names):
        raise ValueError("X and Y must have the same column names, in the same order")
    training = train_on_features(
        bind_columns(kernels, columns.shape[1], names),
        columns,
        EMPTY,
        standardize,
        normalize,
        runtime,
    )
    return training.matrices(rows)
