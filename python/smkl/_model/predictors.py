"""What a fitted model keeps for prediction.

The fields of these classes are part of the saved-model format.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl import _core
from smkl._data.basis import FeatureBasis, StackBasis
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
        part = X[:, self.columns]
        return ((part.toarray() if sp.issparse(part) else part) - self.center) * self.multiplier

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return _core.predict_monomials(
            _native_products(self.factors, self.coefficients), self.variables(X)
        )


def reads_stack(predictor: Any) -> bool:
    return isinstance(getattr(predictor, "basis", None), StackBasis)


def columns_needed(predictor: Any) -> Array | None:
    """The columns of new features that a predictor reads, or None for all."""
    return getattr(predictor, "basis", predictor).columns
