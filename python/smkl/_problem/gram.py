"""Kernel matrices for users who want them in hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smkl._checks import FLAG, runtime_of
from smkl._data.objects import numbers_read, object_columns, read_objects, with_objects
from smkl._data.views import require_views
from smkl._kernels.binding import as_kernel_list, bind_columns, columns_read
from smkl._kernels.families import Kernel
from smkl._problem.encoded_kernels import bind_to_features, encode_for
from smkl._problem.reading import is_encoded, read_features
from smkl._problem.training import FeatureTraining
from smkl._status import warn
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
        Give each column zero mean and unit variance first. With this, or with a `Dictionary`, text,
        dates and empty cells are encoded as in a fit.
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
    new = known = read_features(X if Y is None else Y, listed)[0]
    kernels = bind_columns(listed, known.header)
    objects = object_columns(known, kernels)
    if Y is not None:
        new = read_objects(X, known.shape[1] == 1) if objects else read_features(X, listed)[0]
    if new.shape[1] != known.shape[1]:
        raise ValueError(f"X has {new.shape[1]} columns, but Y has {known.shape[1]}")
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
    read = numbers_read(known, columns_read(kernels), objects)
    for table in (known, new):
        require_views(table, read)
    encoded = encode_for(kernels, known, EMPTY, is_encoded(listed, standardize), standardize)
    bound, notes = bind_to_features(kernels, encoded, standardize), encoded.notes
    read[encoded.ignored] = False
    rows = None if Y is None else with_objects(bound.encoding.apply(new, read, notes), new, objects)
    for note in dict.fromkeys(notes):
        warn(note)
    runtime = runtime_of(n_threads)
    training = FeatureTraining(bound, bound.whole.training_set(runtime), EMPTY, normalize, runtime)
    stack = training.matrices(rows)
    if len(stack) == len(kernels):
        return stack
    whole = np.zeros((len(kernels), *stack.shape[1:]))  # A kernel on ignored columns is 0.
    whole[bound.active] = stack
    return whole
