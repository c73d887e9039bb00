"""The steps of a fit. Each takes an estimator only as the holder of its parameters."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from smkl import _core
from smkl._checks import check_parameters, draw_seed, runtime_for
from smkl._data.views import Views, holds_views
from smkl._model.attributes import search_state
from smkl._model.review import review
from smkl._model.saving import is_fitted_part
from smkl._model.state import State
from smkl._model.votes import calibrate, unpredicted_classes
from smkl._problem.problem import Problem
from smkl._problem.reading import read_samples
from smkl._problem.samples import Samples
from smkl._solvers.point import Point
from smkl._solvers.search import Search
from smkl._status import Deadline, Notice, waiting, warn

_Estimator = TypeVar("_Estimator")

# Of the time that is left, for the model itself. The folds that calibrate it get the rest.
_TIME_BEFORE_CALIBRATION = 0.5


class Fit(NamedTuple):
    state: State
    notices: list[Notice]


def read(estimator: Any, X: Any, y: Any, sample_weight: Any) -> Samples:
    check_parameters(vars(estimator), estimator._rules)
    kernels = estimator.kernels
    if kernels is None:
        X = Views(X) if holds_views(X) else X
        kernels = estimator._default_kernels(X.columns if isinstance(X, Views) else None)
    return read_samples(
        X,
        y,
        sample_weight,
        kernels,
        estimator.standardize,
        estimator.normalize,
        estimator._read_y,
        estimator.rank,
    )


def pose(estimator: Any, samples: Samples) -> Problem:
    with waiting(estimator.verbose, "preparing the kernels"):
        return estimator._pose(samples)


def search_fit(problem: Problem, results: list[_core.MklResult]) -> Fit:
    state = search_state(problem, results)
    return Fit(state, review(problem, results, state))


def solve_grid(
    estimator: Any,
    samples: Samples,
    grid: Sequence[Point],
    deadline: Deadline,
    proof_effort: float = 1.0,
) -> tuple[Problem, list[list[_core.MklResult]]]:
    problem = pose(estimator, samples)
    share = _TIME_BEFORE_CALIBRATION if estimator.probability else 1
    return problem, Search.of(estimator, proof_effort).solve(problem, grid, deadline.share(share))


def calibrated(
    estimator: Any,
    fit: Fit,
    refit: Callable[[Any, Samples, Deadline], Fit],
    samples: Samples,
    deadline: Deadline,
) -> Fit:
    """The fit with probabilities, if the estimator asks for them."""
    if not estimator.probability:
        return fit
    quiet = fitted(estimator, {}, probability=False, verbose=0)
    table = calibrate(
        lambda part, left: refit(quiet, part, left).state,
        samples,
        draw_seed(estimator.random_state),
        runtime_for(estimator),
        deadline,
    )
    return Fit(fit.state | {"_calibration": table}, fit.notices)


def finish_point(
    estimator: Any,
    point: Point,
    problem: Problem,
    results: list[_core.MklResult],
    deadline: Deadline,
) -> Fit:
    def refit(quiet: Any, samples: Samples, left: Deadline) -> Fit:
        return fit_point(quiet, point, samples, left)

    return calibrated(estimator, search_fit(problem, results), refit, problem.samples, deadline)


def fit_point(estimator: Any, point: Point, samples: Samples, deadline: Deadline) -> Fit:
    problem, (results,) = solve_grid(estimator, samples, [point], deadline)
    return finish_point(estimator, point, problem, results, deadline)


def fitted(estimator: _Estimator, state: State, **parameters: Any) -> _Estimator:
    """A copy with this state in place of any that it had, and with some parameters changed."""
    model = copy.copy(estimator)
    kept = {name: value for name, value in vars(estimator).items() if not is_fitted_part(name)}
    model.__dict__ = {**kept, **parameters, **state}
    return model


def notices_of(estimator: Any, fit: Fit, samples: Samples) -> list[Notice]:
    """Of a model that the user gets. Those inside a search are not worth this closer look."""
    return fit.notices + unpredicted_classes(samples, fit.state, runtime_for(estimator))


def adopt(estimator: _Estimator, fit: Fit, samples: Samples) -> _Estimator:
    """The last step of `fit`. The warnings come first, as one may be set to raise."""
    for notice in notices_of(estimator, fit, samples):
        warn(*notice)
    estimator.__dict__ = vars(fitted(estimator, fit.state))
    return estimator
