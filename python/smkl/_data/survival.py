"""Censored times as people hold them, read into one record array."""

import re
from datetime import timedelta
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from smkl import _core
from smkl._data.cells import read_entries, read_series
from smkl._data.features import as_plain, is_mapping
from smkl._data.targets import as_column
from smkl._data.text import label_of, parsed
from smkl._status import abridged, warn
from smkl._types import Array

_HOW = (
    "Pass a time and a boolean that is True where the event was seen, as in "
    'y = pd.DataFrame({"time": time, "event": status == %s}).'
)
_NAMES_CENSORING = re.compile(r"(?<!un)(?<!not.)censored|alive", re.IGNORECASE)


def cox_task(y: Array, weights: Array) -> _core.Task:
    return _core.Task(y["time"].astype(float), weights, "cox", events=y["event"])


def _two_columns(y: Any) -> list[tuple[Any, Any]]:
    columns: list[tuple[Any, Any]]
    frame = nw.from_native(y, eager_only=True, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        columns = [(series.name, series) for series in frame.iter_columns()]
    elif is_mapping(y):
        columns = list(y.items())
    else:
        plain = as_plain(y)
        table = np.array(plain, dtype=object if isinstance(y, list | tuple) else None)
        if table.dtype.names:
            columns = [(name, table[name].ravel()) for name in table.dtype.names]
        elif table.ndim == 2:
            columns = list(enumerate(table if len(table) == 2 != table.shape[1] else table.T))
        elif table.ndim == 1 and len(table) and isinstance(table[0], np.void | tuple):
            return _two_columns([tuple(row) for row in table])
        else:
            columns = [(0, table)]
    if len(columns) != 2:
        raise ValueError(
            f"y must have two columns, the time and the event, but it has {len(columns)}. "
            + _HOW % 1
        )
    return columns


def _values(name: str, column: Any) -> Array:
    """Booleans, floats, durations, or the labels of text."""
    is_series = isinstance(column, nw.Series)
    values = column.to_numpy() if is_series else np.asarray(as_plain(column))
    if values.dtype.kind in "OSUT":
        entries = column.to_list() if is_series else values.tolist()
        numbers, other = read_series(column) if is_series else read_entries(entries)
        if all(isinstance(entry, bool | np.bool_) for entry in entries):
            values = np.array(entries, dtype=bool)
        elif other is None:
            values = numbers
        elif other.kind == "duration":
            values = (numbers * 1e6).round().astype("m8[us]")
        elif other.kind == "date":
            values = numbers.astype("M8[s]")
        else:
            labels = list(map(label_of, other.entries))
            read = [parsed(label, "number") for label in labels]
            values = np.array(labels if None in read else read)[other.codes]
    if values.dtype.kind == "M":
        raise ValueError(f"{name} holds dates. Subtract each sample's start from them.")
    if len(
        rows := np.flatnonzero(values == "" if values.dtype.kind == "U" else ~np.isfinite(values))
    ):
        raise ValueError(
            f"{name} is missing (NaN) or infinite in {len(rows)} rows, such as row "
            f"{rows[0]}. Drop those."
        )
    return values.astype(float) if values.dtype.kind in "iuf" else values


def _unclear(names: list[Any], columns: list[Array]) -> ValueError:
    """Neither column is certain to be the event."""
    distinct = [np.unique(column) for column in columns]
    j = min(
        (0, 1),
        key=lambda j: (
            columns[j].dtype.kind != "U",
            columns[j].dtype.kind == "m",
            len(distinct[j]),
        ),
    )
    codes = [f"{c:g}" if isinstance(c, float) else repr(c) for c in distinct[j][:11].tolist()]
    if len(codes) > 10 or columns[j].dtype.kind == "m":
        return ValueError("Neither column of y is an event of 0 and 1. " + _HOW % 1)
    cause = (
        "There can be only one kind of event, as competing risks are not covered."
        if len(codes) > 2
        else "It is not certain which code is the event."
    )
    return ValueError(
        f"y's column {names[j]!r} holds {abridged(codes, 5)}, and not 0 and 1. {cause} "
        + _HOW % codes[-1]
    )


def as_survival(y: Any, n_samples: int) -> Array:
    """The event is the boolean column, or else the one of 0 and 1."""
    if y is None:
        as_column(y, n_samples)
    names, given = map(list, zip(*_two_columns(y), strict=True))
    titles = [f"y's column {name!r}" for name in names]
    columns = [as_column(column, n_samples) for column in map(_values, titles, given)]
    flags = [j for j in (0, 1) if columns[j].dtype == bool] or [
        j for j in (0, 1) if columns[j].dtype.kind == "f" and np.isin(columns[j], (0, 1)).all()
    ]
    if not flags:
        raise _unclear(names, columns)
    if len(flags) == 2:
        raise ValueError(
            "Both columns of y hold only 0 and 1, so either could be the event. " + _HOW % 1
        )
    event, time, name = columns[flags[0]], columns[1 - flags[0]], names[1 - flags[0]]
    if time.dtype.kind not in "fm":
        raise ValueError(
            f"y's times, {name!r}, must be numbers or durations, not {time.tolist()[0]!r:.40}"
        )
    if (negative := time.astype(float) < 0).any():
        raise ValueError(
            f"y's times, {name!r}, must not be negative, but row {negative.argmax()} has "
            f"{time[negative.argmax()]}"
        )
    if _NAMES_CENSORING.search(str(names[flags[0]])):
        warn(
            f"y's column {names[flags[0]]!r} is read as the event, so True or 1 means that the "
            "event was seen. If it means the opposite, invert the column. If not, rename it."
        )
    records = np.empty(n_samples, [("event", bool), ("time", time.dtype)])
    records["event"], records["time"] = event, time
    return records


def as_times(times: Any, known: Array) -> Array:
    """Times to predict at, which must be of the kind of the `known` ones."""
    series = nw.from_native(times, series_only=True, pass_through=True)
    listed = [times] if isinstance(times, timedelta) or np.ndim(times) == 0 else series
    if np.ndim(listed) > 1:
        raise ValueError(f"times must have one dimension, not the shape {np.shape(listed)}")
    values = _values("times", listed)
    if values.dtype.kind != known.dtype.kind:
        raise ValueError(
            f"times must be {'durations' if known.dtype.kind == 'm' else 'numbers'}, as in the fit"
        )
    return values
