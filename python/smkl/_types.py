"""Type names that the package shares."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Runtime: TypeAlias = tuple[int, float]  # Threads (0 for the default) and cache in MB.
Decider: TypeAlias = Callable[[Any, Runtime], Array]  # Gives some machines' values, row by row.

DEFAULT_CACHE_MB = 512.0
DEFAULT_RUNTIME: Runtime = (0, DEFAULT_CACHE_MB)
EMPTY: Array = np.empty(0)


class InputState(TypedDict, total=False):
    """What a model remembers of its input, by the names of its attributes."""

    n_features_in_: int
    feature_names_in_: Array
    column_labels_in_: Array
    sample_names_in_: Array
    view_columns_: dict[str, Any]
    unread_columns_: Array
    encoded_columns_: dict[str, str]
    standardized_: bool
    normalized_: bool
    n_targets_: int
