"""Kernels on the columns of a table become kernels on its encoded columns."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from smkl import _core
from smkl._data.encoder import Encoded, as_they_are, encode, encode_for_bins, with_cells
from smkl._data.encoding import Encoding
from smkl._data.features import borrow
from smkl._data.objects import numbers_in, numbers_read, object_columns, with_objects
from smkl._data.table import Table
from smkl._kernels.binding import bind_gamma, changed, columns_read, needs_statistics
from smkl._kernels.binned import Bins, FittedBinned
from smkl._kernels.families import Binned, Kernel
from smkl._problem.feature_basis import FeatureBasis
from smkl._types import EMPTY, Array


class BoundKernels(NamedTuple):
    candidates: list[Kernel]  # On the columns of the table.
    active: Array  # Those that read some column that is not ignored.
    whole: FeatureBasis  # The active ones, on all training rows.
    encoding: Encoding


def encode_for(
    kernels: list[Kernel], table: Table, weights: Array, encodes: bool, standardize: bool
) -> Encoded:
    objects = object_columns(table, kernels)
    read = numbers_read(table, columns_read(kernels), objects)
    binned: list[Kernel] = [kernel for kernel in kernels if isinstance(kernel, Binned)]
    if widest := [k for k in binned if len(k.columns or range(table.shape[1])) > 2]:
        raise ValueError(
            f"The kernel {widest[0].name!r} reads more than two columns, and its table would be "
            "too large. Give Binned one column or two, or use per_feature(Binned())."
        )
    if len(binned) == len(kernels):
        return encode_for_bins(table, weights, read)
    if binned:
        columns = np.flatnonzero(numbers_read(table, columns_read(binned), {}))
        encoded = with_cells(encode(table, weights, read), table, columns)
    elif encodes:
        encoded = encode(table, weights, read)
    else:
        encoded = as_they_are(table, weights, read, standardize or needs_statistics(kernels))
    return replace(encoded, values=with_objects(encoded.values, table, objects))


def bind_to_features(
    kernels: list[Kernel],
    encoded: Encoded,
    standardize: bool,
    gamma_factor: float = 1,
    weights: Array = EMPTY,
) -> BoundKernels:
    encoding, ignored = encoded.encoding, set(encoded.ignored.tolist())
    n_columns = len(encoding.means) or encoded.values.shape[1]
    first_binned = encoded.values.shape[1] - len(encoding.binned)

    @cache
    def bins_of(column: int, n_bins: int) -> tuple[int, Bins]:
        place = first_binned + int(np.searchsorted(encoding.binned, column))
        has_levels = column in encoding.levels
        cells = borrow(numbers_in(encoded.values[:, place : place + 1]))
        found = _core.binning(cells, 0, n_bins, has_levels, weights)
        return place, Bins(found.knots, found.shares, has_levels)

    places: dict[int, list[int]] = {j: [] for j in encoding.levels}
    for place, j in enumerate(encoding.indicated.tolist(), n_columns):
        places.setdefault(j, [j]).append(place)
    unit = np.where(encoded.unit > 0, encoded.unit, 1) if standardize else 1
    seen = encoded.mean / unit, encoded.deviation / unit
    bound: dict[int, Kernel] = {}
    for position, kernel in enumerate(kernels):
        own = kernel.columns or range(n_columns)
        if isinstance(kernel, Binned):
            if ignored.isdisjoint(own):
                columns, bins = zip(*(bins_of(j, kernel.n_bins) for j in own), strict=True)
                bound[position] = FittedBinned(
                    kernel.n_bins, columns=columns, name=kernel.name, bins=bins
                )
            continue
        if places or ignored or len(encoding.binned):
            own = [j for j in own if j not in ignored]
            kernel = changed(kernel, columns=tuple(i for j in own for i in places.get(j, [j])))
        if own:
            bound[position] = bind_gamma(kernel, len(own), *seen, standardize, gamma_factor)
    if not bound:
        raise ValueError(
            "Every column that the kernels read is empty, constant or an identifier, so there is "
            "nothing to learn from."
            + (" X has only 1 sample." if encoded.values.shape[0] == 1 else "")
        )
    scaling = (encoded.mean, encoded.unit) if standardize else (EMPTY, EMPTY)
    whole = FeatureBasis(list(bound.values()), encoded.values, *scaling)
    return BoundKernels(kernels, np.array(list(bound)), whole, encoding)
