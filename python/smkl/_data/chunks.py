"""Work on many rows, a bounded amount at a time."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from smkl import _core
from smkl._types import EMPTY, Array, Runtime

_ENTRIES_PER_CHUNK = 2**23


def rows_in_chunks(n_rows: int, entries_per_row: int) -> Iterator[slice]:
    step = max(1, _ENTRIES_PER_CHUNK // entries_per_row)
    return (slice(start, start + step) for start in range(0, n_rows, step))


def shares_in_chunks(
    chunks: Iterable[Sequence[Array]], machines: list[_core.Machine], runtime: Runtime
) -> Array:
    """The machines' values on each kernel alone, as (samples, kernels, machines)."""
    parts = [
        [_core.decide_from_matrices([K], np.ones(1), machines, EMPTY, runtime) for K in chunk]
        for chunk in chunks
    ]
    values: Array = np.concatenate(parts, axis=1)
    return values.reshape(len(values), -1, len(machines)).transpose(1, 0, 2)
