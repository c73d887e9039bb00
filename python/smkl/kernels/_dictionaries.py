"""Ready-made lists of kernels."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from smkl._checks import one_of
from smkl.kernels._families import RBF, Columns, Kernel, Laplacian, Linear, Polynomial, Sigmoid


class Dictionary(list[Kernel]):
    """A list of kernels for which ``standardize="auto"`` and ``normalize="auto"`` are on.

    ``missing="drop"`` ignores columns that the data lacks. Adding a list gives a dictionary again.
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

    def __getitem__(self, index: Any) -> Any:
        picked = super().__getitem__(index)
        return Dictionary(picked, missing=self.missing) if isinstance(index, slice) else picked


def default() -> Dictionary:
    """Eight kernels on all m columns: linear, two polynomials, three RBFs and two Laplacians."""
    return Dictionary(
        [
            Linear(per_column=True),
            *(Polynomial(degree, 1.0, 1.0, per_column=True) for degree in (2, 3)),
            *(RBF(gamma, per_column=True) for gamma in (0.25, 1.0, 4.0)),
            *(Laplacian(gamma, per_column=True) for gamma in (0.5, 2.0)),
        ]
    )


def paper() -> list[Kernel]:
    """The ten kernels of Bertsimas, Iglesias and Johnson. They expect standardised columns."""
    return [
        Linear(),
        *(Polynomial(degree, 0.01, 1.0) for degree in (2, 3, 5)),
        *(RBF(gamma) for gamma in (0.5, 0.3, 0.1)),
        *(Sigmoid(gamma, 1.0) for gamma in (0.5, 0.7)),
        Laplacian(0.3),
    ]


def paper50() -> list[Kernel]:
    """The fifty kernels of the same paper's scaling experiment."""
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
    """Each of the given kernels on each single column; by default an RBF with ``gamma="scale"``.

    The entries are expanded when the data is seen, kernel by kernel.
    """
    return Dictionary(replace(template, columns=Columns.EACH) for template in _templates(kernels))


def per_group(
    groups: Mapping[Any, Any],
    kernels: Kernel | Iterable[Kernel] | None = None,
    *,
    missing: str = "raise",
) -> Dictionary:
    """Each of the given kernels on each group; by default an RBF with ``gamma="scale"``.

    ``groups`` maps a name to column names or positions, and groups may overlap. With
    ``missing="drop"``, absent columns are ignored and a group with none left is dropped.
    """
    if not isinstance(groups, Mapping) or not groups:
        raise ValueError("groups must map at least one name to its columns")
    templates = _templates(kernels)
    dictionary = Dictionary(missing=missing)
    for group, columns in groups.items():
        for template in templates:
            name = (
                str(group) if len(templates) == 1 else f"{group}: {template.name or repr(template)}"
            )
            try:
                dictionary.append(replace(template, columns=columns, name=name))
            except ValueError as error:
                raise ValueError(f"group {group!r}: {error}") from None
    return dictionary
