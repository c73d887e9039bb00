"""Ready-made lists of kernels."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from smkl._checks import one_of
from smkl._kernels.columns import Columns, as_mask, is_missing
from smkl._kernels.families import RBF, Kernel, Laplacian, Linear, Polynomial, Sigmoid

REMAINDER = "remainder"


class Dictionary(list[Kernel]):
    """A list of kernels for which ``standardize="auto"`` and ``normalize="auto"`` are on.

    It stays a dictionary when it is added to, sliced or copied.

    Parameters
    ----------
    kernels : iterable of Kernel, default=()
        The members.
    missing : {"raise", "drop"}, default="raise"
        What to do about columns that the data lacks.

    Examples
    --------
    >>> from smkl.kernels import RBF, Dictionary, Linear
    >>> type(Dictionary([Linear()]) + [RBF()]).__name__
    'Dictionary'
    """

    def __init__(self, kernels: Iterable[Kernel] = (), *, missing: str = "raise") -> None:
        one_of("raise", "drop").check("missing", missing)
        super().__init__(kernels)
        self.missing = missing

    def __add__(self, other: Any) -> Any:
        missing = "drop" if getattr(other, "missing", None) == "drop" else self.missing
        return Dictionary([*self, *other], missing=missing)

    def __radd__(self, other: Any) -> Any:
        return Dictionary([*other, *self], missing=self.missing)

    def __mul__(self, count: Any) -> Any:
        return Dictionary(list(self) * count, missing=self.missing)

    __rmul__ = __mul__

    def copy(self) -> "Dictionary":
        """A shallow copy, which is a dictionary too."""
        return self[:]

    def __getitem__(self, index: Any) -> Any:
        picked = super().__getitem__(index)
        return Dictionary(picked, missing=self.missing) if isinstance(index, slice) else picked


def _ready_made(kernels: Iterable[Kernel], missing: str = "raise") -> Dictionary:
    """The mark lets a fit notice members that were unpacked into a plain list."""
    dictionary = Dictionary(kernels, missing=missing)
    for kernel in dictionary:
        object.__setattr__(kernel, "_expects_scaling", True)
    return dictionary


def default() -> Dictionary:
    """Eight kernels on all m columns: linear, two polynomials, three RBFs and two Laplacians.

    They are x.z/m; (x.z/m + 1) squared and cubed; RBFs with gamma 1/4, 1 and 4 over m; and
    Laplacians with gamma 1/2 and 2 over m.

    Returns
    -------
    Dictionary
        The kernels.

    Examples
    --------
    >>> import smkl
    >>> len(smkl.kernels.default())
    8
    """
    return _ready_made(
        [
            Linear(per_column=True),
            *(Polynomial(degree, 1.0, 1.0, per_column=True) for degree in (2, 3)),
            *(RBF(gamma, per_column=True) for gamma in (0.25, 1.0, 4.0)),
            *(Laplacian(gamma, per_column=True) for gamma in (0.5, 2.0)),
        ]
    )


def paper() -> list[Kernel]:
    """The ten kernels of Bertsimas, Iglesias and Johnson.

    They expect standardised columns: linear; (0.01 x.z + 1)^p for p = 2, 3, 5; RBFs with gamma 0.5,
    0.3, 0.1; tanh(gamma x.z + 1) with gamma 0.5, 0.7; and a Laplacian with gamma 0.3.

    Returns
    -------
    list of Kernel
        The kernels.

    Examples
    --------
    >>> import smkl
    >>> smkl.kernels.paper()[4]
    RBF(gamma=0.5)
    """
    return [
        Linear(),
        *(Polynomial(degree, 0.01, 1.0) for degree in (2, 3, 5)),
        *(RBF(gamma) for gamma in (0.5, 0.3, 0.1)),
        *(Sigmoid(gamma, 1.0) for gamma in (0.5, 0.7)),
        Laplacian(0.3),
    ]


def paper50() -> list[Kernel]:
    """The fifty kernels of the same paper's scaling experiment.

    Linear; (0.01 x.z + c)^p for p = 2 to 10 and c = 0, 1; RBFs with gamma 2^-6 to 2^5;
    tanh(gamma x.z + c) with gamma 0.01, 0.03, 0.1, 0.3 and c = -1, 0, 1; and Laplacians with gamma
    2^-5 to 2.

    Returns
    -------
    list of Kernel
        The kernels.

    Examples
    --------
    >>> import smkl
    >>> len(smkl.kernels.paper50())
    50
    """
    return [
        Linear(),
        *(Polynomial(degree, 0.01, coef0) for degree in range(2, 11) for coef0 in (0.0, 1.0)),
        *(RBF(2.0**power) for power in range(-6, 6)),
        *(Sigmoid(gamma, coef0) for gamma in (0.01, 0.03, 0.1, 0.3) for coef0 in (-1.0, 0.0, 1.0)),
        *(Laplacian(2.0**power) for power in range(-5, 2)),
    ]


def _templates(kernels: Kernel | Iterable[Kernel] | None) -> list[Kernel]:
    if kernels is None:
        return [RBF()]
    templates = list(kernels) if isinstance(kernels, Iterable) else [kernels]
    if not all(isinstance(template, Kernel) and template.columns is None for template in templates):
        raise ValueError(f"kernels must be kernels without columns of their own, not {kernels!r}")
    return templates


def per_feature(kernels: Kernel | Iterable[Kernel] | None = None) -> Dictionary:
    """Each of the given kernels on each single column.

    The entries are expanded when the data is seen, kernel by kernel.

    Parameters
    ----------
    kernels : Kernel, iterable of Kernel or None, default=None
        Kernels without columns of their own. None is ``RBF()``.

    Returns
    -------
    Dictionary
        The kernels.

    Examples
    --------
    >>> import smkl
    >>> X, y = [[0, 5], [1, 5], [2, 6], [3, 5]], [0, 0, 1, 1]
    >>> smkl.fit(X, y, kernels=smkl.kernels.per_feature()).kernel_names_
    ['rbf[x0]', 'rbf[x1]']
    """
    return _ready_made(replace(template, columns=Columns.EACH) for template in _templates(kernels))


def as_mapping(groups: Any) -> Mapping[Any, Any]:
    if isinstance(groups, Mapping):
        return groups
    items = (
        list(groups) if isinstance(groups, Iterable) and not isinstance(groups, str | set) else []
    )
    index = getattr(groups, "index", None) if hasattr(groups, "iloc") else None
    nested = [isinstance(item, Iterable | slice) and not isinstance(item, str) for item in items]
    if all(nested):
        names = [f"group{i}" for i in range(len(items))] if index is None else index
        return dict(zip(names, items, strict=True))
    if any(nested):
        return {}
    labels = [None if is_missing(item) else item for item in items]
    return {
        group: as_mask([label == group for label in labels], index, strict=True)
        for group in dict.fromkeys(labels)
        if group is not None
    }


def per_group(
    groups: Any,
    kernels: Kernel | Iterable[Kernel] | None = None,
    *,
    missing: str = "raise",
    remainder: str = "drop",
) -> Dictionary:
    """Each of the given kernels on each group of columns.

    Parameters
    ----------
    groups : dict, list of lists, or sequence of labels
        A dict from names to columns, a list of column lists, or each column's group (None for
        none). Groups may overlap.
    kernels : Kernel, iterable of Kernel or None, default=None
        Kernels without columns of their own. None is ``RBF()``.
    missing : {"raise", "drop"}, default="raise"
        ``"drop"`` ignores absent columns, and drops a group that has none left.
    remainder : {"drop", "group"}, default="drop"
        ``"group"`` gives the columns that no other kernel reads a group named ``"remainder"``.

    Returns
    -------
    Dictionary
        The kernels, named after their groups.

    Examples
    --------
    >>> import smkl
    >>> [kernel.name for kernel in smkl.kernels.per_group({"size": [0, 1], "shape": [2]})]
    ['size', 'shape']
    """
    if not (named := as_mapping(groups)):
        raise ValueError(
            "groups must map at least one name to its columns, list the columns of each group, or "
            "give the group of each column"
        )
    one_of("drop", "group").check("remainder", remainder)
    if remainder == "group":
        name = REMAINDER
        while name in named:
            name += "_"
        named = {**named, name: Columns.REST}
    templates = _templates(kernels)
    members = []
    for group, columns in named.items():
        for template in templates:
            name = (
                str(group) if len(templates) == 1 else f"{group}: {template.name or repr(template)}"
            )
            try:
                members.append(replace(template, columns=columns, name=name, group=str(group)))
            except ValueError as error:
                raise ValueError(f"group {group!r}: {error}") from None
    return _ready_made(members, missing)
