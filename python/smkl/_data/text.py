"""What text stands for: the label of a level, or a number or date that was not parsed."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime, time
from numbers import Real
from typing import Any

import numpy as np

from smkl._data.cells import seconds_of
from smkl._kernels.columns import is_missing

# What people and programs write in place of a number that they lack.
MARKS = {"", "?", "-", "--", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}
_BOOLEANS = {"false": 0.0, "true": 1.0}
# The full-width letters and digits of East Asian keyboards, and the typographic minus.
_TO_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_LEADING_ZERO = re.compile(r"0\d+")
_YEAR = r"\b(19|20)\d\d\b"
_QUANTITY = re.compile(rf"^\W{{0,3}}\d|{_YEAR}")
_FRACTION_OR_DATE = re.compile(rf"\d[.,/:]\d|{_YEAR}")
_MOST_BANDS = 10  # So few labels such as "20-29" or "3+" are meant as levels.


def label_of(entry: Any) -> str:
    """The same for the same level in any library. An empty cell has ""."""
    if isinstance(entry, bytes):
        entry = entry.decode("latin-1")
    if isinstance(entry, str):
        text = entry.strip()
        return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_TO_ASCII))
    if is_missing(entry):
        return ""
    return str(entry).removesuffix(".0") if isinstance(entry, Real) else str(entry)


def is_mark(label: str) -> bool:
    return label.lower() in MARKS


def _number(label: str) -> float:
    if "_" in label:  # Python would read 1_2 as 12.
        raise ValueError(label)
    return _BOOLEANS[label.lower()] if label.lower() in _BOOLEANS else float(label)


def _with_thousands(label: str) -> float:
    return _number(label.replace(",", "") if _THOUSANDS.fullmatch(label) else label)


def _time_of_day(label: str) -> float:
    return seconds_of(time.fromisoformat(label if ":" in label else ""))


# The forms of a quantity, in the order in which they are tried. Saved models hold these names.
_READERS: dict[str, Callable[[str], float]] = {
    "number": _number,
    "thousands": _with_thousands,
    "decimal comma": lambda label: _with_thousands(label.translate(str.maketrans(".,", ",."))),
    "date": lambda label: seconds_of(datetime.fromisoformat(label.replace("/", "-"))),
    "duration": _time_of_day,
}


def parsed(label: str, form: str) -> float | None:
    """NaN for the mark of an empty cell, and None for text of another form."""
    try:
        return np.nan if is_mark(label) else _READERS[form](label)
    except ValueError:
        return None


def form_of(labels: Sequence[str]) -> str | None:
    """The form in which all labels are quantities, if there is one. Postcodes are none."""
    if all(map(is_mark, labels)):
        return None
    for form in _READERS:
        if all(parsed(label, form) is not None for label in labels):
            return None if any(map(_LEADING_ZERO.fullmatch, labels)) else form
    return None


def is_boolean(labels: Sequence[str]) -> bool:
    return all(not label or label.lower() in _BOOLEANS for label in labels)


def unread_quantity(labels: Sequence[str]) -> str | None:
    """A label that kept a column of numbers or dates from being read as such, if it seems one."""
    alike = list(filter(_QUANTITY.search, labels))
    if 2 * len(alike) <= len(labels) or all(label.isdigit() or is_mark(label) for label in labels):
        return None
    if len(alike) <= _MOST_BANDS and not any(map(_FRACTION_OR_DATE.search, alike)):
        return None
    form = form_of(alike[:1]) or "number"
    return next((label for label in labels if parsed(label, form) is None), alike[0])
