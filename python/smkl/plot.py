"""Plots. Each takes optional axes and returns the axes it drew on. They need the `plot` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone as _clone
from sklearn.model_selection import cross_val_score as _cross_val_score
from sklearn.utils.validation import check_is_fitted as _check_is_fitted

from smkl import _drawing, _term_drawing
from smkl._model import explanations as _explanations
from smkl._model.state import state_of as _state_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smkl._selection.kernel_path import KernelPath
    from smkl._selection.stability import Stability

__all__ = [
    "bounds",
    "contributions",
    "path",
    "prediction",
    "risk_groups",
    "scores",
    "stability",
    "terms",
    "view_weights",
    "weights",
]

_MOST_CURVES = 6
_SUMS = {
    "logit": "log odds",
    "softmax": "log probability + constant",
    "log": "log of the mean",
    "log_risk": "log risk",
}


def weights(model: Any, ax: "Axes | None" = None, *, most: int = 30) -> "Axes":
    """The weights of a fitted model's chosen kernels, or of an Auto estimator's views.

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
    if "view_weights_" in _state_of(model):
        return view_weights(model, ax, most=most)
    table = np.atleast_2d(model.kernel_weights_)
    return _drawing.weight_bars(model, "kernel", model.kernel_names_, table, most, ax)


def view_weights(model: Any, ax: "Axes | None" = None, *, most: int = 30) -> "Axes":
    """The summed weight of each view, or of each group of kernels.

    Parameters
    ----------
    model : estimator
        A fitted model.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=30
        The most views to show.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.AutoMKLClassifier({"sepal": [0, 1], "petal": [2, 3]}, max_views=1).fit(X, y)
    >>> smkl.plot.view_weights(model).get_title()
    '1 of 2 views chosen'
    """
    _check_is_fitted(model)
    kind = "view" if "view_weights_" in _state_of(model) else "group"
    table = np.atleast_2d(model.group_weights_)
    return _drawing.weight_bars(model, kind, model.group_names_, table, most, ax)


def contributions(model: Any, X: Any, ax: "Axes | None" = None, *, most: int = 6) -> Any:
    """What each chosen feature, view or group adds to the decision value, in a panel of its own.

    One column gets its learned curve, with a dashed line for empty cells, or a bar for each of its
    commonest levels. Anything wider gets the sorted values of its samples. Of many pairs of
    classes, the six that vary the most are drawn.

    Parameters
    ----------
    model : estimator
        A fitted model.
    X : table, or stack of shape (q, n, n_train)
        The samples to draw.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=6
        The most panels to show.

    Returns
    -------
    ndarray of Axes
        The panels, from the strongest effect to the weakest.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.fit(X, y, kernels=smkl.kernels.per_feature(), max_kernels=1)
    >>> [panel.get_xlabel() for panel in smkl.plot.contributions(model, X)]
    ['x3']
    """
    effects = _explanations.main_effects(model, X, most)
    names = _explanations.machine_names(model)
    spreads = np.sum([effect.shares.var(axis=0) for effect in effects], axis=0)
    shown = np.sort(np.argsort(-spreads, kind="stable")[:_MOST_CURVES])
    panels = _drawing.panels(ax, len(effects))
    for panel, (name, shares, column) in zip(panels, effects, strict=True):
        if column is None:
            panel.set_title(_drawing.label_of(name, 30), parse_math=False, fontsize="medium")
            panel.set_xlabel("percentile of the samples")
            x, y = np.linspace(0, 100, len(shares)), np.sort(shares[:, shown], axis=0)
            lines = panel.plot(x, y)
        else:
            panel.set_xlabel(_drawing.label_of(name, 30), parse_math=False)
            draw = _drawing.level_bars if column.dtype.kind == "U" else _drawing.curves
            lines = draw(panel, column, shares[:, shown])
        for line, machine in zip(lines, shown, strict=True):
            line.set_label(names[machine])
    for panel in panels[::3]:
        panel.set_ylabel("contribution")
    if len(shown) > 1:
        last = panels[min(3, len(panels)) - 1]
        _drawing.legend(
            last, lines, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False
        )
    return np.array(panels)


def _sum_name(model: Any) -> str:
    """What a model's terms add up to."""
    state = _state_of(model)
    if state.get("link_") == "logit" and len(state["classes_"]) == 2:
        return f'log odds of "{_drawing.as_tick(state["classes_"][1], 16, 1)}"'
    return _SUMS.get(state.get("link_", ""), "decision value" if "classes_" in state else "target")


def terms(model: Any, ax: "Axes | None" = None, *, most: int = 9) -> Any:
    """Each term of an additive model, in its column's own units.

    Numbers get a curve over their histogram, with a diamond for empty cells. Levels get a bar each,
    for the 16 commonest, and a pair gets a heat map. The terms of a survival model are hazard
    ratios beside the average training sample.

    Parameters
    ----------
    model : additive estimator
        A fitted model.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=9
        The most panels to show.

    Returns
    -------
    ndarray of Axes
        The most important terms: single columns first, and then pairs.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_diabetes
    >>> model = smkl.AdditiveMKLRegressor(1).fit(*load_diabetes(return_X_y=True, as_frame=True))
    >>> [panel.get_xlabel() for panel in smkl.plot.terms(model)]
    ['bmi']
    """
    _check_is_fitted(model)
    if "selected_features_" not in _state_of(model):
        raise TypeError("terms needs an additive model. For any other, use plot.contributions.")
    shown = sorted(model.terms_, key=lambda term: -term.importance)[:most]
    singles, pairs = ([term for term in shown if len(term.features) == size] for size in (1, 2))
    classes = _explanations.machine_names(model)
    as_ratios = _state_of(model).get("link_") == "log_risk"
    panels = _drawing.panels(ax, len(shown), len(singles))
    for panel, term in zip(panels, singles, strict=False):
        drawn = _term_drawing.main_effect(panel, term, classes, as_ratios)
    for panel in panels[: len(singles) : 3]:
        panel.set_ylabel("hazard ratio" if as_ratios else f"adds to the\n{_sum_name(model)}")
    if singles and len(classes) > 1:
        last = panels[min(3, len(singles)) - 1]
        _drawing.legend(
            last, drawn, loc="upper left", bbox_to_anchor=(1.1, 1), fontsize="small", frameon=False
        )
    for panel, term in zip(panels[len(singles) :], pairs, strict=True):
        _term_drawing.heat_map(panel, term, classes, as_ratios)
    return np.array(panels)


def prediction(
    model: Any, X: Any, row: int = 0, ax: "Axes | None" = None, *, most: int = 12
) -> "Axes":
    """Why one row got its prediction: what each term adds, from the intercept on.

    Parameters
    ----------
    model : additive estimator
        A fitted model. Of more than two classes, the predicted one is drawn.
    X : table
        The samples.
    row : int, default=0
        The position of the one to explain.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=12
        The most terms to show. The others are added up.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.AdditiveMKLClassifier(2).fit(X, y)
    >>> smkl.plot.prediction(model, X, 0).get_title()[:8]
    'class 0,'
    """
    _check_is_fitted(model)
    if "selected_features_" not in _state_of(model):
        raise TypeError("prediction needs an additive model. For any other, see contributions().")
    title, start, steps, names = _explanations.of_one_row(model, X, row)
    rest = np.argsort(-abs(steps), kind="stable")[most:]
    if len(rest):
        names = [*np.delete(np.array(names, object), rest), f"{len(rest)} other terms"]
        steps = np.r_[np.delete(steps, rest), steps[rest].sum()]
    ax = _drawing.axes(ax, 1.4 + 0.4 * len(steps))
    _term_drawing.waterfall(ax, start, steps, names)
    ax.set_title(_drawing.label_of(title), parse_math=False)
    ax.set_xlabel(_sum_name(model))
    return ax


def scores(
    model: Any, X: Any, y: Any, ax: "Axes | None" = None, *, most: int = 8, **options: Any
) -> "Axes":
    """The cross-validated score against the number of columns, with its standard error.

    Parameters
    ----------
    model : additive estimator
        It need not be fitted. A copy is fitted for each number and fold.
    X : table
        The samples.
    y : array of shape (n,)
        Their labels or targets.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    most : int, default=8
        The most columns to try.
    **options : dict
        For scikit-learn's ``cross_val_score``, such as ``scoring``, ``cv`` and ``n_jobs``.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True)
    >>> smkl.plot.scores(smkl.AdditiveMKLRegressor(), X, y, most=2, cv=2).get_xlabel()
    'most columns'
    """
    counts, options = range(1, min(most, np.shape(X)[1]) + 1), {"error_score": "raise"} | options
    folds = np.array(
        [
            _cross_val_score(_clone(model).set_params(max_features=k), X, y, **options)
            for k in counts
        ]
    )
    ax = _drawing.axes(ax, width=5.5)
    errors = folds.std(axis=1) / np.sqrt(max(folds.shape[1] - 1, 1))
    ax.errorbar(counts, folds.mean(axis=1), errors, marker="o", capsize=3)
    scoring = options.get("scoring")
    ax.set(xlabel="most columns", xticks=counts)
    ax.set_ylabel(f"held-out {scoring if isinstance(scoring, str) else 'score'}")
    return ax


def risk_groups(
    model: Any, X: Any, y: Any, ax: "Axes | None" = None, *, n_groups: int = 3
) -> "Axes":
    """Kaplan-Meier curves for groups of predicted risk, with a tick at each censored time.

    The groups are cut at quantiles of the risk. Only samples that the fit never saw show how well
    the model separates them.

    Parameters
    ----------
    model : survival estimator
        A fitted model.
    X : table, or stack of shape (q, n, n_train)
        The samples.
    y : record array or table with two columns
        Their times and events.
    ax : Axes or None, default=None
        Where to draw. None makes a new figure.
    n_groups : int, default=3
        Equal risks stay together, so there may be fewer.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 2))
    >>> y = {"time": np.exp(X[:, 0]), "event": X[:, 1] < 1}
    >>> smkl.plot.risk_groups(smkl.SparseMKLSurvival().fit(X, y), X, y).get_xlabel()
    'time'
    """
    _check_is_fitted(model)
    if "unique_times_" not in _state_of(model):
        raise TypeError("risk_groups needs a survival model")
    groups = _explanations.risk_groups(model, X, y, n_groups)
    ax = _drawing.axes(ax, width=6)
    _drawing.survival_steps(ax, groups)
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
    ax = _drawing.axes(ax)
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
    """The weights at each limit on kernels or groups, as stacked bars topped by their objective.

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
    ax = _drawing.axes(ax, 4.2)
    by_group = len(set(result.max_groups)) > 1 or None in result.max_kernels
    names = result.group_names if by_group else result.kernel_names
    table = result.group_weights if by_group else result.kernel_weights
    table = table.reshape(len(result), -1, len(names)).mean(axis=1)
    used = np.flatnonzero(table.any(axis=0))
    x, top = np.arange(len(result)), np.zeros(len(result))
    for rank, j in enumerate(used[np.argsort((table[:, used] > 0).argmax(axis=0), kind="stable")]):
        ax.bar(
            x,
            table[:, j],
            bottom=top,
            label=names[j],
            color=f"C{rank % 10}",
            hatch=("", "//", "..")[rank // 10 % 3],
            edgecolor="white",
        )
        top += table[:, j]
    for position, model in enumerate(result):
        unproved = "" if model.status_ == "optimal" else "*"
        ax.text(position, 1.02, f"{model.objective_:.4g}{unproved}", ha="center", fontsize="small")
    note = "" if all(model.status_ == "optimal" for model in result) else " (* not proved optimal)"
    ax.set_xticks(x, result.max_groups if by_group else result.max_kernels)
    ax.set(
        xlabel="max_groups" if by_group else "max_kernels",
        ylabel="weight",
        ylim=(0, 1.1),
        title=f"Weights and objective{note}",
    )
    _drawing.legend(
        ax, ax.containers, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False
    )
    return ax


def stability(
    result: "Stability", ax: "Axes | None" = None, *, threshold: float = 0.6, most: int = 30
) -> "Axes":
    """How often each kernel was chosen. For groups, pass ``result.by_group()``.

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
    ax = _drawing.bars(
        result.frequencies[None],
        result.kernel_names,
        "candidate" if result.group_names is None else "kernel",
        [""],
        most,
        ax,
    )
    ax.axvline(threshold, color="grey", linestyle="--", linewidth=1, zorder=0)
    ax.set(xlabel=f"share of {len(result.statuses)} subsamples", xlim=(0, 1.08))
    return ax
