"""Binds kernels to data: column positions, names and numeric gammas."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from smkl import _core
from smkl._kernels.binned import FittedBinned
from smkl._kernels.columns import Columns, Header
from smkl._kernels.dictionaries import Dictionary
from smkl._kernels.families import Custom, Kernel, Linear
from smkl._status import abridged, warn
from smkl._types import Array

_NUMBERS = ("degree", "gamma", "coef0")


def changed(kernel: Kernel, **values: Any) -> Kernel:
    """`dataclasses.replace` without the checks, which would dominate among thousands of kernels."""
    result = object.__new__(type(kernel))
    vars(result).update(vars(kernel), **values)
    return result


def as_kernel_list(kernels: Any) -> list[Kernel]:
    listed = [kernels] if isinstance(kernels, Kernel) else kernels
    if not (
        isinstance(listed, list | tuple) and listed and all(isinstance(k, Kernel) for k in listed)
    ):
        raise ValueError(
            "kernels must be None, 'precomputed' or a non-empty list of smkl.kernels objects, "
            f"not {kernels!r:.200}"
        )
    if unknown := [kernel for kernel in listed if not hasattr(kernel, "_family")]:
        raise ValueError(f"kernels holds {unknown[0]!r}, which has no formula; wrap one in Custom")
    return listed if isinstance(listed, list) else list(listed)


def scaling_of(
    kernels: list[Kernel], standardize: Any, normalize: Any, numeric: bool
) -> tuple[bool, bool]:
    """What "auto" stands for, with a warning where that could surprise."""
    automatic = isinstance(kernels, Dictionary)
    if (
        "auto" in (standardize, normalize)
        and not automatic
        and any(k._expects_scaling for k in kernels)
    ):
        warn(
            "These kernels come from a dictionary but are in a plain list, for which scaling is "
            "off. Wrap them in smkl.kernels.Dictionary, or set standardize and normalize."
        )
    if (
        standardize == "auto"
        and automatic
        and numeric
        and any(isinstance(k, Custom) for k in kernels)
    ):
        warn(
            "The function of a Custom kernel in a dictionary gets centred and scaled columns. Set "
            "standardize=False if it needs them as they are, or standardize=True if it does not."
        )
    return (
        automatic if standardize == "auto" else bool(standardize),
        automatic if normalize == "auto" else bool(normalize),
    )


def _formula_name(kernel: Kernel) -> str:
    if isinstance(kernel, Custom):
        return kernel._function_name
    if isinstance(kernel, Linear) and kernel.gamma == 1:
        return "linear"
    values = vars(kernel)
    arguments = []
    for key in (*_NUMBERS, "length"):
        if values.get(key, "scale") != "scale":
            suffix = "/m" if key == "gamma" and values["per_column"] else ""
            arguments.append(f"{key}={values[key]:g}{suffix}")
    return kernel._family + (f"({', '.join(arguments)})" if arguments else "")


def bind_columns(kernels: list[Kernel], header: Header) -> list[Kernel]:
    """Named kernels whose columns are positions, or None for all."""
    drop = getattr(kernels, "missing", "raise") == "drop"
    bound: list[Kernel] = []
    leftovers = [kernel for kernel in kernels if kernel.columns is Columns.REST]
    for kernel in kernels:
        if kernel.columns is Columns.REST:
            continue
        formula = kernel.name or _formula_name(kernel)
        if kernel.columns is None:
            bound.append(changed(kernel, name=formula))
        elif kernel.columns is Columns.EACH:
            bound += [
                changed(
                    kernel, columns=(i,), name=f"{formula}[{label}]", group=kernel.group or label
                )
                for i, label in enumerate(header.names)
            ]
        elif columns := header.positions(kernel.columns, formula, drop):
            name = kernel.name or f"{formula}[{abridged([header.names[i] for i in columns], 3)}]"
            bound.append(changed(kernel, columns=tuple(columns), name=name))
    if leftovers:
        read: Any = columns_read(bound) if bound else []
        rest = [] if read is None else np.setdiff1d(np.arange(header.n_columns), read).tolist()
        bound += [changed(kernel, columns=tuple(rest)) for kernel in leftovers if rest]
    if not bound:
        raise ValueError("The data has none of the columns that the kernels name")
    return bound


def columns_read(kernels: list[Kernel]) -> Array | None:
    """The positions that bound kernels read, or None for all."""
    if any(kernel.columns is None for kernel in kernels):
        return None
    return np.unique([column for kernel in kernels for column in kernel.columns])


def group_numbers(groups: list[Any], names: list[str]) -> tuple[list[str], list[list[int]]]:
    """The groups as they appear, and those that each kernel needs. One without is its own."""
    numbers: dict[str | int, int] = {}
    keys: list[tuple[str | int, ...]] = [
        (j,) if own is None else (own,) if isinstance(own, str) else own
        for j, own in enumerate(groups)
    ]
    needs = [[numbers.setdefault(key, len(numbers)) for key in dict.fromkeys(own)] for own in keys]
    return [names[key] if isinstance(key, int) else key for key in numbers], needs


def needs_statistics(kernels: Iterable[Kernel]) -> bool:
    return any(getattr(kernel, "gamma", None) == "scale" for kernel in kernels)


def bind_gamma(
    kernel: Any, n_columns: int, mean: Array, deviation: Array, centred: bool, factor: float = 1
) -> Kernel:
    """The kernel with a plain gamma, from the scaled columns. `factor` multiplies "scale".

    `n_columns` counts the user's columns that it reads, however many indicators each became.
    """
    if not hasattr(kernel, "gamma") or (kernel.gamma != "scale" and not kernel.per_column):
        return kernel
    if kernel.gamma != "scale":
        return changed(kernel, gamma=kernel.gamma / n_columns, per_column=False)
    columns = slice(None) if kernel.columns is None else list(kernel.columns)
    means = mean[columns] * (not (centred and _core.may_be_centred(kernel._family)))
    gamma = factor * _core.default_gamma(kernel._family, means, deviation[columns])
    return changed(kernel, gamma=gamma, per_column=False)


def to_native(kernel: Kernel, columns: Any = None) -> _core.Kernel:
    numbers = {key: value for key, value in vars(kernel).items() if key in _NUMBERS}
    if isinstance(kernel, FittedBinned):
        numbers["bins"] = [bins.native() for bins in kernel.bins]
    return _core.Kernel(
        kernel._family,
        (kernel.columns or ()) if columns is None else columns,
        str(kernel.name),
        **numbers,
    )
