"""The standard baselines."""

from dataclasses import dataclass

from smkl import _core
from smkl._checks import RULES, number
from smkl._estimators.classifier import BaseClassifier
from smkl._glossary import documented
from smkl._model.state import State
from smkl._problem.problem import Problem, Tasks
from smkl._status import Listener


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class AverageMKLClassifier(BaseClassifier):
    """An SVM on the mean of the kernels.

    Parameters
    ----------
    tol : float
        The relative accuracy of the final SVM, whose value is the objective.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.AverageMKLClassifier().fit(X, y)
    >>> print(model.score(X, y) > 0.9)
    True
    """

    C: float = 1.0
    tol: float = 1e-4

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        return _core.fit_average(kernels, tasks, self.C, self.tol, runtime)


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class EasyMKLClassifier(BaseClassifier):
    """EasyMKL (Aiolli and Donini), and then an SVM on its weights.

    Each kernel is weighted by its share of the margin that the summed kernel achieves.

    Parameters
    ----------
    lam : float
        In (0, 1]. It moves that margin from the class hulls (near 0) to the class centroids (1).
    tol : float
        The relative accuracy of the final SVM, whose value is the objective.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.EasyMKLClassifier().fit(X, y)
    >>> print(model.score(X, y) > 0.9)
    True
    """

    C: float = 1.0
    tol: float = 1e-4
    lam: float = 0.1

    _rules = RULES | {"lam": number("above 0 and at most 1", lambda v: 0 < v <= 1)}

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        return _core.fit_easy_mkl(kernels, tasks, self.lam, self.C, self.tol, runtime)


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class AlignmentMKLClassifier(BaseClassifier):
    """An SVM on the nonnegative mix with the highest centred alignment to the labels.

    This is "alignf" of Cortes, Mohri and Rostamizadeh.

    Parameters
    ----------
    tol : float
        The relative accuracy of the final SVM, whose value is the objective.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.AlignmentMKLClassifier().fit(X, y)
    >>> print(model.score(X, y) > 0.9)
    True
    """

    C: float = 1.0
    tol: float = 1e-4

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        return _core.fit_alignment(kernels, tasks, self.C, self.tol, runtime)


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class LpMKLClassifier(BaseClassifier):
    """The best SVM over nonnegative weights of p-norm 1 (Kloft et al.), with a certificate.

    Parameters
    ----------
    p : float
        1 is classical sparse MKL, and infinity is the plain sum of the kernels.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.LpMKLClassifier(p=1.5).fit(X, y)
    >>> model.status_
    'optimal'
    """

    C: float = 1.0
    tol: float = 1e-4
    p: float = 2.0
    max_iter: int = 1000

    _rules = RULES | {"p": number("a number of at least 1", lambda v: v >= 1)}

    def _solve(
        self, problem: Problem, tasks: Tasks, listener: Listener, extras: State
    ) -> _core.MklResult:
        kernels, runtime = problem.training.kernel_set, problem.training.runtime
        return _core.fit_lp_norm(
            kernels, tasks, self.C, self.p, self.tol, self.max_iter, listener, runtime
        )
