"""Kernels on the columns of a table become kernels on its encoded columns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smkl._data.encoder import Encoded, as_they_are, encode
from smkl._data.encoding import Encoding
from smkl._data.objects import numbers_read, object_columns, with_objects
from smkl._data.table import Table
from smkl._kernels.binding import bind_gamma, changed, columns_read, needs_statistics
from smkl._kernels.families import Kernel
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
    encoded = (
        encode(table, weights, read)
        if encodes
        else as_they_are(table, weights, read, standardize or needs_statistics(kernels))
    )
    return replace(encoded, values=with_objects(encoded.values, table, objects))


def bind_to_features(
    kernels: list[Kernel], encoded: Encoded, standardize: bool, gamma_factor: float = 1
) -> BoundKernels:
    encoding, ignored = encoded.encoding, set(encoded.ignored.tolist())
    n_columns = encoded.values.shape[1] - len(encoding.indicated)
    places: dict[int, list[int]] = {j: [] for j in encoding.levels}
    for place, j in enumerate(encoding.indicated.tolist(), n_columns):
        places.setdefault(j, [j]).append(place)
    unit = np.where(encoded.unit > 0, encoded.unit, 1) if standardize else 1
    seen = encoded.mean / unit, encoded.deviation / unit
    bound = {}
    for position, kernel in enumerate(kernels):
        own = kernel.columns or range(n_columns)
        if places or ignored:
            own = [j for j in own if j not in ignored]
            kernel = changed(kernel, columns=tuple(i for j in own for i in places.get(j, [j])))
        if own:
            bound[position] = bind_gamma(kernel, len(own), *seen, standardize, gamma_factor)
    if not bound:
        raise ValueError(
            "Every column that the kernels read is empty, constant or an identifier, so there is "
            "nothing to learn from."
        )
    scaling = (encoded.mean, encoded.unit) if standardize else (EMPTY, EMPTY)
    whole = FeatureBasis(list(bound.values()), encoded.values, *scaling)
    return BoundKernels(kernels, np.array(list(bound)), whole, encoding)
