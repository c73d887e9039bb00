"""Kernel matrices for users who want them in hand."""

from collections.abc import Sequence
from typing import Any

from smkl._checks import FLAG, runtime_of
from smkl._data.features import Table
from smkl._data.training import FeatureTraining, bind_to_features
from smkl._kernels.binding import as_kernel_list, bind_columns, columns_read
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
    new = Table(X)
    known = new if Y is None else Table(Y)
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
    bound = bind_columns(as_kernel_list(kernels), known.header)
    read = columns_read(bound)
    whole = bind_to_features(bound, known.read(read), EMPTY, standardize)
    runtime = runtime_of(n_threads)
    training = FeatureTraining(whole, whole.training_set(runtime), EMPTY, normalize, runtime)
    return training.matrices(None if Y is None else new.read(read))
