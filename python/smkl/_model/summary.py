"""A fitted model in a few lines of text."""

import math
from itertools import zip_longest
from typing import Any

import numpy as np

from smkl._model.state import state_of
from smkl._status import abridged
from smkl._types import Array

_MOST_VIEWS = 20
_MOST_NAMES = 30


def _weight_rows(names: list[str], weights: Array) -> list[str]:
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    return [f"  {weights[j]:8.4g}  {names[j]}" for j in order]


def _alternative_rows(model: Any, alternatives: list[Any]) -> list[str]:
    if not alternatives:
        return []
    rows = [f"  {other.objective:8.6g}  {', '.join(other.names)}" for other in alternatives]
    return [
        f" next best, by objective (order {'' if model.order_proved_ else 'not '}proved)",
        *rows,
    ]


def kernel_rows(model: Any) -> list[str]:
    names, alternatives = model.kernel_names_, state_of(model).get("alternatives_", [])
    if model.kernel_weights_.ndim == 1:
        return _weight_rows(names, model.kernel_weights_) + _alternative_rows(model, alternatives)
    return [
        row
        for label, weights, others in zip_longest(
            model.classes_, model.kernel_weights_, alternatives
        )
        for row in (
            f" class {label}",
            *_weight_rows(names, weights),
            *_alternative_rows(model, others),
        )
    ]


def _encoding_rows(model: Any) -> list[str]:
    columns: dict[str, list[str]] = {}
    for name, words in state_of(model).get("encoded_columns_", {}).items():
        columns.setdefault(words, []).append(name)
    return [f"  {abridged(names, _MOST_NAMES)}: {words}" for words, names in columns.items()]


def _input_rows(model: Any) -> list[str]:
    # The oldest files do not say, views say it one by one, and bins need no scaling.
    if "standardized_" not in state_of(model) or vars(model).keys() & {
        "view_scaling_",
        "selected_features_",
    }:
        return []
    facts = [
        f"columns {'' if model.standardized_ else 'not '}standardized",
        f"kernels {'' if model.normalized_ else 'not '}normalized",
    ]
    if "unread_columns_" not in state_of(model):
        return facts[1:]
    if unread := len(model.unread_columns_):
        facts.append(f"{unread} of {model.n_features_in_} columns read by no kernel")
    return [", ".join(facts)]


def named_weights(model: Any) -> tuple[str, list[str], Array]:
    """Views, groups of several kernels, or else kernels, with a row for each class."""
    if "selected_features_" in state_of(model):
        return "column", model.group_names_, model.feature_importances_[None]
    if "view_weights_" in state_of(model) or len(model.group_names_) < len(model.kernel_names_):
        kind = "view" if "view_weights_" in state_of(model) else "group"
        return kind, model.group_names_, np.atleast_2d(model.group_weights_)
    return "kernel", model.kernel_names_, np.atleast_2d(model.kernel_weights_)


def view_rows(model: Any) -> list[str]:
    weights = np.array(list(model.view_weights_.values()))
    names = [f"{name} ({scaling})" for name, scaling in model.view_scaling_.items()]
    rows = _weight_rows(names, weights)
    if len(rows) > _MOST_VIEWS:
        rows[_MOST_VIEWS:] = [f"  and {len(rows) - _MOST_VIEWS} more views"]
    chosen = [
        f"{name}={vars(model)[name + '_']:.3g}"
        for name in ("C", "lam", "epsilon")
        if name + "_" in vars(model)
    ]
    chosen.append(f"gamma={model.best_params_['gamma']:g} x scale")
    if model.best_params_["by_size"]:
        chosen.append("a head start for wide views")
    return [*rows, f"chose {', '.join(chosen)}"]


def term_rows(model: Any) -> list[str]:
    rows = [" importance", *_weight_rows(model.group_names_, model.feature_importances_)]
    pairs = sorted((t for t in model.terms_ if len(t.features) == 2), key=lambda t: -t.importance)
    rows += [f" pairs: {', '.join(' x '.join(t.features) for t in pairs)}"] if pairs else []
    return [*rows, *_alternative_rows(model, model.alternatives_), f"C={model.C_:.3g}"]


def head_line(model: Any) -> str:
    if "selected_features_" in state_of(model):
        used = len(model.selected_features_)
        return f"{type(model).__name__}: {used} of {model.n_features_in_} columns"
    kind, names, weights = named_weights(model)
    parts = [f"{len(model.chosen_kernels_)} of {len(model.kernel_names_)} kernels"]
    if kind != "kernel":
        parts.append(f"{np.count_nonzero(weights.any(axis=0))} of {len(names)} {kind}s")
    samples = (
        "landmarks" if np.ndim(state_of(model).get("dual_coef_", 0)) == 3 else "support vectors"
    )
    return f"{type(model).__name__}: {', '.join(parts)}, {len(model.support_)} {samples}"


def certificate_line(model: Any) -> str:
    facts = [f"status {model.status_}", f"objective {model.objective_:.6g}"]
    if math.isfinite(model.lower_bound_):
        facts.append(f"lower bound {model.lower_bound_:.6g}")
    if math.isfinite(model.gap_):
        facts.append(f"gap {model.gap_:.4%}")
    if model.status_ != "optimal" and state_of(model).get("swap_optimal_", False):
        facts.append("no single swap helps")
    return ", ".join(facts)


def summarize(model: Any, rows: list[str]) -> str:
    if state_of(model).get("rank_cut_", False):
        rank = state_of(model).get("rank_", model.rank)
        rows = [*rows, f"the rank was cut at {rank}; the bound is for the whole kernels"]
    if "best_score_" in state_of(model):
        tuned = ", ".join(f"{name}={value}" for name, value in model.best_params_.items())
        rows = [*rows, f"chose {tuned}, with mean score {model.best_score_:.4g}"]
    rows = [*rows, *_input_rows(model)]
    if encoded := _encoding_rows(model):
        rows += ["columns encoded", *encoded]
    return "\n".join([head_line(model), *rows, certificate_line(model)])
