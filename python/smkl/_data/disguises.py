"""Two tricks that let scikit-learn split a stack of kernels as if it were one matrix.

A meta-estimator may index only the rows of its input, and then check that the result is as wide as
the training set. It may also turn the input into an array before slicing it. Neither may copy q
matrices, so the width gives way, and the array holds positions in place of values.
"""

from typing import Any

import numpy as np

from smkl._types import Array

# The exponent of the floats that stand for entries: so large that nothing mistakes them for data.
_EXPONENT = 0x7FE << 52


class OpenWidth(int):
    """The width of a view whose columns are not chosen yet. It equals any width up to its own."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, int) and other <= int(self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = int.__hash__


def as_tickets(owner: object, rows: Array, columns: Array, width: int) -> Array:
    """Floats whose bits are the positions of entries. Their dtype holds `owner`."""
    places = _EXPONENT + rows[:, None] * width + columns
    return places.view(np.dtype(float, metadata={"owner": owner}))


def owner_of(tickets: object) -> Any:
    """None for anything that `as_tickets` did not make."""
    return (tickets.dtype.metadata or {}).get("owner") if isinstance(tickets, np.ndarray) else None


def positions_of(tickets: Array, width: int) -> tuple[Array, Array]:
    """The rows and the columns."""
    down, across = (line.view(np.int64) - _EXPONENT for line in (tickets[:, 0], tickets[0]))
    return down // width, across % width
