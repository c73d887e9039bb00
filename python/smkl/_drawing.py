"""The parts that plots share. Users' names are drawn as plain text, and wrapped."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from smkl._model.hazards import kaplan_meier
from smkl._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE = 38
_MOST_LINES = 2
_PANELS_IN_ROW = 3
_MOST_LEVELS = 12
_MOST_IN_RUG = 300


def label_of(name: Any, width: int = _LINE, lines: int = _MOST_LINES) -> str:
    """Within a few lines. A longer name keeps both ends, which is where names differ."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    room = width * lines
    if len(text) > room:
        text = f"{text[: room - room // 3 - 1]}\u2026{text[-(room // 3) :]}"
    return text if len(text) <= width else textwrap.fill(text, width)


def as_tick(name: Any, width: int = _LINE, lines: int = _MOST_LINES) -> str:
    """Matplotlib makes ticks anew at times, forgetting `parse_math`."""
    return label_of(name, width, lines).replace("$", r"\$")


def date_ticks(ax: "Axes") -> None:
    from matplotlib import dates

    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=6))
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def axes(ax: "Axes | None", height: float = 3.6, width: float = 7.5) -> "Axes":
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from error
        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(ax: "Axes | None", count: int, alike: int | None = None) -> list["Axes"]:
    """They take the place of the given axes. The first `alike`, or all, share their y axis."""
    columns = min(count, _PANELS_IN_ROW)
    rows = -(-count // columns)
    ax = axes(ax, 0.4 + 2.6 * rows, 1.2 + 2.8 * columns)
    if count == 1:
        return [ax]
    figure, place = ax.figure, ax.get_subplotspec()
    if place is None:
        raise ValueError("ax must be a subplot, so that it can be cut into panels")
    grid = place.subgridspec(rows, columns)
    ax.remove()
    found: list[Axes] = []
    for index in range(count):
        found.append(
            axes(
                figure.add_subplot(
                    grid[index],
                    sharey=found[0] if 0 < index < (count if alike is None else alike) else None,
                )
            )
        )
    return found


def legend(ax: "Axes", handles: list[Any], **style: Any) -> None:
    drawn = ax.legend(handles, ["-"] * len(handles), **style)
    for text, handle in zip(drawn.get_texts(), handles, strict=True):
        text.set(text=label_of(handle.get_label()), parse_math=False)


def curves(ax: "Axes", column: Array, shares: Array) -> list[Any]:
    """Each column of `shares` against numbers or dates, above a rug of those."""
    empty = np.isnan(column)
    order = np.argsort(column)[: np.sum(~empty)]
    lines = ax.plot(column[order], shares[order])
    rug, edge = column[order][:: 1 + len(order) // _MOST_IN_RUG], ax.get_xaxis_transform()
    ax.scatter(
        rug, np.full(len(rug), 0.02), marker="|", color="grey", linewidths=0.5, transform=edge
    )
    if column.dtype.kind == "M":
        date_ticks(ax)
    if empty.any():
        for line, height in zip(lines, shares[empty][0], strict=True):
            ax.axhline(height, color=line.get_color(), linestyle="--", linewidth=1)
        place = ax.get_yaxis_transform()
        ax.text(1, height, "empty", ha="right", va="bottom", fontsize="small", transform=place)
    return lines


def level_bars(ax: "Axes", column: Array, shares: Array) -> list[Any]:
    """The same against labels, of which the commonest are shown."""
    labels, first, counts = np.unique(column, return_index=True, return_counts=True)
    shown = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
    places, thickness = np.arange(len(shown)), 0.8 / shares.shape[1]
    drawn = [
        ax.bar(places - 0.4 + (index + 0.5) * thickness, heights, thickness)
        for index, heights in enumerate(shares[first[shown]].T)
    ]
    ticks = [as_tick(label or "(empty)", 16) for label in labels[shown]]
    ax.set_xticks(places, ticks, parse_math=True, rotation=90, fontsize="small")
    return drawn


def survival_steps(ax: "Axes", groups: list[Array]) -> None:
    """A Kaplan-Meier curve for each record array of times and events, in rising order of risk."""
    from matplotlib import colormaps

    names = {1: ["all"], 2: ["low", "high"], 3: ["low", "middle", "high"]}.get(len(groups))
    in_days = groups[0]["time"].dtype.kind == "m"
    for place, y in enumerate(groups):
        times, chances = kaplan_meier(y)
        censored = np.isin(times, y["time"][~y["event"]])
        times = times / np.timedelta64(1, "D") if in_days else times
        colour = colormaps["plasma"](0.75 * place / max(len(groups) - 1, 1))
        label = f"{names[place] if names else place + 1} (n = {len(y):,})"
        ax.step(np.r_[0, times], np.r_[1, chances], where="post", color=colour, label=label)
        ticks = np.flatnonzero(censored)[:: 1 + censored.sum() // _MOST_IN_RUG]
        ax.scatter(times[ticks], chances[ticks], marker="|", color=colour, linewidths=0.7)
    ax.set(xlabel="days" if in_days else "time", ylabel="share without the event", ylim=(0, 1.03))
    ax.legend(title="predicted risk", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def bars(
    table: Array, names: list[str], kind: str, labels: list[str], most: int, ax: "Axes | None"
) -> "Axes":
    """Horizontal bars for the largest columns of a table, a colour for each row."""
    totals = table.sum(axis=0)
    used = np.count_nonzero(totals)
    order = np.argsort(-totals, kind="stable")[: min(most, used)]
    ticks = [as_tick(names[j]) for j in order]
    lines = 1 + max((tick.count("\n") for tick in ticks), default=0)
    ax = axes(ax, 1.5 + len(order) * max(0.11 * (1 + len(table)), 0.18 * lines))
    thickness = 0.8 / len(table)
    for index, (row, label) in enumerate(zip(table, labels, strict=True)):
        places = np.arange(len(order)) - 0.4 + (index + 0.5) * thickness
        drawn = ax.barh(places, row[order], thickness, label=label)
        texts = [f"{value:.2g}" if value else "" for value in row[order]]
        ax.bar_label(drawn, texts, padding=3, fontsize="small")
    ax.set_yticks(range(len(order)), ticks, parse_math=True)
    ax.yaxis.set_inverted(True)
    ax.locator_params(axis="x", nbins=5)
    ax.margins(x=0.12, y=0.3 / max(len(order), 1))
    ax.set_title(
        f"{used} of {len(names)} {kind}s chosen"
        + (f"; the top {most} shown" if used > most else "")
    )
    return ax


def weight_bars(
    model: Any, kind: str, names: list[str], table: Array, most: int, ax: "Axes | None"
) -> "Axes":
    labels = [str(label) for label in model.classes_] if len(table) > 1 else [""]
    ax = bars(table, names, kind, labels, most, ax)
    ax.set_xlabel("weight")
    if len(table) > 1:
        legend(ax, ax.containers, title="class")
    return ax
