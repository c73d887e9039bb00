"""The kernels of one training set. Every statistic here comes from its samples alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.encoding import Encoding
from smkl._data.objects import numbers_in, numeric_columns
from smkl._data.stack import KernelStack, TrainingView, training_view
from smkl._kernels.binding import changed, columns_read, group_numbers
from smkl._kernels.families import Binned
from smkl._problem.encoded_kernels import BoundKernels
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.stack_basis import StackBasis
from smkl._types import Array, Runtime


class Training:
    """What solvers see: the `active` candidates, with their names, groups and scales."""

    encoding = Encoding()

    def __init__(
        self,
        kernel_set: _core.KernelSet,
        candidates: list[str],
        groups: list[Any],
        active: Array,
        weights: Array,
        normalize: bool,
        runtime: Runtime,
        estimate: bool = False,
    ) -> None:
        self.candidates, self.active = candidates, active
        self.group_names, self.needs = group_numbers(groups, candidates)
        self.candidate_groups = np.array([own[0] for own in self.needs])
        self.names = [candidates[j] for j in active]
        self.groups = self.candidate_groups[active]
        further = [self.needs[j][1:] for j in active]
        self.further_groups = list(map(np.array, further)) if any(further) else []
        self.runtime = runtime
        factors = _core.estimated_normalization if estimate else _core.normalization
        self.scales = factors(kernel_set, weights, runtime) if normalize else np.ones(len(active))
        self.kernel_set = kernel_set.scaled(self.scales)

    def are_binned(self, chosen: Array) -> bool:
        return False

    def basis(self, chosen: Array, support: Array) -> FeatureBasis | StackBasis:
        """No more than the given kernels and samples need."""
        raise NotImplementedError

    def matrices(self) -> Array:
        """The normalised (q, n, n) stack, as a copy."""
        raise NotImplementedError


class FeatureTraining(Training):
    def __init__(
        self,
        bound: BoundKernels,
        kernel_set: _core.KernelSet,
        weights: Array,
        normalize: bool,
        runtime: Runtime,
        estimate: bool = False,
    ) -> None:
        kernels, active, self.whole, self.encoding = bound
        names, groups = [str(k.name) for k in kernels], [k.group for k in kernels]
        super().__init__(kernel_set, names, groups, active, weights, normalize, runtime, estimate)

    def are_binned(self, chosen: Array) -> bool:
        return all(isinstance(self.whole.kernels[j], Binned) for j in chosen)

    def basis(self, chosen: Array, support: Array) -> FeatureBasis:
        whole = self.whole
        kernels = [whole.kernels[j] for j in chosen]
        vectors = whole.vectors[support]
        if (used := columns_read(kernels)) is None:
            return replace(whole, kernels=kernels, vectors=vectors)
        kernels = [
            changed(kernel, columns=tuple(np.searchsorted(used, kernel.columns).tolist()))
            for kernel in kernels
        ]
        center, deviation = (
            values[used] if len(values) else values for values in (whole.center, whole.deviation)
        )
        vectors = vectors[:, used]
        if vectors.dtype == object and numeric_columns(vectors).all():
            vectors = numbers_in(vectors)
        return FeatureBasis(kernels, vectors, center, deviation, used)

    def matrices(self, X: Any = None) -> Array:
        stack = self.whole.matrices(self.whole.vectors if X is None else X, self.runtime)
        if (self.scales != 1).any():
            stack *= self.scales[:, None, None]
        return stack


class StackTraining(Training):
    """`kept` lists the samples of the stack that have weight."""

    def __init__(
        self, stack: KernelStack, kept: Array, weights: Array, normalize: bool, runtime: Runtime
    ) -> None:
        view = training_view(stack)
        self.n_train = len(view.rows)
        self.kept = kept
        self.view: TrainingView = replace(view, rows=view.rows[kept])
        kernel_set, q = self.view.kernel_set(runtime), len(view.names)
        super().__init__(
            kernel_set, view.names, [None] * q, np.arange(q), weights, normalize, runtime
        )

    def basis(self, chosen: Array, support: Array) -> StackBasis:
        return StackBasis(
            [self.names[j] for j in chosen],
            chosen,
            len(self.names),
            self.n_train,
            self.kept[support],
            len(self.view.matrices[0]),
            self.view.rows[support],
        )

    def matrices(self) -> Array:
        block = np.ix_(self.view.rows, self.view.rows)
        return np.array(
            [
                scale * matrix[block]
                for scale, matrix in zip(self.scales, self.view.matrices, strict=True)
            ],
            dtype=float,
        )
