"""What a user should hear about a result."""

import math
from collections.abc import Sequence

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from smkl import _core
from smkl._model.landmarks import machines_of
from smkl._model.state import State
from smkl._problem.problem import Problem
from smkl._problem.training import Training
from smkl._problem.view_samples import ViewTraining
from smkl._status import IndefiniteKernelWarning, Notice
from smkl._types import Array

# A proof says little about the choice once its gap is this share of what the kernels gain.
_BLIND_GAP = 0.01
# A model that gains less than this share over a constant is one.
_NO_GAIN = 1e-9
# A kernel is hollow below either of these, which `_core.contrast` measures.
_LEAST_VARIANCE = 1e-3
_LEAST_KINSHIP = 0.05
_FEWEST_TO_JUDGE = 30  # Samples. So few are seldom near each other.
_MOST_TO_JUDGE = 5
_NOTABLE_WEIGHT = 0.05


def status_notices(
    status: str, culprits: Sequence[str] = (), gap: float = math.inf, stiffness: str = "lower C"
) -> list[Notice]:
    if status == "indefinite":
        message = (
            f"The kernel {', '.join(map(repr, culprits)) or 'in use'} is not positive "
            "semidefinite, so the result is not certified. If rounding is the cause (a text file, "
            "half or single precision), compute it from centred features and keep it in float64. "
            "Otherwise leave it out, or clip its negative eigenvalues: w, V = np.linalg.eigh(K); "
            "K = V * w.clip(0) @ V.T."
        )
        return [Notice(message, IndefiniteKernelWarning)]
    if status == "unverified":
        message = (
            "The result is not certified, as the test that the chosen kernels are positive "
            "semidefinite does not fit the cache. Raise cache_size to 4 (n / 1000)^2 MB for n "
            "samples."
        )
        return [Notice(message, IndefiniteKernelWarning)]
    if status not in ("stalled", "max_iter"):
        return []
    cause = (
        "Raise max_iter." if status == "max_iter" else "Rounding or bad conditioning stopped it."
    )
    accept = f" tol={2 * gap:.0e} accepts this model." if gap < 0.1 else ""
    message = (
        f"The solver did not converge (status {status!r}). {cause} Rescale the features or the "
        f"kernels (standardize=True, normalize=True), or {stiffness}. Compute precomputed kernels "
        f"from centred features, in float64.{accept}"
    )
    return [Notice(message, ConvergenceWarning)]


def _choice_notices(problem: Problem, result: _core.MklResult) -> list[Notice]:
    gain = result.constant_objective - result.objective
    if not any(len(machine.support) for machine in machines_of(result)):
        remedy = (
            "Raise C"
            if problem.classes is not None
            else "Check that y varies"
            if problem.loss != "epsilon_insensitive"
            else "Lower epsilon, which is in the units of y, or scale y"
        )
        return [Notice(f"The model is a constant: it has no support vector. {remedy}.")]
    if gain <= _NO_GAIN * result.objective and result.gap <= _NO_GAIN:
        return [Notice("The model is no better than a constant. Raise C, or try other kernels.")]
    hidden = result.objective - result.lower_bound
    if result.status != "optimal" or hidden <= _BLIND_GAP * gain:
        return []
    if gain <= 0:
        advice = "Raise C, lower tol or lam, or try other kernels."
    elif result.weights.all():
        return []
    else:
        advice = (
            f"Lower tol to {_BLIND_GAP * gain / result.objective / 2:.0e}, raise C or lower lam."
        )
    return [
        Notice(
            f"The tolerance cannot tell the kernels apart: they gain {max(gain, 0):.2g} over a "
            f"constant model, and the proof leaves {hidden:.2g} open. {advice}"
        )
    ]


def is_nearly_identity(training: Training, kernel: int) -> bool:
    return _core.contrast(training.kernel_set, kernel, training.runtime)[1] < _LEAST_KINSHIP


def _hollow_notices(problem: Problem, weights: Array) -> list[Notice]:
    training = problem.training
    if len(problem.labels) < _FEWEST_TO_JUDGE:
        return []
    for j in np.argsort(-weights, kind="stable")[:_MOST_TO_JUDGE]:
        if weights[j] < _NOTABLE_WEIGHT:
            break
        variance, kinship = _core.contrast(training.kernel_set, j, training.runtime)
        if abs(variance) < _LEAST_VARIANCE and training.scales[j] == 1:
            return [
                Notice(
                    f"The kernel {training.names[j]!r} is nearly constant, so it hardly tells the "
                    "samples apart. Pass normalize=True and standardize=True, or raise its gamma."
                )
            ]
        if kinship < _LEAST_KINSHIP:
            remedy = (
                "Reduce its columns first, to the most variable ones or by PCA."
                if isinstance(training, ViewTraining)
                else "Lower its gamma, give it fewer columns, or let AutoMKLClassifier or "
                "AutoMKLRegressor choose the scaling, as sparse counts need."
            )
            return [
                Notice(
                    f"The kernel {training.names[j]!r} is nearly the identity, so the model learns "
                    f"its samples by heart. {remedy}"
                )
            ]
    return []


def review(problem: Problem, results: list[_core.MklResult], state: State) -> list[Notice]:
    culprits = sorted({j for result in results for j in result.indefinite_kernels})
    names = [problem.training.names[j] for j in culprits]
    if found := status_notices(state["status_"], names, state["gap_"]):
        return found
    hollow = _hollow_notices(problem, np.max([result.weights for result in results], axis=0))
    if state["status_"] == "time_limit":
        return hollow
    choices = [notice for result in results for notice in _choice_notices(problem, result)]
    return choices[:1] + hollow
