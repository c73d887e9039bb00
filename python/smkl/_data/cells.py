"""One column of a data frame or of an array of objects: its kind, and its numbers if it has any.

Dates count the seconds since 1970 in UTC, and durations and times of day count seconds too.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import count
from numbers import Real
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np

from smkl._kernels.columns import is_missing
from smkl._types import Array

_PLAIN = {float, int, bool, type(None)}
_TYPES: dict[str, Any] = {
    "duration": (timedelta, time, np.timedelta64),  # First, as numpy counts these as integers.
    "number": (Real, Decimal, np.bool_),
    "date": (date, np.datetime64),
    "text": (str, bytes),
}


@dataclass(frozen=True)
class Column:
    """A column that holds more than plain numbers. Row i has the entry `entries[codes[i]]`."""

    kind: str  # "date", "duration", "text", "category" or "object".
    entries: Any
    codes: Array

    def __getitem__(self, rows: Any) -> "Column":
        return replace(self, codes=self.codes[rows])

    def objects(self) -> Array:
        return np.fromiter(self.entries, object, len(self.entries))[self.codes]


# The numbers have NaN in empty cells, and 0 in place of text and objects.
Cells: TypeAlias = tuple[Array, Column | None]


def seconds_of(moment: Any) -> Any:
    if isinstance(moment, np.ndarray | np.generic):
        start: Any = np.datetime64(0, "s") if moment.dtype.kind == "M" else np.timedelta64(0, "s")
        return (moment - start) / np.timedelta64(1, "s")
    if isinstance(moment, timedelta):
        return moment.total_seconds()
    if isinstance(moment, time):
        moment = datetime.combine(date(1970, 1, 1), moment)
    elif not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _kind_of(cls: type) -> str:
    if cls.__name__ == "Period":  # pandas' months and quarters.
        return "date"
    return next((kind for kind, types in _TYPES.items() if issubclass(cls, types)), "object")


def _as_objects(entries: list[Any]) -> Cells:
    return np.zeros(len(entries)), Column("object", entries, np.arange(len(entries)))


def read_entries(entries: list[Any], categorical: bool = False) -> Cells:
    if not categorical and all(map(_PLAIN.__contains__, map(type, entries))):
        return np.array(entries, dtype=float), None
    places: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(places.__getitem__, entries), np.int32, len(entries))
    except TypeError:
        return _as_objects(entries)
    distinct = list(places)
    missing = np.fromiter(map(is_missing, distinct), bool, len(distinct))
    present = [entry for entry, lacking in zip(distinct, missing, strict=True) if not lacking]
    kinds = set(map(_kind_of, set(map(type, present))))
    numbers = np.where(missing, np.nan, 0.0)
    if categorical or "text" in kinds or len(kinds) > 1:
        if "object" in kinds and not categorical:
            return _as_objects(entries)
        numbers[~missing] = [np.nan if type(e) is str and not e.strip() else 0 for e in present]
        return numbers[codes], Column("category" if categorical else "text", distinct, codes)
    if kinds == {"object"}:
        return _as_objects(entries)
    if kinds <= {"number"}:
        numbers[~missing] = present
        return numbers[codes], None
    numbers[~missing] = [seconds_of(getattr(entry, "start_time", entry)) for entry in present]
    return numbers[codes], Column(kinds.pop(), distinct, codes)


def read_series(series: Any) -> Cells:
    """A narwhals Series."""
    dtype = series.dtype
    if dtype.is_numeric() and (numbers := series.to_numpy()).dtype.kind in "iuf":
        return numbers, None
    if dtype in (nw.Datetime, nw.Date, nw.Duration):
        moments = series.cast(nw.Datetime("ms")) if dtype == nw.Date else series
        if getattr(dtype, "time_zone", None):
            moments = moments.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if (values := moments.to_numpy()).dtype.kind in "mM":
            kind = "duration" if dtype == nw.Duration else "date"
            return seconds_of(values), Column(kind, series, np.arange(len(series)))
    if dtype not in (nw.Categorical, nw.Enum):
        return read_entries(series.to_list())
    rows: Any = slice(None)
    if nw.dependencies.is_pandas_series(native := series.to_native()):
        rows, native = native.factorize(use_na_sentinel=False)
    entries = series.to_list() if isinstance(rows, slice) else native.tolist()
    # Numbers that have an order are quantities, and other categories are only names.
    if not nw.is_ordered_categorical(series) or (cells := read_entries(entries))[1] is not None:
        cells = read_entries(entries, categorical=True)
    return cells[0][rows], None if cells[1] is None else cells[1][rows]
