"""The kernel families."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields
from enum import Enum
from numbers import Integral
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from smkl._checks import DEGREE, FINITE, FLAG, POSITIVE, Rule, check_parameters, one_of

Gamma: TypeAlias = float | Literal["scale"]

_RULES = {
    "gamma": POSITIVE | one_of("scale"),
    "coef0": FINITE,
    "degree": DEGREE,
    "per_column": FLAG,
    "function": Rule("callable", callable),
    "name": Rule("a string or None", lambda v: v is None or isinstance(v, str)),
}


class Columns(Enum):
    EACH = "each"  # Stands for one kernel on each column of the data.


def _as_columns(columns: Any) -> Any:
    if columns is None or isinstance(columns, Columns | slice):
        return columns
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        columns = [columns]
    listed = sorted(columns, key=str) if isinstance(columns, set | frozenset) else list(columns)
    if listed and all(isinstance(column, bool | np.bool_) for column in listed):
        listed = np.flatnonzero(listed).tolist()
    if not listed or not all(isinstance(column, str | Integral) for column in listed):
        raise ValueError(f"columns must hold at least one name or index, not {listed!r}")
    return tuple(str(column) if isinstance(column, str) else int(column) for column in listed)


@dataclass(frozen=True, repr=False)
class Kernel:
    """The base of all kernels.

    ``columns`` holds the names or positions that the kernel sees, or a slice or a boolean mask; by
    default it sees all. ``name`` replaces the automatic name.
    """

    _: KW_ONLY
    columns: Any = None
    name: str | None = None

    _family: ClassVar[str]

    def __post_init__(self) -> None:
        check_parameters(vars(self), _RULES)
        object.__setattr__(self, "columns", _as_columns(self.columns))

    def __repr__(self) -> str:
        shown = sorted(fields(self), key=lambda field: bool(field.kw_only))
        arguments = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in shown
            if not field.kw_only or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"


@dataclass(frozen=True, repr=False, kw_only=True)
class Formula(Kernel):
    """A kernel that the core computes.

    ``gamma="scale"`` is chosen from the training data, so that typical distances are near 1.
    ``per_column=True`` divides a numeric gamma by the number of columns.
    """

    per_column: bool = False


@dataclass(frozen=True, repr=False)
class Linear(Formula):
    """``gamma x.z``"""

    gamma: Gamma = 1.0
    _family = "linear"


@dataclass(frozen=True, repr=False)
class Polynomial(Formula):
    """``(gamma x.z + coef0) ** degree``"""

    degree: int = 3
    gamma: Gamma = "scale"
    coef0: float = 1.0
    _family = "polynomial"


@dataclass(frozen=True, repr=False)
class RBF(Formula):
    """``exp(-gamma sum((x - z) ** 2))``"""

    gamma: Gamma = "scale"
    _family = "rbf"


@dataclass(frozen=True, repr=False)
class Laplacian(Formula):
    """``exp(-gamma sum(abs(x - z)))``"""

    gamma: Gamma = "scale"
    _family = "laplacian"


@dataclass(frozen=True, repr=False)
class Sigmoid(Formula):
    """``tanh(gamma x.z + coef0)``. It is indefinite, so a model that uses it is not certified."""

    gamma: Gamma = "scale"
    coef0: float = 1.0
    _family = "sigmoid"


@dataclass(frozen=True, repr=False)
class Chi2(Formula):
    """``exp(-gamma sum((x - z) ** 2 / (x + z)))``, for nonnegative features.

    Standardising scales its columns but does not centre them.
    """

    gamma: Gamma = "scale"
    _family = "chi2"


@dataclass(frozen=True, repr=False)
class Custom(Kernel):
    """``function(A, B)`` returns the (len(A), len(B)) matrix between the rows of two arrays.

    A dictionary with a custom kernel is computed in full before the fit.
    """

    function: Callable[[Any, Any], Any]
    _family = "custom"


FAMILIES: dict[str, type[Kernel]] = {
    family._family: family for family in (Linear, Polynomial, RBF, Laplacian, Sigmoid, Chi2, Custom)
}
