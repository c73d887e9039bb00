"""Sparse multiple kernel learning."""

from dataclasses import dataclass
from typing import Any

from smkl._estimators.base import BaseRegressor
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.parts import Fit, fit_point
from smkl._estimators.survival import BaseSurvival
from smkl._glossary import documented
from smkl._model.attributes import Witness
from smkl._problem.samples import Samples
from smkl._solvers.point import Point
from smkl._solvers.search import SearchParameters
from smkl._status import Deadline


@dataclass(repr=False, eq=False, kw_only=True)
class SparseParameters(SearchParameters):
    """What the sparse estimators take, whatever their target."""

    C: float = 1.0
    lam: float = 1.0
    max_kernels: int | None = 3

    witness_ = Witness()

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        return fit_point(self, Point.of(self), samples, deadline)


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLClassifier(SparseParameters, BaseClassifier):
    """The best SVM on a mix of at most ``max_kernels`` kernels, with a proof of its quality.

    It minimises ``SVM(sum_j beta_j K_j) + lam |beta|^2`` over sparse weights on the simplex
    (Bertsimas, Iglesias and Johnson, "Sparse Multiple Kernel Learning").

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.SparseMKLClassifier(smkl.kernels.per_feature(), max_kernels=2).fit(X, y)
    >>> print(model.status_, model.chosen_kernels_)
    optimal [2 3]
    """

    loss: str = "hinge"


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLRegressor(SparseParameters, BaseRegressor):
    """Sparse MKL for support vector or ridge regression, with the classifier's certificate.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> model = smkl.SparseMKLRegressor(smkl.kernels.per_feature(), max_kernels=1)
    >>> print(model.fit(X, np.sin(2 * X[:, 2])).chosen_kernels_)
    [2]
    """

    loss: str = "epsilon_insensitive"
    epsilon: float = 0.1


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class SparseMKLSurvival(SparseParameters, BaseSurvival):
    """Sparse MKL for censored times, under Cox's loss, with the classifier's certificate.

    With one `smkl.kernels.Linear` kernel it is Cox's regression with a ridge penalty of 1 / C.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> time = np.exp(X[:, 2])
    >>> y = {"time": time.clip(max=2), "event": time < 2}
    >>> model = smkl.SparseMKLSurvival(smkl.kernels.per_feature(), max_kernels=1).fit(X, y)
    >>> print(model.status_, model.chosen_kernels_)
    optimal [2]
    """


def fit(X: Any, y: Any, *, sample_weight: Any = None, **params: Any) -> SparseMKLClassifier:
    """Fit a `SparseMKLClassifier`.

    Parameters
    ----------
    X : table of shape (n, features), or stack of shape (q, n, n)
        The samples, or precomputed kernels.
    y : array of shape (n,)
        The labels.
    sample_weight : array of shape (n,) or None, default=None
        Multiplies C for each sample.
    **params : dict
        The parameters of `SparseMKLClassifier`.

    Returns
    -------
    SparseMKLClassifier
        The fitted model.

    Examples
    --------
    >>> import smkl
    >>> smkl.fit([[0], [1], [2], [3]], [0, 0, 1, 1], C=10).status_
    'optimal'
    """
    return SparseMKLClassifier(**params).fit(X, y, sample_weight)
