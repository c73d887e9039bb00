"""What a fitted model's kernels are, read, and add to its outputs."""

from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np

from smkl._checks import COUNT, require_memory, runtime_for
from smkl._data.features import as_dense
from smkl._data.new_samples import in_order_of_views, new_table
from smkl._data.survival import as_survival
from smkl._data.text import label_of
from smkl._model.state import has_pairs, state_of
from smkl._model.votes import probabilities
from smkl._types import Array, Runtime


def _chosen_weights(model: Any) -> Array:
    return np.atleast_2d(model.kernel_weights_).mean(axis=0)[model.chosen_kernels_]


def feature_importances(model: Any) -> Array:
    predictor = model._predictor
    if predictor.reads_stack:
        raise AttributeError("A model on precomputed kernels knows no features")
    importances = np.zeros(model.n_features_in_)
    for columns, weight in zip(
        predictor.columns_of_kernels(), _chosen_weights(model), strict=False
    ):
        importances[predictor.origins(columns)] += weight
    if not (total := importances.sum()):
        return importances
    importances /= total
    # The mean of equal importances can round to above them all, and SelectFromModel keeps none.
    while importances.mean() > importances.max():
        importances = np.nextafter(importances, 0)
    return importances


def contributions(model: Any, X: Any, runtime: Runtime) -> Array:
    shares = model._predictor.shares(X, runtime)
    if "n_targets_" in state_of(model):
        return shares
    if shares.shape[2] == 1:
        return shares[:, :, 0]
    return 0 - shares if has_pairs(state_of(model)) else shares  # Pairs have SVC's signs.


def kernel_matrix(model: Any, X: Any, Y: Any, runtime: Runtime) -> Array:
    shape = X.shape if Y is None else (X.shape[0], Y.shape[0])
    require_memory(24.0 * shape[0] * shape[1], "This kernel matrix", "Pass fewer samples.")
    total = np.zeros(shape)
    weights = _chosen_weights(model) * model.kernel_scales_[model.chosen_kernels_]
    for weight, matrix in zip(weights, model._predictor.between(X, Y, runtime), strict=True):
        total += weight * matrix
    return total


class Effect(NamedTuple):
    """What one group of kernels adds to the outputs."""

    name: str
    shares: Array  # Of shape (samples, machines).
    column: Array | None  # The values of the only column that it reads, if it reads just one.


def machine_names(model: Any) -> list[str]:
    if "n_targets_" in (state := state_of(model)):
        return [f"target {t}" for t in range(state["n_targets_"])]
    classes = list(map(str, state.get("classes_", ())))
    if len(classes) < 3:
        return [""]
    if not has_pairs(state):
        return classes
    return [f"{first} over {second}" for first, second in combinations(classes, 2)]


def _only_column(model: Any, X: Any, members: Array) -> Array | None:
    """The one column that some chosen kernels read, if that is all: numbers, dates or labels."""
    predictor = model._predictor
    if predictor.reads_stack:
        return None
    own = np.unique(np.concatenate(list(compress(predictor.columns_of_kernels(), members))))
    if len(own) != 1 or (j := int(own[0])) in predictor.object_columns:
        return None
    table = predictor.arranged(new_table(model, X, bool(predictor.object_columns)))
    present, encoding = table.present(j), predictor.encoding
    if j in encoding.levels:
        return np.where(present, list(map(label_of, table.column(j).objects())), "")
    values = encoding.quantities(table, np.arange(table.shape[1]) == j, [])
    numbers = np.where(present, as_dense(values[:, [j]])[:, 0], np.nan)
    return (1e3 * numbers).astype("M8[ms]") if encoding.forms.get(j) == "date" else numbers


def main_effects(model: Any, X: Any, most: int) -> list[Effect]:
    """Those that vary the most come first."""
    shares = np.atleast_3d(model.contributions(X))
    groups = model.kernel_groups_[model.chosen_kernels_]
    totals = {group: shares[:, groups == group].sum(axis=1) for group in np.unique(groups)}
    return [
        Effect(model.group_names_[g], totals[g], _only_column(model, X, groups == g))
        for g in sorted(totals, key=lambda g: -totals[g].var(axis=0).sum())[:most]
    ]


def risk_groups(model: Any, X: Any, y: Any, n_groups: int) -> list[Array]:
    """The times and events of each, from the lowest risk to the highest."""
    COUNT.check("n_groups", n_groups)
    X, y, _ = in_order_of_views(X, y, None)
    risks = model.predict(X)
    records = as_survival(y, len(risks))
    groups = np.searchsorted(np.quantile(risks, np.arange(1, n_groups) / n_groups), risks)
    return [records[groups == group] for group in np.unique(groups)]


def of_one_row(model: Any, X: Any, row: int) -> tuple[str, float, Array, list[str]]:
    """An additive model's answer in words, its intercept, what each term adds, and its cells."""
    table, predictor, state = new_table(model, X, False)[[row]], model._predictor, state_of(model)
    shares = predictor.shares(predictor.read(table, []), runtime_for(model))[0]
    sums = shares.sum(axis=0) + predictor.intercepts
    if "classes_" not in state:
        kind = "hazard ratio" if state.get("link_") == "log_risk" else "prediction"
        title = f"{kind} {np.exp(sums[0]) if 'link_' in state else sums[0]:.4g}"
    else:
        chances = probabilities(sums[None], state)[0]
        shown = chances.argmax() if len(sums) > 1 else 1
        title = f"class {state['classes_'][shown]}, probability {chances[shown]:.3g}"

    def cell(j: int) -> str:
        is_plain = j not in table.others and j not in predictor.encoding.levels
        entry = table.column(j).objects()[0]
        text = f"{entry:.6g}" if is_plain and not np.isnan(entry) else label_of(entry)
        if j in table.others and table.others[j].kind == "date" and text:
            text = str(np.datetime64(int(table.numbers(j)[0]), "s")).removesuffix("T00:00:00")
        return f"{state['group_names_'][j]} = {text or '(empty)'}"

    names = [", ".join(map(cell, own.tolist())) for own in predictor.columns_of_kernels()]
    return title, predictor.intercepts[sums.argmax()], shares[:, sums.argmax()], names
