"""How often each kernel is chosen over subsamples (Meinshausen and Buhlmann)."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from smkl._checks import COUNT, FRACTION, WORKERS, draw_seed
from smkl._data.targets import encode_labels
from smkl._estimators.base import Samples
from smkl._estimators.sparse import SparseModel
from smkl._selection.grid import base_estimator, run_jobs
from smkl._types import Array


@dataclass(frozen=True)
class Stability:
    kernel_names: list[str]
    kernel_weights: Array
    """Of shape (subsamples, kernels); per-class weights are averaged over the classes."""
    statuses: list[str]

    @property
    def frequencies(self) -> Array:
        """The share of the subsamples in which each kernel has weight."""
        return (self.kernel_weights > 0).mean(axis=0)

    def selected(self, threshold: float = 0.6) -> list[str]:
        """The kernels chosen at least this often, most often first."""
        frequencies = self.frequencies
        return [
            self.kernel_names[j]
            for j in np.argsort(-frequencies, kind="stable")
            if frequencies[j] >= threshold
        ]


def _fit_subsample(
    estimator: SparseModel, samples: Samples, rows: Array, seed: int
) -> tuple[list[str], Array, str]:
    model = copy.copy(estimator)
    model.random_state = seed
    model._fit(samples[rows])
    return model.kernel_names_, np.atleast_2d(model.kernel_weights_).mean(axis=0), model.status_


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

    ``estimator`` and ``params`` are as in `path`; ``random_state`` also seeds the subsamples. They
    share nothing, so each is standardised and normalised on its own.
    """
    COUNT.check("n_subsamples", n_subsamples)
    FRACTION.check("sample_fraction", sample_fraction)
    WORKERS.check("n_jobs", n_jobs)
    base = base_estimator(estimator, params)
    samples = base._read(X, y, sample_weight)
    labels = np.zeros(len(samples.y), dtype=int)
    if is_classifier(base):
        base.set_params(probability=False)
        labels = encode_labels(samples.y)[1]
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
    names, weights, statuses = zip(
        *run_jobs(_fit_subsample, base, samples, jobs, n_jobs), strict=True
    )
    return Stability(names[0], np.array(weights), list(statuses))
