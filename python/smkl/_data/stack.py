"""Precomputed kernels, in the many forms that people keep them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._checks import require_memory
from smkl._data.features import FLOATS, without_autograd
from smkl._types import Array, Runtime

_WANTED = "(q, n, n) for fitting and (q, n_test, n_train) for prediction"


def _as_array(values: Any) -> Array:
    if sp.issparse(values):
        require_memory(
            8.0 * np.prod(values.shape, dtype=float),
            "A dense copy of this sparse kernel",
            "Fit from features.",
        )
        return values.toarray()
    return np.asarray(without_autograd(values))


def _as_matrix(values: Any, name: str) -> Array:
    try:
        matrix = _as_array(values)
    except ValueError as error:
        raise ValueError(
            f"Kernel {name!r} is not a matrix, as its parts differ in size; the stack needs the "
            f"shape {_WANTED}."
        ) from error
    if matrix.ndim != 2:
        raise ValueError(
            f"Kernel {name!r} has shape {matrix.shape}, but must be one matrix; the stack needs "
            f"the shape {_WANTED}. If this is a list of stacks, concatenate them."
        )
    if matrix.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, in kernel {name!r}")
    if matrix.dtype in FLOATS and matrix.flags.aligned:
        return matrix
    try:
        return matrix.astype(np.float64)
    except ValueError as error:
        raise ValueError(f"Kernel {name!r} is not numeric: {error}") from error


def _split(K: Any) -> list[Any]:
    if isinstance(K, list | tuple):
        first: Any = next((part for part in K if part is not None), ())
        # A list of lists of numbers is one matrix.
        is_row = not hasattr(first, "shape") or len(first.shape) < 2
        if not is_row or (
            hasattr(first, "__len__") and len(first) and hasattr(first[0], "__len__")
        ):
            return list(K)
    whole = _as_array(K)
    if whole.ndim not in (2, 3):
        advice = (
            "If this is a list of stacks, concatenate them."
            if whole.ndim > 3
            else "Reshape your data."
        )
        raise ValueError(
            f"Precomputed kernels have shape {whole.shape}, but need the shape {_WANTED}. {advice}"
        )
    return [whole] if whole.ndim == 2 else list(whole)


class KernelStack:
    """A view of q kernel matrices that scikit-learn can split, without copying them.

    K is a (q, n, n) array, a list of matrices or a dict by name. The view has the shape (n, n).
    Indexing its rows picks samples: a fit uses the same samples as columns, and the model then
    finds its own training columns in any other view of a stack of that width.
    """

    ndim = 2
    _is_view = True

    def __init__(self, K: Any) -> None:
        if isinstance(K, KernelStack):
            self.__dict__.update(K.__dict__, _is_view=True)
            return
        self._named = isinstance(K, Mapping)
        parts = list(K.values()) if self._named else _split(K)
        self._names = (
            [str(key) for key in K] if self._named else [f"K{j}" for j in range(len(parts))]
        )
        self._matrices = [
            None if part is None else _as_matrix(part, name)
            for part, name in zip(parts, self._names, strict=True)
        ]
        shapes = {
            matrix.shape: name
            for matrix, name in zip(self._matrices, self._names, strict=True)
            if matrix is not None
        }
        if not shapes:
            raise ValueError("The stack holds no kernels")
        if len(shapes) > 1:
            found = ", ".join(f"{name!r} is {shape}" for shape, name in shapes.items())
            raise ValueError(
                f"The kernel matrices differ in shape ({found}), but the stack needs the shape "
                f"{_WANTED}. They may come from different sets of samples, or be features rather "
                "than kernels."
            )
        self._whole_shape: tuple[int, int] = next(iter(shapes))
        if 0 in self._whole_shape:
            what = "sample" if self._whole_shape[0] == 0 else "feature"
            raise ValueError(
                f"The kernels are empty: 0 {what}(s) (shape={self._whole_shape}) while a minimum "
                "of 1 is required."
            )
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
        return len(self._ids(0)), len(self._ids(1))

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"KernelStack({self.n_kernels} kernels, {self.shape[0]} x {self.shape[1]})"

    def __getitem__(self, key: Any) -> "KernelStack":
        keys = [part for part in key if part is not Ellipsis] if isinstance(key, tuple) else [key]
        if len(keys) > 2:
            raise IndexError("A KernelStack has two axes, both over samples")
        view = copy.copy(self)
        view._is_view = True
        for axis, part in enumerate(keys):
            if isinstance(part, slice) and part == slice(None):
                continue
            picked = self._ids(axis)[part if isinstance(part, slice) else np.ravel(part)]
            setattr(view, "_columns" if axis else "_rows", picked)
        return view

    def _ids(self, axis: int) -> Array:
        picked = self._columns if axis else self._rows
        return np.arange(self._whole_shape[axis]) if picked is None else picked


def as_stack(K: Any) -> KernelStack:
    """Plain matrices become a stack whose columns always follow the order of the training set."""
    if isinstance(K, KernelStack):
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


def require_finite(matrices: Any, names: Any) -> None:
    for matrix, name in zip(matrices, names, strict=True):
        if not np.isfinite([matrix.min(), matrix.max()]).all():
            raise ValueError(f"Kernel {name!r} holds NaN or infinity")
