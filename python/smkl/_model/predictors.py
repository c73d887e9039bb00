"""What a fitted model keeps for prediction.

The fields of these classes are part of the saved-model format.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._data.basis import FeatureBasis, StackBasis
from smkl._data.objects import numbers_in
from smkl._data.training import Training
from smkl._types import Array, Runtime


@dataclass(frozen=True)
class MachinePredictor:
    """Kernel expansions. `weights` has one row for all machines, or one for each."""

    basis: FeatureBasis | StackBasis
    weights: Array
    supports: list[Array]  # Positions among the samples of the basis.
    coefficients: list[Array]
    intercepts: Array

    def __post_init__(self) -> None:
        sizes = [list(map(len, parts)) for parts in (self.supports, self.coefficients)]
        if (
            sizes[0] != sizes[1]
            or self.intercepts.shape != (len(self.supports),)
            or self.weights.ndim != 2
        ):
            raise ValueError("the parts of the predictor differ in size")

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        """Values of shape (samples, machines)."""
        machines = list(map(_core.Machine, self.supports, self.coefficients, self.intercepts))
        if len(self.weights) == 1:
            return self.basis.decide(X, self.weights[0], machines, runtime).reshape(
                -1, len(machines)
            )
        pairs = zip(self.weights, machines, strict=True)
        return np.column_stack(
            [self.basis.decide(X, weights, [machine], runtime) for weights, machine in pairs]
        )

    def shares(self, X: Any, runtime: Runtime) -> Array:
        """Values of shape (samples, kernels, machines), without the intercepts."""
        machines = [
            _core.Machine(*parts, 0) for parts in zip(self.supports, self.coefficients, strict=True)
        ]
        return (
            self.basis.shares(X, np.ones(self.weights.shape[1]), machines, runtime) * self.weights.T
        )


@dataclass(frozen=True)
class SumPredictor:
    """A model whose kernels each have their own landmarks and coefficients."""

    parts: list[MachinePredictor]

    def __post_init__(self) -> None:
        if len({part.intercepts.shape for part in self.parts}) != 1:
            raise ValueError("the parts of the predictor differ in size")

    @property
    def columns(self) -> Array | None:
        lists = [columns_needed(part) for part in self.parts]
        known = [columns for columns in lists if columns is not None]
        return np.unique(np.concatenate(known)) if len(known) == len(lists) else None

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return reduce(np.add, (part(X, runtime) for part in self.parts))

    @property
    def intercepts(self) -> Array:
        return np.sum([part.intercepts for part in self.parts], axis=0)

    def shares(self, X: Any, runtime: Runtime) -> Array:
        return np.concatenate([part.shares(X, runtime) for part in self.parts], axis=1)


def _native_products(factors: Array, values: Array) -> list[_core.Product]:
    return [
        _core.Product(row[row >= 0], value, 0, value)
        for row, value in zip(factors, values, strict=True)
    ]


@dataclass(frozen=True)
class ProductPredictor:
    """A sum of kernel products. Rows of `factors` list kernels of the basis, padded with -1."""

    basis: FeatureBasis | StackBasis
    factors: Array
    weights: Array
    alpha: Array

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        products = _native_products(self.factors, self.weights)
        return np.concatenate(
            [
                _core.predict_products(products, self.alpha, chunk, runtime)
                for chunk in self.basis.chunks(X, runtime)
            ]
        )


@dataclass(frozen=True)
class MonomialPredictor:
    """A polynomial in `(X[:, columns] - center) * multiplier`, which needs no training samples."""

    columns: Array
    center: Array
    multiplier: Array
    factors: Array
    coefficients: Array

    def variables(self, X: Any) -> Array:
        part = numbers_in(X[:, self.columns])
        return ((part.toarray() if sp.issparse(part) else part) - self.center) * self.multiplier

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return _core.predict_monomials(
            _native_products(self.factors, self.coefficients), self.variables(X)
        )


def machine_predictor(
    training: Training, chosen: Array, weights: Array, machines: list[_core.Machine]
) -> MachinePredictor:
    """`weights` has a column for each chosen kernel, and leaves out their scales."""
    used = samples_used(machines)
    return MachinePredictor(
        # A constant model has no support vector, but the kernels still need a sample.
        training.basis(chosen, used if len(used) else np.arange(1)),
        weights * training.scales[chosen],
        [places_of(machine.support, used) for machine in machines],
        [machine.coefficients for machine in machines],
        np.array([machine.intercept for machine in machines]),
    )


def places_of(support: Array, used: Array) -> Array:
    """Among the rising samples in use, all of which a ridge machine has."""
    return np.arange(len(used)) if np.array_equal(support, used) else np.searchsorted(used, support)


def samples_used(machines: list[_core.Machine]) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate([machine.support for machine in machines])))


def kernel_places(predictor: Any) -> list[tuple[Any, int]]:
    """For each chosen kernel, the basis that holds it and its position there."""
    bases = [part.basis for part in getattr(predictor, "parts", [predictor])]
    return [
        (basis, j)
        for basis in bases
        for j in range(len(basis.chosen if isinstance(basis, StackBasis) else basis.kernels))
    ]


def reads_stack(predictor: Any) -> bool:
    return isinstance(getattr(predictor, "basis", None), StackBasis)


def columns_needed(predictor: Any) -> Array | None:
    """The columns of new features that a predictor reads, or None for all."""
    return getattr(predictor, "basis", predictor).columns
