"""Kernel matrices for users who want them in hand."""

from collections.abc import Sequence
from typing import Any

from smkl._checks import FLAG, runtime_of
from smkl._data.objects import ObjectTable, read_for, table_for
from smkl._data.training import FeatureTraining, bind_to_features
from smkl._kernels.binding import as_kernel_list, bind_columns
from smkl._kernels.families import Kernel
from smkl._types import EMPTY, Array


def gram(
    kernels: Kernel | Sequence[Kernel],
    X: Any,
    Y: Any = None,
    *,
    standardize: bool = False,
    normalize: bool = False,
    n_threads: int | None = None,
) -> Array:
    """The matrices of some kernels.

    Whatever depends on the data (``gamma="scale"``, ``standardize``, ``normalize``) comes from Y,
    so ``gram(kernels, X_test, X_train)`` matches ``gram(kernels, X_train)``.

    Parameters
    ----------
    kernels : Kernel or sequence of Kernel
        The kernels.
    X : array, DataFrame or sparse matrix
        The samples of the rows.
    Y : array, DataFrame, sparse matrix or None, default=None
        The samples of the columns: the training set. None is X.
    standardize : bool, default=False
        Give each column zero mean and unit variance first.
    normalize : bool, default=False
        Divide each kernel by mean(diagonal) - mean(entries).
    n_threads : int or None, default=None
        As for the estimators.

    Returns
    -------
    ndarray of shape (q, len(X), len(Y))
        The stack.

    Examples
    --------
    >>> from smkl.kernels import Linear, gram
    >>> gram([Linear(), Linear(2.0)], [[1.0, 2.0]], [[1.0, 0.0], [0.0, 1.0]]).tolist()
    [[[1.0, 2.0]], [[2.0, 4.0]]]
    """
    FLAG.check("standardize", standardize)
    FLAG.check("normalize", normalize)
    listed = as_kernel_list(kernels)
    new = known = table_for(X if Y is None else Y, listed)
    if Y is not None:
        new = (
            ObjectTable(X, known.header.n_columns == 1)
            if isinstance(known, ObjectTable)
            else table_for(X, listed)
        )
    if new.header.n_columns != known.header.n_columns:
        raise ValueError(
            f"X has {new.header.n_columns} columns, but Y has {known.header.n_columns}"
        )
    if (
        new.labels
        and known.labels
        and new.labels != known.labels
        and (
            set(new.labels) == set(known.labels)
            or all(isinstance(label, str) for label in new.labels + known.labels)
        )
    ):
        raise ValueError("X and Y must have the same column names, in the same order")
    bound = bind_columns(listed, known.header)
    whole = bind_to_features(bound, read_for(known, bound), EMPTY, standardize)
    runtime = runtime_of(n_threads)
    training = FeatureTraining(whole, whole.training_set(runtime), EMPTY, normalize, runtime)
    return training.matrices(None if Y is None else read_for(new, bound))
