"""The kernel families. The core knows the rest about each, under its `_family`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral
from typing import Any, ClassVar, Literal, TypeAlias

from smkl._checks import (
    COUNT,
    DEGREE,
    FINITE,
    FLAG,
    POSITIVE,
    Rule,
    check_parameters,
    number,
    one_of,
)
from smkl._glossary import documented
from smkl._kernels.columns import as_columns

Gamma: TypeAlias = float | Literal["scale"]

_TEXT = Rule("a string or None", lambda v: v is None or isinstance(v, str))
_RULES = {
    "gamma": POSITIVE | one_of("scale"),
    "coef0": FINITE,
    "degree": DEGREE,
    "length": COUNT,
    "per_column": FLAG,
    "function": Rule("callable", callable),
    "name": _TEXT,
    "group": _TEXT
    | Rule(
        "a tuple of strings",
        lambda v: isinstance(v, tuple) and len(v) > 0 and all(isinstance(name, str) for name in v),
    ),
    "n_bins": number("a whole number from 2 to 255", lambda v: 2 <= v <= 255, Integral),
}


@documented
@dataclass(frozen=True, repr=False)
class Kernel:
    """The base of all kernels. For a formula of your own, use `Custom`.

    Examples
    --------
    >>> from smkl.kernels import RBF, Kernel
    >>> isinstance(RBF(columns=["age", "weight"], name="body"), Kernel)
    True
    """

    _: KW_ONLY
    columns: Any = None
    name: str | None = None
    group: str | tuple[str, ...] | None = None

    _family: ClassVar[str]
    _expects_scaling: ClassVar[bool] = False  # Set on the members of ready-made dictionaries.

    def __post_init__(self) -> None:
        check_parameters(vars(self), _RULES)
        object.__setattr__(self, "columns", as_columns(self.columns))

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
    """A kernel that the core computes."""

    per_column: bool = False


@documented
@dataclass(frozen=True, repr=False)
class Linear(Formula):
    """The kernel ``gamma x.z``.

    ``gamma="scale"`` is 1 over the mean of x.x.

    Examples
    --------
    >>> from smkl.kernels import Linear, gram
    >>> gram(Linear(), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[1.]]])
    """

    gamma: Gamma = 1.0
    _family = "linear"


@documented
@dataclass(frozen=True, repr=False)
class Polynomial(Formula):
    """The kernel ``(gamma x.z + coef0) ** degree``.

    ``gamma="scale"`` is 1 over the mean of x.x. A negative ``coef0`` can make it indefinite.

    Examples
    --------
    >>> from smkl.kernels import Polynomial, gram
    >>> gram(Polynomial(2, 1.0), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[4.]]])
    """

    degree: int = 3
    gamma: Gamma = "scale"
    coef0: float = 1.0
    _family = "polynomial"


@documented
@dataclass(frozen=True, repr=False)
class RBF(Formula):
    """The kernel ``exp(-gamma sum((x - z) ** 2))``.

    ``gamma="scale"`` is 1 over the sum of the columns' variances.

    Examples
    --------
    >>> from smkl.kernels import RBF, gram
    >>> gram(RBF(0.25), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[0.368]]])
    """

    gamma: Gamma = "scale"
    _family = "rbf"


@documented
@dataclass(frozen=True, repr=False)
class Laplacian(Formula):
    """The kernel ``exp(-gamma sum(abs(x - z)))``.

    ``gamma="scale"`` is 1 over the sum of the columns' standard deviations.

    Examples
    --------
    >>> from smkl.kernels import Laplacian, gram
    >>> gram(Laplacian(0.5), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[0.368]]])
    """

    gamma: Gamma = "scale"
    _family = "laplacian"


@documented
@dataclass(frozen=True, repr=False)
class Sigmoid(Formula):
    """The kernel ``tanh(gamma x.z + coef0)``.

    It is indefinite, so a model that uses it is not certified. ``gamma="scale"`` is 1 over the mean
    of x.x.

    Examples
    --------
    >>> from smkl.kernels import Sigmoid, gram
    >>> gram(Sigmoid(1.0, 0.0), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[0.762]]])
    """

    gamma: Gamma = "scale"
    coef0: float = 1.0
    _family = "sigmoid"


@documented
@dataclass(frozen=True, repr=False)
class Chi2(Formula):
    """The kernel ``exp(-gamma sum((x - z) ** 2 / (x + z)))``, for nonnegative features.

    Standardising scales its columns but does not centre them. ``gamma="scale"`` is 1 over the sum
    of their variance / (mean + deviation).

    Examples
    --------
    >>> from smkl.kernels import Chi2, gram
    >>> gram(Chi2(0.5), [[1.0, 2.0]], [[1.0, 0.0]]).round(3)
    array([[[0.368]]])
    """

    gamma: Gamma = "scale"
    _family = "chi2"


@documented
@dataclass(frozen=True, repr=False)
class Tanimoto(Kernel):
    """The kernel ``sum(min(x, z)) / sum(max(x, z))``, for bit fingerprints and counts.

    It reads its columns unscaled, and they must not be negative. It is 1 between two all-zero rows,
    and 0 between such a row and any other.

    Examples
    --------
    >>> from smkl.kernels import Tanimoto, gram
    >>> gram(Tanimoto(), [[1, 1, 0]], [[1, 0, 3]])
    array([[[0.2]]])
    """

    _family = "tanimoto"


@documented
@dataclass(frozen=True, repr=False)
class Cosine(Kernel):
    """The kernel ``x.z / (norm(x) norm(z))``, for word counts and embeddings.

    It reads its columns unscaled. It is 0 wherever a row is all zero, as in scikit-learn.

    Examples
    --------
    >>> from smkl.kernels import Cosine, gram
    >>> gram(Cosine(), [[3, 4]], [[1, 0]])
    array([[[0.6]]])
    """

    _family = "cosine"


@documented
@dataclass(frozen=True, repr=False)
class Spectrum(Kernel):
    """The inner product of two strings' counts of each substring.

    X is a list of strings, or ``columns`` names the text among other columns. Letters are Unicode
    code points, and case matters. Over several columns the kernel adds up.

    Parameters
    ----------
    length : int
        The length of the substrings. A shorter string has none.

    Examples
    --------
    >>> from smkl.kernels import Spectrum, gram
    >>> gram(Spectrum(2), ["banana"], ["nan", "b"])
    array([[[4., 0.]]])
    """

    length: int = 3
    _family = "spectrum"


@documented
@dataclass(frozen=True, repr=False)
class Binned(Kernel):
    """The kernel of one column of any kind, or the product of two columns' kernels.

    On numbers its functions are linear between knots at the quantiles, and level beyond them. Text
    has a value for each level, and so do empty cells. It needs no scaling, and its models are
    lookup tables.

    Parameters
    ----------
    n_bins : int
        The most knots of a column, up to 255.

    Examples
    --------
    >>> from smkl.kernels import Binned, gram
    >>> gram(Binned(), [[3.0], [8.0]]).round(3)
    array([[[ 1., -1.],
            [-1.,  1.]]])
    """

    n_bins: int = 32
    _family = "binned"


@documented
@dataclass(frozen=True, repr=False)
class Custom(Kernel):
    """A kernel that a function of yours computes.

    A dictionary with a custom kernel is computed in full before the fit.

    Parameters
    ----------
    function : callable
        ``function(A, B)`` returns the (len(A), len(B)) matrix between the rows of two arrays.
        If X is a list of other objects, such as graphs or time series of any lengths, or the
        kernel's one column holds such objects, then A and B are lists of them, as they are.

    Examples
    --------
    >>> from smkl.kernels import Custom, gram
    >>> gram(Custom(lambda A, B: A @ B.T), [[1.0, 2.0]])
    array([[[5.]]])
    """

    function: Callable[[Any, Any], Any]
    _family = "custom"

    @property
    def _function_name(self) -> str:
        return getattr(self.function, "__name__", "custom")


FAMILIES: dict[str, type[Kernel]] = {
    family._family: family
    for family in (
        Linear,
        Polynomial,
        RBF,
        Laplacian,
        Sigmoid,
        Chi2,
        Tanimoto,
        Cosine,
        Spectrum,
        Binned,
        Custom,
    )
}
