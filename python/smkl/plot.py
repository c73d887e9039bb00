"""Plots. Each takes optional axes and returns the axes it drew on. They need the `plot` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted as _check_is_fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smkl._selection.kernel_path import KernelPath
    from smkl._selection.stability import Stability
    from smkl._types import Array

__all__ = ["bounds", "path", "stability", "weights"]


def _axes(ax: "Axes | None", height: float = 3.6) -> "Axes":
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from error
        ax = plt.subplots(figsize=(7.5, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _legend(ax: "Axes", **style: Any) -> None:
    """One entry for each set of bars, with its label as plain text."""
    legend = ax.legend(ax.containers, ["-"] * len(ax.containers), **style)
    for text, bars in zip(legend.get_texts(), ax.containers, strict=True):
        text.set(text=bars.get_label(), parse_math=False)


def _bars(
    table: "Array", names: list[str], labels: list[str], most: int, ax: "Axes | None"
) -> "Axes":
    """Horizontal bars for the largest columns of a table, a colour for each row."""
    totals = table.sum(axis=0)
    used = np.count_nonzero(totals)
    order = np.argsort(-totals, kind="stable")[: min(most, used)]
    ax = _axes(ax, 1.5 + 0.22 * len(order) * (0.5 + len(table) / 2))
    thickness = 0.8 / len(table)
    for index, (row, label) in enumerate(zip(table, labels, strict=True)):
        bars = ax.barh(
            np.arange(len(order)) - 0.4 + (index + 0.5) * thickness,
            row[order],
            thickness,
            label=label,
        )
        ax.bar_label(
            bars,
            [f"{value:.2g}" if value else "" for value in row[order]],
            padding=3,
            fontsize="small",
        )
    ax.set_yticks(range(len(order)), [names[j] for j in order], parse_math=False)
    ax.yaxis.set_inverted(True)
    ax.margins(x=0.1)
    ax.set_title(
        f"{used} of {len(names)} kernels chosen"
        + (f"; the top {most} shown" if used > most else "")
    )
    return ax


def weights(model: Any, ax: "Axes | None" = None, *, most: int = 30) -> "Axes":
    """The weights of a fitted model's chosen kernels.

    Parameters
    ----------
    model : estimator
        A fitted model.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=30
        The most kernels to show.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> smkl.plot.weights(smkl.fit(X, y)).get_xlabel()
    'weight'
    """
    _check_is_fitted(model)
    table = np.atleast_2d(model.kernel_weights_)
    labels = [str(label) for label in model.classes_] if len(table) > 1 else [""]
    ax = _bars(table, model.kernel_names_, labels, most, ax)
    ax.set_xlabel("weight")
    if len(table) > 1:
        _legend(ax, title="class")
    return ax


def bounds(model: Any, ax: "Axes | None" = None) -> "Axes":
    """The best objective and the lower bound over the course of a fit.

    Parameters
    ----------
    model : estimator
        A fitted model.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> smkl.plot.bounds(smkl.fit(X, y)).get_xlabel()
    'nodes'
    """
    _check_is_fitted(model)
    ax = _axes(ax)
    for problem in sorted({step["problem"] for step in model.history_}):
        steps = [step for step in model.history_ if step["problem"] == problem]
        x, upper, lower = (
            np.array([step[key] for step in steps])
            for key in ("iteration", "objective", "lower_bound")
        )
        style: dict[str, Any] = {
            "where": "post",
            "marker": "o" if len(x) < 40 else None,
            "markersize": 4,
        }
        hidden = "_" if problem else ""
        ax.step(x, upper, color="C0", label=f"{hidden}best objective", **style)
        if np.isfinite(lower).any():
            ax.step(x, lower, color="C1", label=f"{hidden}lower bound", **style)
            ax.fill_between(x, lower, upper, step="post", color="C0", alpha=0.1, linewidth=0)
    gap = f", gap {model.gap_:.3%}" if np.isfinite(model.gap_) else ""
    unit = "nodes" if getattr(model, "solver", None) == "exact" else "iterations"
    ax.set(xlabel=unit, ylabel="objective", title=f"{model.status_}{gap}")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.legend()
    return ax


def path(result: "KernelPath", ax: "Axes | None" = None) -> "Axes":
    """The weights at each kernel limit, as stacked bars topped by their objective.

    Parameters
    ----------
    result : KernelPath
        What `smkl.path` returned.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> smkl.plot.path(smkl.path(X, y, max_kernels=2)).get_xlabel()
    'max_kernels'
    """
    ax = _axes(ax, 4.2)
    table = result.kernel_weights.reshape(len(result), -1, len(result.kernel_names)).mean(axis=1)
    used = np.flatnonzero(table.any(axis=0))
    x, top = np.arange(len(result)), np.zeros(len(result))
    for rank, j in enumerate(used[np.argsort((table[:, used] > 0).argmax(axis=0), kind="stable")]):
        ax.bar(
            x,
            table[:, j],
            bottom=top,
            label=result.kernel_names[j],
            color=f"C{rank % 10}",
            hatch=("", "//", "..")[rank // 10 % 3],
            edgecolor="white",
        )
        top += table[:, j]
    for position, model in enumerate(result):
        unproved = "" if model.status_ == "optimal" else "*"
        ax.text(position, 1.02, f"{model.objective_:.4g}{unproved}", ha="center", fontsize="small")
    note = "" if all(model.status_ == "optimal" for model in result) else " (* not proved optimal)"
    ax.set_xticks(x, result.max_kernels)
    ax.set(
        xlabel="max_kernels", ylabel="weight", ylim=(0, 1.1), title=f"Weights and objective{note}"
    )
    _legend(ax, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return ax


def stability(
    result: "Stability", ax: "Axes | None" = None, *, threshold: float = 0.6, most: int = 30
) -> "Axes":
    """How often each kernel was chosen.

    Parameters
    ----------
    result : Stability
        What `smkl.stability_selection` returned.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    threshold : float, default=0.6
        Where to draw a line.
    most : int, default=30
        The most kernels to show.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> smkl.plot.stability(smkl.stability_selection(X, y, n_subsamples=4)).get_xlabel()
    'share of 4 subsamples'
    """
    ax = _bars(result.frequencies[None], result.kernel_names, [""], most, ax)
    ax.axvline(threshold, color="grey", linestyle="--", linewidth=1, zorder=0)
    ax.set(xlabel=f"share of {len(result.statuses)} subsamples", xlim=(0, 1.08))
    return ax
