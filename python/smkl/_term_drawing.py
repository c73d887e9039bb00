"""Pictures of lookup tables, in their columns' own units."""

from typing import TYPE_CHECKING, Any

import numpy as np

from smkl._drawing import as_tick, date_ticks, label_of
from smkl._model.terms import Term
from smkl._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 16
_HISTOGRAM_BARS = 40
_HISTOGRAM_HEIGHT = 0.25  # Of the panel.
_MOST_TICKS = 6
_EMPTY = "(empty)"


def _in_own_units(knots: Array, kind: str) -> Array:
    return (1e3 * knots).astype("M8[ms]") if kind == "date" else knots


def _title(term: Term, axis: int) -> str:
    return label_of(term.features[axis], 30) + (" (s)" if term.kinds[axis] == "duration" else "")


def _shown_levels(term: Term, axis: int) -> tuple[Array, list[str]]:
    """The commonest, in their order."""
    levels: Any = term.levels[axis]
    shown = np.sort(np.argsort(-term.shares[axis], kind="stable")[:_MOST_LEVELS])
    return shown, [as_tick(levels[i] or _EMPTY, 22, 1) for i in shown]


def _histogram(ax: "Axes", knots: Array, shares: Array, kind: str) -> None:
    """Each knot's share is spread halfway to its neighbours."""
    edges = np.linspace(knots[0], knots[-1], min(_HISTOGRAM_BARS, 2 * len(knots)) + 1)
    reaches = np.r_[knots[0], knots[:-1] / 2 + knots[1:] / 2, knots[-1]]
    heights = np.diff(np.interp(edges, reaches, np.r_[0, shares.cumsum()]))
    ax.fill_between(
        _in_own_units(edges, kind),
        np.r_[heights, heights[-1]] * _HISTOGRAM_HEIGHT / heights.max(),
        step="post",
        color="0.85",
        transform=ax.get_xaxis_transform(),
    )


def _as_ratios(axis: Any) -> None:
    """Plain numbers on a logarithmic axis."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(2, numticks=8))
    axis.set_major_formatter(lambda ratio, _: f"{ratio:.3g}")
    axis.set_minor_locator(ticker.NullLocator())


def _curve(ax: "Axes", term: Term, values: Array) -> list[Any]:
    knots: Any = term.knots[0]
    if len(knots) > 1:
        _histogram(ax, knots, term.shares[0][:-1], term.kinds[0])
    lines = ax.plot(
        _in_own_units(knots, term.kinds[0]), values[:-1], marker="." if len(knots) < 13 else ""
    )
    if term.kinds[0] == "date":
        date_ticks(ax)
    else:
        ax.locator_params(axis="x", nbins=4)
    if term.shares[0][-1] > 0:
        beside: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "clip_on": False}
        for line, height in zip(lines, values[-1], strict=True):
            ax.plot(1.03, height, "D", color=line.get_color(), **beside)
            ax.update_datalim([(0, height)], updatex=False)
        ax.text(1.06, height, "empty", rotation=90, va="center", fontsize="small", **beside)
    return lines


def _bars(ax: "Axes", term: Term, values: Array, base: float) -> list[Any]:
    shown, ticks = _shown_levels(term, 0)
    places, thickness = np.arange(len(shown)), 0.8 / values.shape[1]
    ax.set_xticks(
        places,
        ticks,
        parse_math=True,
        rotation=45,
        ha="right",
        rotation_mode="anchor",
        fontsize="small",
    )
    return [
        ax.bar(places - 0.4 + (index + 0.5) * thickness, heights - base, thickness, base)
        for index, heights in enumerate(values[shown].T)
    ]


def _cells(term: Term, axis: int) -> tuple[Array, Array, list[str]]:
    """The entries that a heat map shows, the places among them that get a tick, and the ticks."""
    if (knots := term.knots[axis]) is None:
        shown, ticks = _shown_levels(term, axis)
        return shown, np.arange(len(shown)), ticks
    places = np.unique(np.linspace(0, len(knots) - 1, min(len(knots), _MOST_TICKS)).round()).astype(
        int
    )
    marked = _in_own_units(knots[places], term.kinds[axis])
    ticks = [str(k)[:10] if term.kinds[axis] == "date" else f"{k:.4g}" for k in marked]
    if term.shares[axis][-1] == 0:
        return np.arange(len(knots)), places, ticks
    # Among many knots, the last tick would run into that of the empty cells.
    kept = len(places) - (len(knots) > 2 * _MOST_TICKS)
    return np.arange(len(knots) + 1), np.r_[places[:kept], len(knots)], [*ticks[:kept], _EMPTY]


def heat_map(ax: "Axes", term: Term, classes: list[str], as_ratios: bool) -> None:
    """Each knot or level gets a cell. Of several classes, the one that varies the most is drawn."""
    (across, x_places, x_ticks), (up, y_places, y_ticks) = _cells(term, 0), _cells(term, 1)
    values = np.atleast_3d(term.values)[np.ix_(across, up)]
    machine = values.var(axis=(0, 1)).argmax()
    reach = abs(values[..., machine]).max() or 1
    shown, norm = (np.exp, "log") if as_ratios else (np.asarray, None)
    limits: dict[str, Any] = {"vmin": shown(-reach), "vmax": shown(reach), "norm": norm}
    bar = ax.figure.colorbar(
        ax.pcolormesh(shown(values[..., machine].T), cmap="RdBu_r", **limits), ax=ax
    )
    if as_ratios:
        ticks = np.exp([-reach, 0, reach]).tolist()
        bar.set_ticks(ticks, labels=[f"{tick:.3g}" for tick in ticks])
        bar.minorticks_off()
    ax.set_xticks(
        x_places + 0.5,
        x_ticks,
        parse_math=True,
        rotation=45,
        ha="right",
        rotation_mode="anchor",
        fontsize="small",
    )
    ax.set_yticks(y_places + 0.5, y_ticks, parse_math=True, fontsize="small")
    ax.set_xlabel(_title(term, 0), parse_math=False)
    ax.set_ylabel(_title(term, 1), parse_math=False)
    ax.set_title(label_of(classes[machine], 30), parse_math=False, fontsize="medium")


def main_effect(ax: "Axes", term: Term, classes: list[str], as_ratios: bool) -> list[Any]:
    """Returns what was drawn for each class."""
    values = term.values.reshape(len(term.values), -1)
    base = float(as_ratios)
    if as_ratios:
        values = np.exp(values)
        ax.set_yscale("log")
        _as_ratios(ax.yaxis)
        ax.update_datalim([(0, 0.5), (0, 2)], updatex=False)
    drawn = _bars(ax, term, values, base) if term.knots[0] is None else _curve(ax, term, values)
    for own, name in zip(drawn, classes, strict=True):
        own.set_label(name)
    ax.axhline(base, color="0.5", linewidth=0.5)
    ax.set_xlabel(_title(term, 0), parse_math=False)
    return drawn


def waterfall(ax: "Axes", start: float, steps: Array, names: list[str]) -> None:
    """From the intercept to a model's sum, the largest step first."""
    order = np.argsort(-abs(steps), kind="stable")
    ends = start + steps[order].cumsum()
    colours = np.where(steps[order] > 0, "tab:red", "tab:blue")
    drawn = ax.barh(range(len(order)), steps[order], 0.6, ends - steps[order], color=colours)
    ax.bar_label(drawn, [f"{step:+.3g}" for step in steps[order]], padding=3, fontsize="small")
    ax.set_yticks(range(len(order)), [as_tick(names[j]) for j in order], parse_math=True)
    ax.axvline(start, color="0.5", linewidth=0.8, linestyle="--", label="intercept")
    ax.axvline(ends[-1], color="black", linewidth=0.8, label="this row")
    ax.yaxis.set_inverted(True)
    ax.use_sticky_edges = False
    ax.margins(x=0.18)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
