"""A fitted model in a few lines of text."""

import math
from typing import Any

import numpy as np

from smkl._types import Array


def _weight_rows(names: list[str], weights: Array) -> list[str]:
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    return [f"  {weights[j]:8.4g}  {names[j]}" for j in order]


def kernel_rows(model: Any) -> list[str]:
    if model.kernel_weights_.ndim == 1:
        return _weight_rows(model.kernel_names_, model.kernel_weights_)
    return [
        row
        for label, weights in zip(model.classes_, model.kernel_weights_, strict=True)
        for row in (f" class {label}", *_weight_rows(model.kernel_names_, weights))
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
    head = f"{type(model).__name__}: {chosen}, {len(model.support_)} support vectors"
    if hasattr(model, "best_params_"):
        tuned = ", ".join(f"{name}={value}" for name, value in model.best_params_.items())
        rows = [*rows, f"chose {tuned}, with mean score {model.best_score_:.4g}"]
    facts = [f"status {model.status_}", f"objective {model.objective_:.6g}"]
    if math.isfinite(model.lower_bound_):
        facts.append(f"lower bound {model.lower_bound_:.6g}")
    if math.isfinite(model.gap_):
        facts.append(f"gap {model.gap_:.4%}")
    return "\n".join([head, *rows, *_input_rows(model), ", ".join(facts)])
