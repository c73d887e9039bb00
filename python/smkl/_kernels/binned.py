"""A binned kernel once it has seen its columns.

The fields of these classes are part of the saved-model format.
"""

from dataclasses import dataclass

from smkl import _core
from smkl._kernels.families import Binned
from smkl._types import Array


@dataclass(frozen=True, eq=False)
class Bins:
    knots: Array  # Rising numbers, or the numbers of levels.
    shares: Array  # Of the training rows: at each knot, and then empty.
    has_levels: bool

    def native(self) -> _core.Bins:
        return _core.Bins(self.knots, self.shares, self.has_levels)


@dataclass(frozen=True, repr=False, kw_only=True)
class FittedBinned(Binned):
    bins: tuple[Bins, ...] = ()  # One for each column.
