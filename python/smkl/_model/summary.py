"""A fitted model in a few lines of text."""

import math
from itertools import zip_longest
from typing import Any

import numpy as np

from smkl._types import Array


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
    names, alternatives = model.kernel_names_, getattr(model, "alternatives_", [])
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


def _input_rows(model: Any) -> list[str]:
    if not hasattr(model, "standardized_"):  # Files from 0.1.0 do not say.
        return []
    facts = [
        f"columns {'' if model.standardized_ else 'not '}standardized",
        f"kernels {'' if model.normalized_ else 'not '}normalized",
    ]
    if not hasattr(model, "unread_columns_"):
        return facts[1:]
    if unread := len(model.unread_columns_):
        facts.append(f"{unread} of {model.n_features_in_} columns read by no kernel")
    return [", ".join(facts)]


def summarize(model: Any, rows: list[str]) -> str:
    chosen = f"{len(model.chosen_kernels_)} of {len(model.kernel_names_)} kernels"
    samples = "landmarks" if np.ndim(getattr(model, "dual_coef_", 0)) == 3 else "support vectors"
    head = f"{type(model).__name__}: {chosen}, {len(model.support_)} {samples}"
    if getattr(model, "rank_cut_", False):
        rows = [*rows, f"the rank was cut at {model.rank}; the bound is for the whole kernels"]
    if hasattr(model, "best_params_"):
        tuned = ", ".join(f"{name}={value}" for name, value in model.best_params_.items())
        rows = [*rows, f"chose {tuned}, with mean score {model.best_score_:.4g}"]
    facts = [f"status {model.status_}", f"objective {model.objective_:.6g}"]
    if math.isfinite(model.lower_bound_):
        facts.append(f"lower bound {model.lower_bound_:.6g}")
    if math.isfinite(model.gap_):
        facts.append(f"gap {model.gap_:.4%}")
    if model.status_ != "optimal" and getattr(model, "swap_optimal_", False):
        facts.append("no single swap helps")
    return "\n".join([head, *rows, *_input_rows(model), ", ".join(facts)])
