"""How a solve is shown while it runs, and how a bad ending is reported."""

import inspect
import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from smkl import _core
from smkl._checks import RULES

Listener: TypeAlias = Callable[[_core.Progress], None] | None


class IndefiniteKernelWarning(UserWarning):
    """A chosen kernel is not positive semidefinite, or is untested, so there is no certificate.

    Examples
    --------
    >>> import warnings, smkl
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = smkl.fit([[0], [1], [3]], [0, 1, 1], kernels=[smkl.kernels.Sigmoid()])
    >>> model.status_, caught[0].category.__name__
    ('indefinite', 'IndefiniteKernelWarning')
    """


class Notice(NamedTuple):
    """A warning that is not yet raised. Fits inside a search return theirs, unheard."""

    message: str
    category: type[Warning] = UserWarning


class Deadline:
    """What is left of a call's `time_limit`."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @classmethod
    def of(cls, estimator: object) -> "Deadline":
        limit = getattr(estimator, "time_limit", None)
        RULES["time_limit"].check("time_limit", limit)
        return cls(limit)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def share(self, fraction: float) -> "Deadline":
        return Deadline(fraction * self.seconds_left)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def abridged(items: Sequence[object], most: int) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective <= lower_bound:
        return 0.0
    return (objective - lower_bound) / abs(objective) if objective else math.inf


def show_plan(plan: str) -> None:
    from tqdm.auto import tqdm

    tqdm.write(f"smkl plan: {plan}")


@contextmanager
def _live_bar(**options: Any) -> Iterator[Any]:
    """Its clock runs on while the core works, which holds no lock of Python's."""
    from tqdm.auto import tqdm

    done = threading.Event()
    with tqdm(desc="smkl", miniters=0, **options) as bar:

        def keep_moving() -> None:
            while not done.wait(1):
                bar.update(0)

        (clock := threading.Thread(target=keep_moving, daemon=True)).start()
        try:
            yield bar
        finally:
            done.set()
            clock.join()


def waiting(verbose: int, work: str) -> AbstractContextManager[Any]:
    """A line for work without steps, which shows only if that takes a while."""
    form = f"{{desc}}: {work} [{{elapsed}}]"
    return _live_bar(bar_format=form, delay=0.5, leave=False) if verbose else nullcontext()


@contextmanager
def ticker(verbose: int, unit: str) -> Iterator[Callable[[str], None]]:
    """A function that counts one step, and shows a text beside the count."""
    if not verbose:
        yield lambda _: None
        return
    with _live_bar(unit=f" {unit}") as bar:

        def tick(text: str) -> None:
            bar.set_postfix_str(text, refresh=False)
            bar.update()

        yield tick


@contextmanager
def progress_bar(verbose: int, unit: str) -> Iterator[Listener]:
    """A listener for the core that shows the solves, the incumbent, the bound and the gap."""
    if not verbose:
        yield None
        return
    with _live_bar(unit=f" {unit}") as bar:

        def show(progress: _core.Progress) -> None:
            text = f"solves={progress.solves}"
            if math.isfinite(progress.objective):
                text += f", incumbent={progress.objective:.6g}"
            if math.isfinite(progress.lower_bound):
                text += f", bound={progress.lower_bound:.6g}"
            if math.isfinite(progress.objective - progress.lower_bound):
                text += f", gap={relative_gap(progress.objective, progress.lower_bound):.3%}"
            bar.set_postfix_str(text, refresh=False)
            bar.update(progress.iteration - bar.n)

        yield show
