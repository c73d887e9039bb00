"""The paper's ten UCI data sets, split and standardised as in the paper, and the adult data.

The files come from the UCI Machine Learning Repository (Dua and Graff), and their labels are the
work of each set's donors. docs/benchmarks.md lists the files that the folder must hold.
"""

import csv
import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, int]  # Rows and fields, without any header.
    label: int
    features: list[int]
    positive: str | None  # None means any label but 0.
    n_positive: int
    C: float
    lam: float
    max_kernels: int


LAYOUTS = {
    "iris": Layout((150, 5), 4, [0, 1], "Iris-setosa", 50, 10, 0.01, 1),
    "wine": Layout((178, 14), 0, [*range(1, 14)], "1", 59, 5, 10, 2),
    "breastcancer": Layout((569, 32), 1, [*range(2, 32)], "M", 212, 5, 0.01, 2),
    "ionosphere": Layout((351, 35), 34, [*range(34)], "g", 225, 10, 100, 2),
    "spambase": Layout((4601, 58), 57, [*range(57)], "1", 1813, 5, 0.01, 5),
    "banknote": Layout((1372, 5), 4, [*range(4)], "1", 610, 5, 0.01, 1),
    "heart": Layout((303, 14), 13, [*range(13)], None, 139, 100, 0.1, 4),
    "haberman": Layout((306, 4), 3, [*range(3)], "1", 225, 5, 0.01, 1),
    "mammographic": Layout((961, 6), 5, [*range(5)], "1", 445, 5, 0.01, 3),
    "parkinsons": Layout((195, 24), 17, [*range(1, 17), *range(18, 24)], "1", 147, 100, 0.1, 4),
}
NAMES = list(LAYOUTS)
SEMIDEFINITE = [0, 1, 2, 3, 4, 5, 6, 9]  # The paper's kernels without the two sigmoids.


@dataclass(frozen=True)
class Split:
    X: Array
    y: Array
    X_test: Array
    y_test: Array


def folder() -> Path:
    if "SMKL_DATA" not in os.environ:
        raise SystemExit("Set SMKL_DATA to the folder of UCI files; see docs/benchmarks.md")
    root = Path(os.environ["SMKL_DATA"])
    return root / "uci" if (root / "uci").is_dir() else root


def _read_table(name: str, shape: tuple[int, int]) -> Array:
    """The fields as text. A different shape would silently change the split, so it is refused."""
    path = folder() / f"{name}.csv"
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except (OSError, UnicodeError) as error:
        raise SystemExit(f"Cannot read {path}: {error}") from None
    delimiter = max(",;\t", key=text.count)
    lines = [line.rstrip().rstrip(delimiter) for line in text.splitlines()]
    rows = [
        [field.strip() for field in row]
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    ]
    rows = [row for row in rows if any(row)]
    if rows and not any(re.fullmatch(r"[-+.\d]+", field) for field in rows[0]):
        del rows[0]  # A header.
    widths = {len(row) for row in rows}
    if len(rows) != shape[0] or widths != {shape[1]}:
        raise SystemExit(
            f"{path} must hold the UCI file's {shape[0]} rows of {shape[1]} "
            f"fields, not {len(rows)} rows of {sorted(widths)}"
        )
    return np.array(rows)


def _numbers(name: str, fields: Array) -> Array:
    try:
        return np.asarray_chkfinite(np.where(fields == "?", "0", fields).astype(float))
    except ValueError as error:
        raise SystemExit(f"{name}.csv holds a field that is not a number: {error}") from None


def read(name: str) -> tuple[Array, Array]:
    """Raw features, and labels as -1 and +1."""
    layout = LAYOUTS[name]
    table = _read_table(name, layout.shape)
    labels = table[:, layout.label]
    if layout.positive is None:
        positive = _numbers(name, labels) != 0
    elif layout.positive == "1":
        positive = _numbers(name, labels) == 1
    else:
        positive = np.char.lower(labels) == layout.positive.lower()
    if positive.sum() != layout.n_positive:
        raise SystemExit(
            f"{name}.csv must have {layout.n_positive} positive labels in field "
            f"{layout.label + 1}, as the UCI file does, not {positive.sum()}"
        )
    return _numbers(name, table[:, layout.features]), np.where(positive, 1, -1)


def read_adult() -> tuple[Array, Array]:
    """Numeric columns as they are, and the others one-hot."""
    table = _read_table("adult", (32561, 15))
    numeric = [0, 2, 4, 10, 11, 12]
    indicators = [table[:, [c]] == np.unique(table[:, c]) for c in range(14) if c not in numeric]
    return np.hstack([_numbers("adult", table[:, numeric]), *indicators]), np.where(
        table[:, 14] == ">50K", 1, -1
    )


def _xoshiro256pp(seed: int) -> Iterator[int]:
    def rotated(x: int, bits: int) -> int:
        return (x << bits | x >> (64 - bits)) % 2**64

    a, b, c, d = np.frombuffer(hashlib.sha256(seed.to_bytes(4, "little")).digest(), "<u8").tolist()
    while True:
        yield (rotated((a + d) % 2**64, 23) + a) % 2**64
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17) % 2**64, rotated(d ^ b, 45)


def paper_order(n: int) -> Array:
    """The order that Julia 1.10's shuffle gives with the paper's seed."""
    stream, order = _xoshiro256pp(123), np.arange(n)
    for i in range(n, 1, -1):
        mask = 2 ** i.bit_length() - 1
        j = next(draw for output in stream if (draw := (output >> 12) & mask) < i)
        order[[i - 1, j]] = order[[j, i - 1]]
    return order


def standardized_split(X: Array, y: Array, order: Array, train_share: float = 0.8) -> Split:
    train, test = np.split(order, [int(train_share * len(order))])
    deviation = X[train].std(axis=0, ddof=1)
    X = (X - X[train].mean(axis=0)) / np.where(deviation > 0, deviation, 1)
    return Split(X[train], y[train], X[test], y[test])


def paper_split(name: str) -> Split:
    X, y = read(name)
    return standardized_split(X, y, paper_order(len(y)))


def random_split(name: str, seed: int, train_share: float = 0.8) -> Split:
    X, y = read(name)
    return standardized_split(X, y, np.random.default_rng(seed).permutation(len(y)), train_share)


def parameters(name: str) -> dict[str, Any]:
    """The values that the paper's cross-validation chose."""
    layout = LAYOUTS[name]
    return {"C": layout.C, "lam": layout.lam, "max_kernels": layout.max_kernels}


def paper_start(max_kernels: int, n_kernels: int = 10) -> Array:
    """The start of Algorithm 1 behind the paper's figures."""
    start = np.zeros(n_kernels)
    start[[0, 1, 5, 7, 2][:max_kernels]] = 1 / max_kernels
    return start
