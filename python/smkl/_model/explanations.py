"""What a fitted model's kernels are, read, and add to its outputs."""

from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np

from smkl._checks import require_memory
from smkl._data.features import as_dense
from smkl._data.new_samples import new_table
from smkl._model.view_predictor import ViewPredictor
from smkl._types import Array, Runtime


def _chosen_weights(model: Any) -> Array:
    return np.atleast_2d(model.kernel_weights_).mean(axis=0)[model.chosen_kernels_]


def chosen_columns(model: Any) -> list[Array]:
    """The columns of X that each chosen kernel reads."""
    if model._predictor.reads_stack:
        raise AttributeError("A model on precomputed kernels knows no features")
    return model._predictor.columns_of_kernels(model.chosen_kernels_)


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
    if hasattr(model, "n_targets_"):
        return [f"target {t}" for t in range(model.n_targets_)]
    classes = list(map(str, getattr(model, "classes_", [])))
    if len(classes) < 3:
        return [""]
    if model.kernel_weights_.ndim > 1:
        return classes
    return [f"{first} over {second}" for first, second in combinations(classes, 2)]


def _only_column(model: Any, X: Any, group: int, members: Array) -> Array | None:
    """The values of the one numeric column that some chosen kernels read, if that is all."""
    predictor = model._predictor
    if predictor.reads_stack:
        return None
    own = np.unique(np.concatenate(list(compress(chosen_columns(model), members))))
    if len(own) != 1 or own[0] in predictor.object_columns():
        return None
    column = as_dense(new_table(model, X).numbers(own)[:, own])[:, 0].astype(float)
    if isinstance(predictor, ViewPredictor):
        column[model._checked(X).absent[:, group]] = np.nan
    return column


def main_effects(model: Any, X: Any, most: int) -> list[Effect]:
    """Those that vary the most come first."""
    shares = np.atleast_3d(model.contributions(X))
    groups = model.kernel_groups_[model.chosen_kernels_]
    totals = {group: shares[:, groups == group].sum(axis=1) for group in np.unique(groups)}
    return [
        Effect(model.group_names_[g], totals[g], _only_column(model, X, g, groups == g))
        for g in sorted(totals, key=lambda g: -totals[g].var(axis=0).sum())[:most]
    ]
