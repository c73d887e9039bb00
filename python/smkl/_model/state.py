"""Everything that a fit can leave on an estimator, by the names that it has there and in files."""

from typing import Any, Literal, TypeAlias, cast

from smkl._model.predictors import Predictor
from smkl._types import Array, InputState

Link: TypeAlias = Literal["logit", "softmax", "log", "log_risk"]


class State(InputState, total=False):
    """`_glossary` says what the public ones mean."""

    # Every model.
    kernel_weights_: Array
    kernel_names_: list[str]
    kernel_scales_: Array
    kernel_groups_: Array
    group_names_: list[str]
    group_weights_: Array
    objective_: float
    lower_bound_: float
    gap_: float
    status_: str
    n_iter_: int
    history_: list[dict[str, float]]
    support_: Array
    n_support_: Array
    dual_coef_: Array
    intercept_: Array
    _predictor: Predictor

    # By the kind of target.
    classes_: Array
    link_: Link
    _calibration: Array
    unique_times_: Array
    log_cumulative_hazard_: Array

    # A search for the best kernels.
    alternatives_: list[Any]
    order_proved_: bool
    swap_optimal_: bool
    rank_cut_: bool
    n_svm_solves_: int
    root_bound_: float
    sparse_witness_: tuple[Any, ...]

    # Tuning.
    cv_results_: dict[str, Any]
    best_index_: int
    best_params_: dict[str, Any]
    best_score_: float
    C_: float
    lam_: float
    epsilon_: float
    max_kernels_: int | None
    rank_: int | None
    selected_features_: list[str]
    view_weights_: dict[str, float]
    view_scaling_: dict[str, str]

    # Other methods.
    residuals_: dict[str, float]
    given_up_: Array
    interactions_: list[tuple[str, ...]]
    interaction_importances_: Array


def state_of(model: object) -> State:
    return cast(State, vars(model))


def has_pairs(state: State) -> bool:
    """Whether each machine is a pair of classes, as in SVC, and not a class or a target."""
    is_shared = state["kernel_weights_"].ndim == 1
    return len(state.get("classes_", ())) > 2 and is_shared and "link_" not in state
