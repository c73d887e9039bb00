"""The chosen kernels of a model that was fitted from a stack.

The fields of `StackBasis` are part of the saved-model format.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from smkl import _core
from smkl._data.chunks import rows_in_chunks, shares_in_chunks
from smkl._data.matrices import require_finite
from smkl._data.stack import KernelStack
from smkl._types import Array, Decider, Runtime


@dataclass(frozen=True)
class StackBasis:
    """Where the chosen kernels and the support vectors lie in a precomputed stack."""

    names: list[str]  # Of the chosen kernels.
    chosen: Array
    n_kernels: int
    n_train: int
    support: Array  # Among the training samples.
    whole_width: int  # Of the stack that the training set was a view of.
    whole_support: Array

    @property
    def n_chosen(self) -> int:
        return len(self.chosen)

    def chunks(self, X: KernelStack, runtime: Runtime) -> Iterator[Sequence[Array]]:
        matrices, columns = self._locate(X)
        for rows in rows_in_chunks(len(X), len(matrices) * len(columns)):
            block = np.ix_(X._ids(0)[rows], columns)
            chunk = [matrix[block] for matrix in matrices]
            require_finite(chunk, self.names)
            yield chunk

    def prepared(self, weights: Array, machines: list[_core.Machine], runtime: Runtime) -> Decider:
        return partial(self._decide, weights, machines)

    def _decide(
        self, weights: Array, machines: list[_core.Machine], X: KernelStack, runtime: Runtime
    ) -> Array:
        matrices, columns = self._locate(X)
        placed = [_core.Machine(columns[m.support], m.coefficients, m.intercept) for m in machines]
        try:
            return _core.decide_from_matrices(matrices, weights, placed, X._ids(0), runtime)
        except ValueError:
            require_finite(matrices, self.names)  # The core does not know the names.
            raise

    def shares(self, X: KernelStack, machines: list[_core.Machine], runtime: Runtime) -> Array:
        return shares_in_chunks(self.chunks(X, runtime), machines, runtime)

    def between(self, X: KernelStack, Y: None, kernel: int, runtime: Runtime) -> Array:
        matrix = self._chosen_matrices(X)[kernel][np.ix_(X._ids(0), X._ids(1))]
        require_finite([matrix], [self.names[kernel]])
        return matrix

    def _locate(self, X: KernelStack) -> tuple[list[Array], Array]:
        """The chosen matrices, and the columns of the support vectors in them."""
        n_test, width = map(int, X.shape)
        if not n_test:
            raise ValueError("The KernelStack has no rows")
        matrices = self._chosen_matrices(X)
        if X._rows is None:
            require_finite(matrices, self.names)
        if X._is_view and X._columns is None and width == self.whole_width:
            return matrices, self.whole_support
        if width != self.n_train:
            mistake = (
                "They look transposed."
                if n_test == self.n_train
                else "Compute them between the test and the training samples."
            )
            raise ValueError(
                f"Prediction needs kernels of shape (q, n_test, n_train) = ({self.n_kernels}, "
                f"n_test, {self.n_train}), not {(X.n_kernels, n_test, width)}. {mistake} (X has "
                f"{width} features, but Estimator is expecting {self.n_train} features as input.)"
            )
        return matrices, X._ids(1)[self.support]

    def _chosen_matrices(self, X: KernelStack) -> list[Array]:
        if X._named:
            by_name = dict(zip(X.names, X._matrices, strict=True))
            found = [by_name.get(name) for name in self.names]
        elif X.n_kernels == self.n_kernels:
            found = [X._matrices[j] for j in self.chosen]
        elif X.n_kernels == len(self.chosen):
            found = X._matrices
        else:
            raise ValueError(
                f"Prediction needs all {self.n_kernels} kernels as (q, n_test, n_train), or just "
                f"the {len(self.chosen)} chosen ones in order, not {X.n_kernels}"
            )
        if absent := [
            name for name, matrix in zip(self.names, found, strict=True) if matrix is None
        ]:
            raise ValueError(f"The model uses kernels that the stack lacks: {absent}")
        return [matrix for matrix in found if matrix is not None]
