"""The checked input of a fit."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from smkl import _core
from smkl._data.alignment import SampleOrder
from smkl._data.encoder import Encoded
from smkl._data.sharing import portable
from smkl._data.stack import training_block
from smkl._data.table import Table
from smkl._kernels.binding import group_numbers
from smkl._kernels.families import Custom, Kernel
from smkl._problem.encoded_kernels import bind_to_features, encode_for
from smkl._problem.training import FeatureTraining, StackTraining, Training
from smkl._status import warn
from smkl._types import Array, InputState, Runtime

_SHORTEST_SLOW_DATA = 10_000
_MINUTES_TO_WARN = 10


class Split(NamedTuple):
    train: Array
    test: Array


@dataclass(frozen=True)
class Samples:
    """Checked input, and how to make kernels of it."""

    X: Any  # A table or a stack.
    y: Array
    weights: Array  # Empty for none.
    kernels: list[Kernel]  # Bound to the columns. Empty for a stack.
    attributes: InputState  # What a model remembers of its input.
    rank: int | None = None
    encodes: bool = False
    order: SampleOrder = field(default_factory=SampleOrder)  # Only of the whole input.
    groups: Array | None = None  # Of each sample. A group stays within one fold.
    splits: list[Split] | None = None  # The user's, and only of the whole input.

    def __post_init__(self) -> None:
        if self.rank is not None and (
            not self.kernels or any(isinstance(k, Custom) for k in self.kernels)
        ):
            raise ValueError(
                "rank needs built-in kernels on features. Precomputed and custom kernels are held "
                "in full, so leave rank at None."
            )

    def __getitem__(self, rows: Array) -> Self:
        return self.held_out(rows, rows)

    def __getstate__(self) -> dict[str, Any]:
        state = {part.name: portable(getattr(self, part.name)) for part in fields(self)}
        return state | {"order": SampleOrder()}

    def held_out(self, rows: Array, training: Array) -> Self:
        """The given rows, as a model that was fitted on `self[training]` needs them."""
        attributes = self.attributes.copy()
        attributes.pop("sample_names_in_", None)
        return replace(
            self,
            X=self.X[rows] if self.kernels else training_block(self.X)[np.ix_(rows, training)],
            y=self.y[rows],
            weights=self.weights[rows] if len(self.weights) else self.weights,
            attributes=attributes,
            groups=None if self.groups is None else self.groups[rows],
            splits=None,
        )

    @cached_property
    def table(self) -> Table:
        """The rows that have weight."""
        return self.X if len(kept := self.kept) == len(self.y) else self.X[kept]

    @cached_property
    def encoded(self) -> Encoded:
        """Learned from these rows alone, so each fold has its own."""
        standardize = self.attributes["standardized_"]
        return encode_for(self.kernels, self.table, self.kept_weights, self.encodes, standardize)

    @property
    def n_kernels(self) -> int:
        return len(self.kernels) or self.X.n_kernels

    @property
    def n_groups(self) -> int:
        groups = [kernel.group for kernel in self.kernels] or [None] * self.n_kernels
        return len(group_numbers(groups, [""] * len(groups))[0])

    @property
    def kept(self) -> Array:
        """The rows that have weight."""
        return np.flatnonzero(self.weights) if len(self.weights) else np.arange(len(self.y))

    @property
    def kept_weights(self) -> Array:
        return self.weights[self.weights > 0]

    @property
    def sample_weight(self) -> Array | None:
        """The weights as scikit-learn takes them."""
        return self.weights if len(self.weights) else None

    def train(self, runtime: Runtime) -> Training:
        """The kernels over the samples that have weight."""
        weights, normalize = self.kept_weights, self.attributes["normalized_"]
        if not self.kernels:
            return StackTraining(self.X, self.kept, weights, normalize, runtime)
        bound = bind_to_features(
            self.kernels, self.encoded, self.attributes["standardized_"], weights=weights
        )
        kernel_set = bound.whole.training_set(runtime)
        if self.rank is None and not (bound.whole.has_custom or bound.encoding.only_binned):
            _warn_if_slow(kernel_set, self.table.shape[0], runtime)
        return FeatureTraining(
            bound, kernel_set, weights, normalize, runtime, self.rank is not None
        )


def _warn_if_slow(kernel_set: _core.KernelSet, n_samples: int, runtime: Runtime) -> None:
    if n_samples < _SHORTEST_SLOW_DATA:
        return
    if (minutes := _core.seconds_without_rank(kernel_set, runtime) / 60) > _MINUTES_TO_WARN:
        length = (
            f"{minutes:.0f} minutes to some hours"
            if minutes < 120
            else f"{minutes / 60:.0f} hours or more"
        )
        warn(
            f"This fit may take {length}: with {n_samples:,} samples and kernels of high rank, the "
            "time grows with the square of the samples. Pass rank=500, for example, to a sparse "
            "MKL estimator. Each kernel then gets that many landmarks, and the time is linear."
        )
