"""The chosen kernels of a model that was fitted from features, ready to meet new samples.

The fields of `FeatureBasis` are part of the saved-model format.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import require_memory
from smkl._data.chunks import rows_in_chunks, shares_in_chunks
from smkl._data.features import as_dense, borrow
from smkl._data.matrices import require_finite
from smkl._data.objects import numbers_in, numeric_columns, with_substrings
from smkl._kernels.binding import to_native
from smkl._kernels.families import Custom, Kernel, Spectrum
from smkl._types import EMPTY, Array, Decider, Runtime

_MOST_TO_KEEP_PREPARED = 20_000_000  # Entries, each of which then takes up to 44 bytes more.


@dataclass(frozen=True)
class FeatureBasis:
    """Kernels with plain gammas, and the samples that they compare new ones with."""

    kernels: list[Kernel]
    vectors: Any
    center: Array  # Both are empty without standardising.
    deviation: Array
    columns: Array | None = None  # Of new data. The other fields count within these.

    @property
    def n_chosen(self) -> int:
        return len(self.kernels)

    @property
    def has_custom(self) -> bool:
        return any(isinstance(kernel, Custom) for kernel in self.kernels)

    def kernel_set(self, threads: int = 1) -> _core.KernelSet:
        """The kernels that the core can compute."""
        return self._native(self.vectors[:0], threads)[0]

    def object_columns(self) -> dict[int, bool]:
        """In new data, and whether each must be text."""
        if self.vectors.dtype != object:
            return {}
        known = np.arange(self.vectors.shape[1]) if self.columns is None else self.columns
        spectra = [j for j, kernel in enumerate(self.kernels) if isinstance(kernel, Spectrum)]
        text = {column for j in spectra for column in self.columns_of(j)}
        return {column: column in text for column in known[~numeric_columns(self.vectors)].tolist()}

    def _native(self, X: Any, threads: int = 1) -> tuple[_core.KernelSet, Any]:
        """Those kernels, and new samples of our own columns in the form that they take."""
        kernels = [kernel for kernel in self.kernels if not isinstance(kernel, Custom)]
        scaling: Any = self.center, self.deviation
        if any(isinstance(kernel, Spectrum) for kernel in kernels):
            native, both = with_substrings(kernels, np.vstack([self.vectors, X]))
            known, X = both[: len(self.vectors)], both[len(self.vectors) :]
            if len(self.center):
                scaling = np.pad(scaling, [(0, 0), (0, both.shape[1] - len(self.center))])
        else:
            native, known = list(map(to_native, kernels)), numbers_in(self.vectors)
            X = numbers_in(X) if X.shape[0] else X
        return _core.from_features(borrow(known), native, scaling[0], scaling[1], threads), borrow(
            X
        )

    def training_set(self, runtime: Runtime) -> _core.KernelSet:
        """All kernels among the vectors."""
        if not self.has_custom:
            return self.kernel_set(runtime[0])
        names = [str(kernel.name) for kernel in self.kernels]
        return _core.precomputed(tuple(self.matrices(self.vectors, runtime)), names, runtime)

    def matrices(self, X: Any, runtime: Runtime) -> Array:
        shape = (len(self.kernels), X.shape[0], self.vectors.shape[0])
        require_memory(
            8.0 * np.prod(shape, dtype=float) * (2 if self.has_custom else 1),
            f"A kernel stack of shape {shape}",
            "Fit from features with built-in kernels, which are computed on demand, or use fewer "
            "samples.",
        )
        X = self._own_columns(X)
        if not self.has_custom:
            return _core.gram(*self._native(X), runtime)
        stack = np.empty(shape)
        built_in = [not isinstance(kernel, Custom) for kernel in self.kernels]
        if any(built_in):
            stack[built_in] = _core.gram(*self._native(X), runtime)
        for j, kernel in enumerate(self.kernels):
            if isinstance(kernel, Custom):
                stack[j] = self._call(kernel, X)
        return stack

    def chunks(self, X: Any, runtime: Runtime) -> Iterator[Sequence[Array]]:
        """The matrices against consecutive rows of X, a bounded amount at a time."""
        for rows in rows_in_chunks(X.shape[0], len(self.kernels) * self.vectors.shape[0]):
            yield list(self.matrices(X[rows], runtime))

    def prepared(self, weights: Array, machines: list[_core.Machine], runtime: Runtime) -> Decider:
        """The machines' values as a function, which keeps all that new samples do not change."""

        def from_matrices(X: Any, runtime: Runtime) -> Array:
            chunks = self.chunks(X, runtime)
            return np.concatenate(
                [_core.decide_from_matrices(c, weights, machines, EMPTY, runtime) for c in chunks]
            )

        def afresh(X: Any, runtime: Runtime) -> Array:
            kernel_set, features = self._native(self._own_columns(X))
            return _core.PreparedMachines(kernel_set, weights, machines, runtime).decide(
                features, runtime
            )

        if self.has_custom:
            return from_matrices
        # New strings bring new substrings, and so new columns.
        if self.vectors.dtype == object or self.vectors.size > _MOST_TO_KEEP_PREPARED:
            return afresh
        ready = _core.PreparedMachines(self.kernel_set(), weights, machines, runtime)
        return lambda X, runtime: ready.decide(borrow(numbers_in(self._own_columns(X))), runtime)

    def shares(self, X: Any, machines: list[_core.Machine], runtime: Runtime) -> Array:
        """The values under each kernel alone, as (samples, kernels, machines)."""
        if self.has_custom:
            return shares_in_chunks(self.chunks(X, runtime), machines, runtime)
        kernel_set, features = self._native(self._own_columns(X))
        values = [
            _core.PreparedMachines(kernel_set, alone, machines, runtime).decide(features, runtime)
            for alone in np.eye(len(self.kernels))
        ]
        return np.reshape(values, (len(values), -1, len(machines))).transpose(1, 0, 2)

    def between(self, X: Any, Y: Any, kernel: int, runtime: Runtime) -> Array:
        """One kernel between new samples, where None stands for the vectors."""
        vectors = self.vectors if Y is None else self._own_columns(Y)
        alone = replace(self, kernels=[self.kernels[kernel]], vectors=vectors, columns=None)
        return alone.matrices(self.vectors if X is None else self._own_columns(X), runtime)[0]

    def columns_of(self, kernel: int) -> Array:
        """In new data."""
        known = np.arange(self.vectors.shape[1]) if self.columns is None else self.columns
        own = self.kernels[kernel].columns
        return known if own is None else known[list(own)]

    def scaled_columns(self, X: Any, columns: Any) -> Any:
        """Some columns as the kernels see them. Only centring makes sparse ones dense."""
        part = X[:, columns]
        if part.dtype == object and not numeric_columns(part).all():
            return part[:, 0].tolist() if len(columns) == 1 else part
        part = numbers_in(part)
        if not len(self.center):
            return part
        deviation = self.deviation[columns]
        return (as_dense(part) - self.center[columns]) / np.where(deviation > 0, deviation, 1)

    def _own_columns(self, X: Any) -> Any:
        return X if self.columns is None else X[:, self.columns]

    def _call(self, kernel: Custom, X: Any) -> Array:
        # Indexing by a list copies, so the function cannot change the caller's data.
        columns = list(kernel.columns or range(X.shape[1]))
        values = kernel.function(
            self.scaled_columns(X, columns), self.scaled_columns(self.vectors, columns)
        )
        matrix = as_dense(values).astype(float, copy=False)
        if matrix.shape != (wanted := (X.shape[0], self.vectors.shape[0])):
            raise ValueError(
                f"The function of kernel {kernel.name!r} returned shape {matrix.shape}, not "
                f"{wanted}"
            )
        require_finite([matrix], [kernel.name])
        return matrix
