"""The sample labels that data frames carry, and the mistakes that they reveal."""

from typing import Any

import numpy as np

from smkl._status import warn
from smkl._types import Array


def is_default(labels: Any) -> bool:
    """Whether labels only count, as those of a frame that was given none."""
    return labels is None or (
        labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
    )


def as_text(labels: Any) -> Array:
    return np.array([str(label) for label in labels])


def order_in(labels: Any, wanted: Any) -> Array | None:
    """Where each wanted label lies, if the two hold the same distinct labels."""
    place = {label: position for position, label in enumerate(as_text(labels))}
    order = np.array([place.get(label, -1) for label in as_text(wanted)])
    return order if np.array_equal(np.sort(order), np.arange(len(labels))) else None


def _aligned(frame: Any, axis: int, wanted: Any, name: str) -> Any:
    labels = frame.axes[axis]
    if labels.equals(wanted):
        return frame
    order = order_in(labels, wanted)
    unlabelled = is_default(labels) or is_default(wanted)
    if order is None and not unlabelled:
        warn(
            f"Kernel {name!r} has other sample labels than the first kernel, or repeats some, so "
            "its samples are taken by position."
        )
    elif order is not None and unlabelled:
        warn(
            f"Kernel {name!r} is reordered by its integer labels to match the first kernel. If "
            "they are no sample labels, pass arrays."
        )
    return frame if order is None else frame.take(order, axis=axis)


def align_frames(parts: list[Any], names: list[str]) -> tuple[list[Any], Any, Any]:
    """The kernels with all frames in the order of the first, and its row and column labels."""
    frames = {j: part for j, part in enumerate(parts) if hasattr(part, "iloc") and part.ndim == 2}
    if not frames or len({frame.shape for frame in frames.values()}) > 1:
        return parts, None, None
    rows, columns = next(iter(frames.values())).axes
    if not is_default(rows) and not is_default(columns) and order_in(columns, rows) is not None:
        columns = columns.take(order_in(columns, rows))
    for j, frame in frames.items():
        frames[j] = _aligned(_aligned(frame, 0, rows, names[j]), 1, columns, names[j])
    return [frames.get(j, part) for j, part in enumerate(parts)], rows, columns


def check_order(values: Any, name: str, index: Any) -> None:
    """Warn if a Series has the samples of X in another order."""
    if not hasattr(values, "iloc") or is_default(index) or values.index.equals(index):
        return
    order = order_in(values.index, index)
    if order is not None and (np.diff(order) != 1).any():
        warn(
            f"{name} has the sample labels of X in another order, but is matched by position. To "
            f"match by label, pass {name}.loc[X.index]; otherwise pass an array."
        )
