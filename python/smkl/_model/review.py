"""What a user should hear about a result."""

import math
from collections.abc import Sequence

from sklearn.exceptions import ConvergenceWarning

from smkl import _core
from smkl._data.problem import Problem
from smkl._model.landmarks import machines_of
from smkl._status import IndefiniteKernelWarning, Notice
from smkl._types import State

# A proof says little about the choice once its gap is this share of what the kernels gain.
_BLIND_GAP = 0.01
# A model that gains less than this share over a constant is one.
_NO_GAIN = 1e-9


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


def review(problem: Problem, results: list[_core.MklResult], state: State) -> list[Notice]:
    culprits = sorted({j for result in results for j in result.indefinite_kernels})
    names = [problem.training.names[j] for j in culprits]
    found = status_notices(state["status_"], names, state["gap_"])
    if found or state["status_"] == "time_limit":
        return found
    return [notice for result in results for notice in _choice_notices(problem, result)][:1]
