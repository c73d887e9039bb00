"""Binds kernels to data: column positions, names and numeric gammas."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smkl._types import Array
from smkl.kernels._dictionaries import Dictionary
from smkl.kernels._families import RBF, Chi2, Columns, Custom, Kernel, Laplacian, Linear


def _as_kernel_list(kernels: Any) -> list[Kernel]:
    listed = [kernels] if isinstance(kernels, Kernel) else kernels
    if not (
        isinstance(listed, list | tuple) and listed and all(isinstance(k, Kernel) for k in listed)
    ):
        raise ValueError(
            "kernels must be None, 'precomputed' or a non-empty list of smkl.kernels objects, "
            f"not {kernels!r:.200}"
        )
    return listed if isinstance(listed, list) else list(listed)


def _abridged(items: Sequence[Any], most: int) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def _formula_name(kernel: Kernel) -> str:
    if isinstance(kernel, Custom):
        return getattr(kernel.function, "__name__", "custom")
    if isinstance(kernel, Linear) and kernel.gamma == 1:
        return "linear"
    values = vars(kernel)
    arguments = []
    for key in ("degree", "gamma", "coef0"):
        if values.get(key, "scale") != "scale":
            suffix = "/m" if key == "gamma" and values["per_column"] else ""
            arguments.append(f"{key}={values[key]:g}{suffix}")
    return kernel._family + (f"({', '.join(arguments)})" if arguments else "")


def _positions(kernel: Kernel, by_name: dict[str, int], n_columns: int, drop: bool) -> list[int]:
    found: list[int] = []
    absent: list[int | str] = []
    if isinstance(kernel.columns, slice):
        found += range(n_columns)[kernel.columns]
    else:
        for column in kernel.columns:
            position = by_name.get(column, n_columns) if isinstance(column, str) else column
            if -n_columns <= position < n_columns:
                found.append(position % n_columns)
            else:
                absent.append(column)
    if (absent or not found) and not drop:
        hint = (
            ""
            if by_name or not any(isinstance(c, str) for c in absent)
            else " (names need a DataFrame)"
        )
        raise ValueError(
            f"Kernel {kernel.name or _formula_name(kernel)!r} names columns that the data lacks: "
            f"{_abridged(absent, 10) or kernel.columns}{hint}. To ignore them, pass "
            "missing='drop' to per_group or Dictionary."
        )
    return list(dict.fromkeys(found))


def bind_columns(kernels: Any, n_columns: int, names: Iterable[str] | None) -> list[Kernel]:
    """Named kernels whose columns are positions, or None for all. A Dictionary stays one."""
    kernels = _as_kernel_list(kernels)
    labels = [f"x{i}" for i in range(n_columns)] if names is None else list(names)
    by_name = {} if names is None else {label: i for i, label in enumerate(labels)}
    drop = getattr(kernels, "missing", "raise") == "drop"
    bound: list[Kernel] = []
    for kernel in kernels:
        formula = kernel.name or _formula_name(kernel)
        if kernel.columns is None:
            bound.append(replace(kernel, name=formula))
        elif kernel.columns is Columns.EACH:
            bound += [
                replace(kernel, columns=(i,), name=f"{formula}[{label}]")
                for i, label in enumerate(labels)
            ]
        elif columns := _positions(kernel, by_name, n_columns, drop):
            name = kernel.name or f"{formula}[{_abridged([labels[i] for i in columns], 3)}]"
            bound.append(replace(kernel, columns=columns, name=name))
    if not bound:
        raise ValueError("The data has none of the columns that the kernels name")
    return Dictionary(bound) if isinstance(kernels, Dictionary) else bound


def needs_statistics(kernels: Iterable[Kernel]) -> bool:
    return any(getattr(kernel, "gamma", None) == "scale" for kernel in kernels)


def bind_gamma(kernel: Any, n_columns: int, mean: Array, deviation: Array) -> Kernel:
    """The kernel with a plain gamma, given the statistics of the columns as it will see them."""
    if isinstance(kernel, Custom) or (kernel.gamma != "scale" and not kernel.per_column):
        return kernel
    columns = np.arange(n_columns) if kernel.columns is None else list(kernel.columns)
    if kernel.gamma != "scale":
        return replace(kernel, gamma=kernel.gamma / len(columns), per_column=False)
    mean, deviation = mean[columns], deviation[columns]
    if isinstance(kernel, RBF):
        typical = deviation @ deviation
    elif isinstance(kernel, Laplacian):
        typical = deviation.sum()
    elif isinstance(kernel, Chi2):
        typical = np.sum(deviation**2 / (np.abs(mean) + deviation + 1e-300))
    else:
        typical = deviation @ deviation + mean @ mean
    return replace(kernel, gamma=1 / float(typical) if typical > 1e-300 else 1.0, per_column=False)
