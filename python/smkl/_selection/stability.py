"""How often each kernel is chosen over subsamples (Meinshausen and Buhlmann)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from smkl._checks import COUNT, FRACTION, WORKERS, draw_seed
from smkl._data.targets import strata_of
from smkl._estimators.parts import fit_point, fitted, read
from smkl._problem.samples import Samples
from smkl._selection.workers import base_estimator, run_jobs, warn_once_each
from smkl._solvers.point import Point
from smkl._status import Deadline
from smkl._types import Array


@dataclass(frozen=True)
class Stability:
    """What `stability_selection` returns.

    Parameters
    ----------
    kernel_names : list of str
        The candidates.
    kernel_weights : ndarray of shape (subsamples, q)
        The weights of each fit. Those of several classes are averaged.
    statuses : list of str
        How each fit ended.
    group_names : list of str or None, default=None
        The groups of the candidates. None puts each in its own.
    group_weights : ndarray of shape (subsamples, groups) or None, default=None
        The summed weights of each fit.

    Attributes
    ----------
    frequencies : ndarray of shape (q,)
        The share of the subsamples in which each kernel has weight.
    group_frequencies : ndarray of shape (groups,)
        The same for each group.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> smkl.Stability(["a", "b"], np.array([[1, 0], [0.5, 0.5]]), ["optimal"] * 2).selected()
    ['a']
    """

    kernel_names: list[str]
    kernel_weights: Array
    statuses: list[str]
    group_names: list[str] | None = None
    group_weights: Array | None = None

    @property
    def frequencies(self) -> Array:
        """The share of the subsamples in which each kernel has weight."""
        return (self.kernel_weights > 0).mean(axis=0)

    @property
    def group_frequencies(self) -> Array:
        """The share of the subsamples in which each group has weight."""
        return self.by_group().frequencies

    def by_group(self) -> "Stability":
        """Put the groups in the place of the kernels.

        Returns
        -------
        Stability
            Its `selected` lists groups, and it plots them.
        """
        if self.group_names is None or self.group_weights is None:
            return self
        return Stability(self.group_names, self.group_weights, self.statuses)

    def selected(self, threshold: float = 0.6) -> list[str]:
        """List the kernels that were chosen often.

        Parameters
        ----------
        threshold : float, default=0.6
            The least frequency.

        Returns
        -------
        list of str
            Their names, most frequent first.
        """
        frequencies = self.frequencies
        return [
            self.kernel_names[j]
            for j in np.argsort(-frequencies, kind="stable")
            if frequencies[j] >= threshold
        ]


def _fit_subsample(
    estimator: Any, samples: Samples, deadline: Deadline, rows: Array, seed: int
) -> tuple[Any, ...]:
    point = Point.of(estimator)
    state, notices = fit_point(
        fitted(estimator, {}, random_state=seed), point, samples[rows], deadline
    )
    kernels, groups = (
        np.atleast_2d(weights).mean(axis=0)
        for weights in (state["kernel_weights_"], state["group_weights_"])
    )
    return state["kernel_names_"], kernels, state["status_"], state["group_names_"], groups, notices


def stability_selection(
    X: Any,
    y: Any,
    *,
    n_subsamples: int = 50,
    sample_fraction: float = 0.5,
    estimator: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    **params: Any,
) -> Stability:
    """Refit on subsamples, drawn without replacement and class by class, and count the choices.

    Each subsample is standardised and normalised on its own. ``random_state`` seeds them too.

    Parameters
    ----------
    X : table of shape (n, features), or stack of shape (q, n, n)
        The samples, or precomputed kernels.
    y : array of shape (n,)
        The labels or targets.
    n_subsamples : int, default=50
        The number of fits.
    sample_fraction : float, default=0.5
        The share of the samples in each.
    estimator : SparseMKLClassifier, SparseMKLRegressor, SparseMKLSurvival or None, default=None
        The estimator to copy. None is a classifier.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies C for each sample.
    n_jobs : int or None, default=None
        Spreads the fits over joblib's workers.
    **params : dict
        Parameters of the estimator. ``time_limit`` is for the whole call.

    Returns
    -------
    Stability
        The weights of every fit, and the frequencies.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> kernels = smkl.kernels.per_feature()
    >>> found = smkl.stability_selection(X, y, kernels=kernels, max_kernels=2, random_state=0)
    >>> sorted(found.selected(0.8))
    ['rbf[x2]', 'rbf[x3]']
    """
    COUNT.check("n_subsamples", n_subsamples)
    FRACTION.check("sample_fraction", sample_fraction)
    WORKERS.check("n_jobs", n_jobs)
    base = base_estimator(estimator, params)
    deadline = Deadline.of(base)
    samples = read(base, X, y, sample_weight)
    labels = strata_of(samples.y, is_classifier(base))
    if is_classifier(base):
        base.set_params(probability=False)
    kept = samples.kept
    strata = [kept[labels[kept] == label] for label in np.unique(labels[kept])]
    random = np.random.default_rng(draw_seed(base.random_state))
    jobs = []
    for _ in range(n_subsamples):
        parts = [
            random.choice(rows, max(1, round(sample_fraction * len(rows))), replace=False)
            for rows in strata
        ]
        jobs.append((np.sort(np.concatenate(parts)), draw_seed(random)))
    names, weights, statuses, groups, totals, notices = zip(
        *run_jobs(_fit_subsample, base, samples, deadline, jobs, n_jobs), strict=True
    )
    warn_once_each([notice for listed in notices for notice in listed])
    return Stability(names[0], np.array(weights), list(statuses), groups[0], np.array(totals))
