"""How a solve is shown while it runs, and how a bad ending is reported."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

from smkl import _core


class IndefiniteKernelWarning(UserWarning):
    """A chosen kernel is not positive semidefinite, or is untested, so there is no certificate."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_about(status: str, indefinite_names: Sequence[str] = ()) -> None:
    if status == "indefinite":
        named = ", ".join(map(repr, indefinite_names)) or "in use"
        warn(
            f"The kernel {named} is not positive semidefinite, so the result is not certified. "
            "Leave it out, or clip its negative eigenvalues.",
            IndefiniteKernelWarning,
        )
    elif status == "unverified":
        warn(
            "The result is not certified, as the test that the chosen kernels are positive "
            "semidefinite does not fit the cache. Raise cache_size to 4 (n / 1000)^2 MB for n "
            "samples.",
            IndefiniteKernelWarning,
        )
    elif status in ("stalled", "max_iter"):
        warn(
            f"The solver did not converge (status {status!r}). Rescale the features or the kernels "
            "(standardize=True, normalize=True) or lower C; or else raise tol or max_iter.",
            ConvergenceWarning,
        )


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective <= lower_bound:
        return 0.0
    return (objective - lower_bound) / abs(objective) if objective else math.inf


@contextmanager
def progress_bar(verbose: int, unit: str) -> Iterator[Callable[[_core.Progress], None] | None]:
    """A listener for the core that shows the incumbent, the bound and the gap."""
    if not verbose:
        yield None
        return
    from tqdm.auto import tqdm

    with tqdm(desc="smkl", unit=f" {unit}") as bar:

        def show(progress: _core.Progress) -> None:
            text = f"incumbent={progress.objective:.6g}"
            if math.isfinite(progress.lower_bound):
                gap = relative_gap(progress.objective, progress.lower_bound)
                text += f", bound={progress.lower_bound:.6g}, gap={gap:.3%}"
            bar.set_postfix_str(text, refresh=False)
            bar.update(progress.iteration - bar.n)

        yield show
