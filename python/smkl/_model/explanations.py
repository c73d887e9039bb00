"""What a fitted model's kernels are, read, and add to its outputs."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from smkl._checks import require_memory
from smkl._data.basis import FeatureBasis
from smkl._data.samples import new_table
from smkl._model.predictors import MonomialPredictor, kernel_places, reads_stack
from smkl._model.view_predictor import ViewPredictor
from smkl._types import Array, Runtime


def _chosen_weights(model: Any) -> Array:
    return np.atleast_2d(model.kernel_weights_).mean(axis=0)[model.chosen_kernels_]


def chosen_columns(model: Any) -> list[Array]:
    """The columns of X that each chosen kernel reads."""
    predictor = model._predictor
    if reads_stack(predictor):
        raise AttributeError("A model on precomputed kernels knows no features")
    if isinstance(predictor, MonomialPredictor):
        return list(predictor.columns[model.chosen_kernels_, None])
    if not isinstance(predictor, ViewPredictor):
        return [basis.columns_of(j) for basis, j in kernel_places(predictor)]
    return [
        predictor.reader.columns[basis.columns_of(j)] for basis, j in kernel_places(predictor.inner)
    ]


def object_columns(model: Any) -> dict[int, bool]:
    """The columns of X that the model reads as objects, and whether each must be text."""
    found: dict[int, bool] = {}
    for part in getattr(model._predictor, "parts", [model._predictor]):
        if isinstance(basis := getattr(part, "basis", None), FeatureBasis):
            found |= basis.object_columns()
    return found


def feature_importances(model: Any) -> Array:
    importances = np.zeros(model.n_features_in_)
    for columns, weight in zip(chosen_columns(model), _chosen_weights(model), strict=False):
        importances[columns] += weight
    return importances / (importances.sum() or 1)


def contributions(model: Any, X: Any, runtime: Runtime) -> Array:
    shares = model._predictor.shares(X, runtime)
    if hasattr(model, "n_targets_"):
        return shares
    if shares.shape[2] == 1:
        return shares[:, :, 0]
    return shares if model.kernel_weights_.ndim > 1 else 0 - shares  # Pairs have SVC's signs.


def _between_views(basis: Any, j: int, X: Any, Y: Any, view: int, runtime: Runtime) -> Array:
    """The mean of the basis's own samples stands in for those that lack the view."""
    matrix = basis.between(X.values, Y.values, j, runtime)
    rows, columns = X.absent[:, view], Y.absent[:, view]
    if rows.any() or columns.any():
        matrix[rows] = basis.between(None, Y.values, j, runtime).mean(axis=0)
        matrix[:, columns] = basis.between(X.values, None, j, runtime).mean(axis=1, keepdims=True)
        matrix[np.ix_(rows, columns)] = basis.between(None, None, j, runtime).mean()
    return matrix


def kernel_matrix(model: Any, X: Any, Y: Any, runtime: Runtime) -> Array:
    predictor = model._predictor
    on_views = isinstance(predictor, ViewPredictor)
    shape = X.shape if Y is None else tuple((Z.values if on_views else Z).shape[0] for Z in (X, Y))
    require_memory(24.0 * shape[0] * shape[1], "This kernel matrix", "Pass fewer samples.")
    total = np.zeros(shape)
    weights = _chosen_weights(model) * model.kernel_scales_[model.chosen_kernels_]
    for place, (basis, j) in enumerate(kernel_places(predictor.inner if on_views else predictor)):
        total += weights[place] * (
            _between_views(basis, j, X, Y, predictor.views[place], runtime)
            if on_views
            else basis.between(X, Y, j, runtime)
        )
    return total


class Effect(NamedTuple):
    """What one group of kernels adds to the outputs."""

    name: str
    shares: Array  # Of shape (samples, machines).
    column: Array | None  # The values of the only column that it reads, if it reads just one.


def machine_names(model: Any) -> list[str]:
    if hasattr(model, "n_targets_"):
        return [f"target {t}" for t in range(model.n_targets_)]
    classes = list(map(str, getattr(model, "classes_", [])))
    if len(classes) < 3:
        return [""]
    if model.kernel_weights_.ndim > 1:
        return classes
    return [f"{first} over {second}" for first, second in combinations(classes, 2)]


def _column_of(model: Any, X: Any, only: Array, group: int) -> Array:
    values = new_table(model, X).numbers(only)[:, only]
    column = (values.toarray() if sp.issparse(values) else values)[:, 0].astype(float)
    if isinstance(model._predictor, ViewPredictor):
        column[model._checked(X).absent[:, group]] = np.nan
    return column


def main_effects(model: Any, X: Any, most: int) -> list[Effect]:
    """Those that vary the most come first."""
    shares = np.atleast_3d(model.contributions(X))
    groups = model.kernel_groups_[model.chosen_kernels_]
    totals = {group: shares[:, groups == group].sum(axis=1) for group in np.unique(groups)}
    read = None if reads_stack(model._predictor) else chosen_columns(model)
    objects = object_columns(model)
    effects = []
    for group in sorted(totals, key=lambda group: -totals[group].var(axis=0).sum())[:most]:
        column = None
        if (
            read
            and len(
                own := np.unique(np.concatenate([read[j] for j in np.flatnonzero(groups == group)]))
            )
            == 1
        ):
            column = None if own[0] in objects else _column_of(model, X, own, group)
        effects.append(Effect(model.group_names_[group], totals[group], column))
    return effects
