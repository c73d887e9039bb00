"""What the files of earlier releases lack, filled in as they are read."""

from typing import Any, cast

import numpy as np

from smkl._model.attributes import packed
from smkl._model.state import State

# Parameters that came later, where today's default is not what the model was fitted with.
_IMPLIED_PARAMETERS: dict[str, dict[str, Any]] = {"ZeroOneMKLClassifier": {"solver": "admm"}}


def completed_parameters(estimator: str, parameters: dict[str, Any]) -> dict[str, Any]:
    return _IMPLIED_PARAMETERS.get(estimator, {}) | parameters


def completed_attributes(state: dict[str, Any]) -> State:
    """Files of the first release have a dense witness, and lack the attributes that came later."""
    if "witness_" in state:
        state["sparse_witness_"] = packed(np.atleast_2d(state.pop("witness_")))
        proved = state["status_"] == "optimal"
        state |= {"swap_optimal_": proved, "order_proved_": proved, "alternatives_": []}
    if "group_names_" not in state:
        names = state["kernel_names_"]
        state |= {"group_names_": names, "group_weights_": state["kernel_weights_"]}
        state["kernel_groups_"] = np.arange(len(names))
    if "sparse_witness_" in state:
        state.setdefault("rank_cut_", False)
    if "swap_optimal_" in state:  # A fit in C or C++ records no runners-up.
        state.setdefault("alternatives_", [])
        state.setdefault("order_proved_", state["status_"] == "optimal")
    state.setdefault("n_support_", np.array([len(state["support_"])]))
    return cast(State, state)
