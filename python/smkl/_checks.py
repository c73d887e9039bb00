"""Rules for parameter values, and the memory check."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from smkl import _core
from smkl._types import DEFAULT_CACHE_MB, Array, Runtime


@dataclass(frozen=True)
class Rule:
    """What a parameter must be, in words and as a test."""

    wanted: str
    holds: Callable[[Any], bool]

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(f"{self.wanted} or {other.wanted}", lambda v: self.holds(v) or other.holds(v))

    def check(self, name: str, value: Any) -> None:
        if not self.holds(value):
            raise ValueError(f"{name} must be {self.wanted}, not {value!r}")


def number(wanted: str, test: Callable[[Any], bool], kind: type = Real) -> Rule:
    return Rule(wanted, lambda v: isinstance(v, kind) and not isinstance(v, bool) and test(v))


def one_of(*options: str) -> Rule:
    return Rule(" or ".join(map(repr, options)), lambda v: isinstance(v, str) and v in options)


def several(rule: Rule) -> Rule:
    return Rule(
        f"a list in which each is {rule.wanted}",
        lambda v: (
            (isinstance(v, list | tuple | range) or (isinstance(v, np.ndarray) and v.ndim == 1))
            and len(v) > 0
            and all(map(rule.holds, v))
        ),
    )


NONE = Rule("None", lambda v: v is None)
FLAG = Rule("True or False", lambda v: isinstance(v, bool | np.bool_))
FINITE = number("a finite number", math.isfinite)
POSITIVE = number("a positive, finite number", lambda v: 0 < v < math.inf)
NONNEGATIVE = number("a finite number of at least 0", lambda v: 0 <= v < math.inf)
FRACTION = number("a number between 0 and 1", lambda v: 0 < v < 1)
COUNT = number("a whole number of at least 1", lambda v: 1 <= v < 2**63, Integral)
DEGREE = number("a whole number from 1 to 1000", lambda v: 1 <= v <= 1000, Integral)
WORKERS = NONE | number("a whole number other than 0", lambda v: 0 < abs(v) < 2**16, Integral)
_NAME = Rule("a name", lambda v: isinstance(v, str | Integral) and not isinstance(v, bool))
RELAXATIONS = one_of("soc", "soc_random", "sdp3", "sdp", "diagonal")

# A name means the same on every estimator, unless its class overrides the rule.
RULES: dict[str, Rule] = {
    "C": POSITIVE,
    "lam": NONNEGATIVE,
    "max_kernels": COUNT | NONE,
    "max_groups": COUNT | NONE,
    "max_views": COUNT | NONE,
    "solver": one_of("exact", "alternating"),
    "init": one_of("random") | RELAXATIONS | several(NONNEGATIVE),
    "max_iter": COUNT,
    "patience": COUNT,
    "min_improvement": NONNEGATIVE,
    "tol": FRACTION,
    "max_nodes": COUNT | one_of("auto") | NONE,
    "time_limit": number("a number of seconds of at least 0", lambda v: v >= 0) | NONE,
    "required": NONE
    | _NAME
    | Rule("a list of names or positions", lambda v: np.iterable(v) and all(map(_NAME.holds, v))),
    "n_best": number("a whole number from 1 to 1000", lambda v: 1 <= v <= 1000, Integral),
    "rank": COUNT | NONE,
    "standardize": FLAG | one_of("auto"),
    "normalize": FLAG | one_of("auto"),
    "class_weight": one_of("balanced") | NONE | Rule("a dict", lambda v: isinstance(v, dict)),
    "multiclass": one_of("shared", "per_class"),
    "probability": FLAG,
    "epsilon": NONNEGATIVE,
    "cache_size": POSITIVE,
    "n_threads": WORKERS,
    "n_jobs": WORKERS,
    "verbose": FLAG | number("a whole number of at least 0", lambda v: v >= 0, Integral),
    "random_state": NONE
    | number("a whole number from 0 to 2**32 - 1", lambda v: 0 <= v < 2**32, Integral)
    | Rule(
        "a numpy generator", lambda v: isinstance(v, np.random.RandomState | np.random.Generator)
    ),
}


def check_parameters(values: Mapping[str, Any], rules: Mapping[str, Rule] = RULES) -> None:
    for name, value in values.items():
        if name in rules:
            rules[name].check(name, value)


def as_vector(values: Any, name: str, size: int | None = None) -> Array:
    """A finite float64 vector."""
    try:
        vector = np.asarray(values)
        if vector.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        vector = vector.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from error
    if vector.ndim != 1 or size not in (None, len(vector)):
        raise ValueError(f"{name} must have shape ({size or 'n'},), not {vector.shape}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return vector


def runtime_of(n_threads: int | None, cache_size: float = DEFAULT_CACHE_MB) -> Runtime:
    """Negative thread counts count back from the default, as n_jobs does."""
    WORKERS.check("n_threads", n_threads)
    if n_threads is not None and n_threads < 0:
        n_threads = max(1, _core.default_threads() + 1 + n_threads)
    return int(n_threads or 0), float(cache_size)


def runtime_for(estimator: Any) -> Runtime:
    return runtime_of(estimator.n_threads, estimator.cache_size)


def draw_seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    if isinstance(random_state, Integral):
        return int(random_state)
    # None follows numpy's global state, as in scikit-learn.
    return int((random_state or np.random).randint(2**32, dtype=np.int64))


def require_memory(n_bytes: float, purpose: str, way_out: str) -> None:
    """Refuse, before anything is allocated, work that this process cannot hold."""
    _core.require_memory(n_bytes / 8, purpose, way_out)
