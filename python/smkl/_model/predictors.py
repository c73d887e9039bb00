"""What a fitted model keeps for prediction.

The fields of these classes are part of the saved-model format.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property, reduce
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.encoding import Encoding
from smkl._data.objects import numbers_read, with_objects
from smkl._data.table import Table
from smkl._data.views import require_views
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.stack_basis import StackBasis
from smkl._problem.training import Training
from smkl._types import Array, Decider, Runtime

_NO_ENCODING = Encoding()
_NONE = np.empty(0, dtype=np.intp)


@dataclass(frozen=True, kw_only=True)
class Predictor:
    """Called on what `read` returns, it gives the model's outputs."""

    encoding: Encoding = _NO_ENCODING  # Bases count their columns within what it makes.

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        raise NotImplementedError

    @property
    def bases(self) -> list[Any]:
        """Between them they hold the chosen kernels, in order."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which holds objects of the core."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def reads_stack(self) -> bool:
        return any(isinstance(basis, StackBasis) for basis in self.bases)

    @cached_property
    def object_columns(self) -> dict[int, bool]:
        """The columns of X that are read as objects, and whether each must be text."""
        bases = [] if self.reads_stack else self.bases
        return dict(item for basis in bases for item in basis.object_columns().items())

    def columns_of_kernels(self) -> list[Array]:
        """The columns of the arranged table that each chosen kernel reads."""
        return [self.encoding.sources(basis.columns_of(j)) for basis, j in self.places()]

    @cached_property
    def columns_in_use(self) -> Array:
        """Those that any of them reads."""
        return np.unique(np.concatenate([_NONE, *self.columns_of_kernels()]))

    def arranged(self, table: Table) -> Table:
        """As the encoding takes it."""
        return table

    def origins(self, columns: Array) -> Array:
        """The columns of X behind some of the arranged table."""
        return columns

    def read(self, X: Any, notes: list[str]) -> Any:
        """From a table or a stack. Warnings go to `notes`."""
        if self.reads_stack:
            return X
        read = numbers_read(X, self.columns_in_use, self.object_columns)
        require_views(X, read)
        return with_objects(self.encoding.apply(X, read, notes), X, self.object_columns)

    @cached_property
    def columns_to_read(self) -> Array | None:
        """Of X. None is all."""
        return None if self.object_columns else self.origins(self.columns_in_use)

    def between(self, X: Any, Y: Any, runtime: Runtime) -> Iterator[Array]:
        """Each chosen kernel between new samples, unscaled."""
        return (basis.between(X, Y, j, runtime) for basis, j in self.places())

    def places(self) -> list[tuple[Any, int]]:
        """For each chosen kernel, the basis that holds it and its position there."""
        return [(basis, j) for basis in self.bases for j in range(basis.n_chosen)]


@dataclass(frozen=True)
class MachinePredictor(Predictor):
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

    @property
    def bases(self) -> list[Any]:
        return [self.basis]

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        """Values of shape (samples, machines)."""
        if not self._deciders:
            machines = list(map(_core.Machine, self.supports, self.coefficients, self.intercepts))
            sets = [machines] if len(self.weights) == 1 else [[machine] for machine in machines]
            pairs = zip(self.weights, sets, strict=True)
            self._deciders[:] = [self.basis.prepared(*pair, runtime) for pair in pairs]
        if len(self.weights) == 1:
            return self._deciders[0](X, runtime).reshape(-1, len(self.intercepts))
        return np.column_stack([decide(X, runtime) for decide in self._deciders])

    @cached_property
    def _deciders(self) -> list[Decider]:
        """Filled by the first prediction."""
        return []

    def shares(self, X: Any, runtime: Runtime) -> Array:
        """Values of shape (samples, kernels, machines), without the intercepts."""
        machines = [
            _core.Machine(*parts, 0) for parts in zip(self.supports, self.coefficients, strict=True)
        ]
        return self.basis.shares(X, machines, runtime) * self.weights.T


@dataclass(frozen=True)
class SumPredictor(Predictor):
    """A model whose kernels each have their own landmarks and coefficients."""

    parts: list[MachinePredictor]

    def __post_init__(self) -> None:
        if len({part.intercepts.shape for part in self.parts}) != 1:
            raise ValueError("the parts of the predictor differ in size")

    @property
    def bases(self) -> list[Any]:
        return [part.basis for part in self.parts]

    def __call__(self, X: Any, runtime: Runtime) -> Array:
        return reduce(np.add, (part(X, runtime) for part in self.parts))

    @property
    def intercepts(self) -> Array:
        return np.sum([part.intercepts for part in self.parts], axis=0)

    def shares(self, X: Any, runtime: Runtime) -> Array:
        return np.concatenate([part.shares(X, runtime) for part in self.parts], axis=1)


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
