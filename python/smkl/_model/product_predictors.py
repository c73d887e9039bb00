"""The predictors of `ProductKernelRegressor`. Their fields are part of the saved-model format."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.features import as_dense
from smkl._data.objects import numbers_in
from smkl._model.predictors import Predictor
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.stack_basis import StackBasis
from smkl._types import Array, Runtime


def _native_products(factors: Array, values: Array) -> list[_core.Product]:
    return [
        _core.Product(row[row >= 0], value, 0, value)
        for row, value in zip(factors, values, strict=True)
    ]


@dataclass(frozen=True)
class ProductPredictor(Predictor):
    """A sum of kernel products. Rows of `factors` list kernels of the basis, padded with -1."""

    basis: FeatureBasis | StackBasis
    factors: Array
    weights: Array
    alpha: Array

    @property
    def bases(self) -> list[Any]:
        return [self.basis]

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        products = _native_products(self.factors, self.weights)
        return np.concatenate(
            [
                _core.predict_products(products, self.alpha, chunk, runtime)
                for chunk in self.basis.chunks(X, runtime)
            ]
        )


@dataclass(frozen=True)
class MonomialPredictor(Predictor):
    """A polynomial in `(X[:, columns] - center) * multiplier`, which needs no training samples."""

    columns: Array
    center: Array
    multiplier: Array
    factors: Array
    coefficients: Array

    @property
    def bases(self) -> list[Any]:
        return []

    def columns_of_kernels(self) -> list[Array]:
        used = self.columns[np.unique(self.factors[self.factors >= 0]), None]
        return list(map(self.encoding.sources, used))

    def variables(self, X: Any) -> Array:
        return (as_dense(numbers_in(X[:, self.columns])) - self.center) * self.multiplier

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return _core.predict_monomials(
            _native_products(self.factors, self.coefficients), self.variables(X)
        )
