"""Views of precomputed kernels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.disguises import OpenWidth, as_tickets, owner_of, positions_of
from smkl._data.features import is_mapping
from smkl._data.labels import align_frames
from smkl._data.matrices import as_matrix, common_shape, require_finite, split
from smkl._data.sharing import portable
from smkl._types import Array, Runtime


class KernelStack:
    """A view of q kernel matrices that scikit-learn can split, without copying them.

    The view has the shape (n, n). Indexing its rows picks samples: a fit uses the same samples as
    columns, and the model then finds its own training columns in any other view of a stack of that
    width. A view can be split again.

    Parameters
    ----------
    K : array of shape (q, n, n), list of matrices or dict of matrices
        The kernels. DataFrames are put in the order of the first, by their labels.

    Attributes
    ----------
    n_kernels : int
        The number of kernels.
    names : list of str
        The keys of a dict, or "K0", "K1" and so on.
    shape : tuple of int
        The numbers of rows and columns.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.model_selection import cross_val_score
    >>> X, y = load_iris(return_X_y=True)
    >>> stack = smkl.KernelStack(smkl.kernels.gram(smkl.kernels.default(), X))
    >>> print(cross_val_score(smkl.SparseMKLClassifier("precomputed"), stack, y).mean() > 0.9)
    True
    """

    ndim = 2
    _is_view = True

    def __init__(self, K: Any) -> None:
        if isinstance(K := _redeemed(K), KernelStack):
            self.__dict__.update(K.__dict__, _is_view=True)
            return
        self._named = is_mapping(K)
        parts = list(K.values()) if self._named else split(K)
        self._names = (
            [str(key) for key in K] if self._named else [f"K{j}" for j in range(len(parts))]
        )
        parts, *self._labels = align_frames(parts, self._names)
        self._matrices = [
            None if part is None else as_matrix(part, name)
            for part, name in zip(parts, self._names, strict=True)
        ]
        self._whole_shape = common_shape(self._matrices, self._names)
        self._rows: Array | None = None
        self._columns: Array | None = None

    @property
    def n_kernels(self) -> int:
        return len(self._matrices)

    @property
    def names(self) -> list[str]:
        return list(self._names)

    @property
    def shape(self) -> tuple[int, int]:
        width = len(self._ids(1))
        return len(self._ids(0)), OpenWidth(width) if self._is_open else width

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"KernelStack({self.n_kernels} kernels, {self.shape[0]} x {self.shape[1]})"

    def __getitem__(self, key: Any) -> "KernelStack":
        keys = [part for part in key if part is not Ellipsis] if isinstance(key, tuple) else [key]
        if len(keys) > 2:
            raise IndexError("A KernelStack has two axes, both over samples")
        # scikit-learn splits a square kernel by np.ix_, and counts both axes within its rows.
        resplit = (
            self._is_open and np.ndim(keys[-1]) == len(keys) == 2 and np.max(keys[1]) < len(self)
        )
        view = KernelStack(self)
        for axis, part in enumerate(keys):
            if isinstance(part, slice) and part == slice(None):
                continue
            ids = self._ids(0 if resplit else axis)
            setattr(
                view,
                "_columns" if axis else "_rows",
                ids[part if isinstance(part, slice) else np.ravel(part)],
            )
        return view

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """Tickets for the entries, for meta-estimators that need an array but only slice it."""
        rows, columns = self._ids(0), self._ids(1)
        if self._is_open:
            # Square for the larger part of a split, and as wide as that for the rest.
            columns = np.zeros(max(len(rows), len(columns) - len(rows)), dtype=int)
        return as_tickets(self, rows, columns, self._whole_shape[1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_matrices": list(map(portable, self._matrices))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays that came over a network are unaligned."""
        matrices = [m if m is None else as_matrix(m, "") for m in state["_matrices"]]
        vars(self).update(state, _matrices=matrices)

    def __copy__(self) -> "KernelStack":
        return KernelStack(self)

    @property
    def _is_open(self) -> bool:
        return self._rows is not None and self._columns is None and len(set(self._whole_shape)) == 1

    def _ids(self, axis: int) -> Array:
        picked = self._columns if axis else self._rows
        return np.arange(self._whole_shape[axis]) if picked is None else picked

    def _sample_labels(self, axis: int) -> Any:
        return None if self._labels[axis] is None else self._labels[axis][self._ids(axis)]


def _redeemed(K: Any) -> Any:
    """The view that an array of tickets stands for, and anything else as it is."""
    if not isinstance(stack := owner_of(K), KernelStack):
        return K
    view = KernelStack(stack)
    view._rows, columns = positions_of(K, stack._whole_shape[1])
    view._columns = None if stack._is_open else columns
    return view


def as_stack(K: Any) -> KernelStack:
    """Plain matrices become a stack whose columns always follow the order of the training set."""
    if isinstance(K := _redeemed(K), KernelStack):
        return K
    stack = KernelStack(K)
    stack._is_view = False
    return stack


@dataclass(frozen=True)
class TrainingView:
    """Square matrices, and the samples in them that a fit sees."""

    matrices: tuple[Array, ...]
    names: list[str]
    rows: Array

    def kernel_set(self, runtime: Runtime) -> _core.KernelSet:
        return _core.precomputed(self.matrices, self.names, runtime).subset(self.rows)


def training_view(stack: KernelStack) -> TrainingView:
    matrices = tuple(matrix for matrix in stack._matrices if matrix is not None)
    if len(matrices) < stack.n_kernels:
        raise ValueError("A fit needs every kernel of the stack, but some are None")
    n, width = stack._whole_shape
    if n != width:
        require_finite(matrices, stack.names)
        raise ValueError(
            f"Precomputed kernels have shape {(stack.n_kernels, n, width)}, but a fit needs "
            "square matrices, (q, n, n). If these are features, compute their kernels with "
            "smkl.kernels.gram, or pass them as one table with smkl.kernels.per_group; if the "
            "kernel axis comes last, move it to the front."
        )
    rows = stack._ids(0)
    if stack._columns is not None and not np.array_equal(rows, stack._columns):
        raise ValueError("A fit needs the same samples on both axes of a KernelStack")
    return TrainingView(matrices, stack.names, rows)


def training_block(stack: KernelStack) -> KernelStack:
    """The square view that a fit on this stack uses."""
    block = stack[:]
    block._columns = training_view(stack).rows
    return block
