"""The standard baselines. Parameters not described here are those of `SparseMKLClassifier`."""

from dataclasses import dataclass

from smkl import _core
from smkl._checks import RULES, number
from smkl._estimators.base import Tasks
from smkl._estimators.classifier import BaseClassifier
from smkl._estimators.machines import Problem
from smkl._status import progress_bar


@dataclass(repr=False, eq=False, kw_only=True)
class Baseline(BaseClassifier):
    C: float = 1.0
    tol: float = 1e-4


@dataclass(repr=False, eq=False, kw_only=True)
class AverageMKLClassifier(Baseline):
    """An SVM on the mean of the kernels."""

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        return _core.fit_average(
            problem.training.kernel_set, tasks, self.C, self.tol, self._runtime
        )


@dataclass(repr=False, eq=False, kw_only=True)
class EasyMKLClassifier(Baseline):
    """EasyMKL (Aiolli and Donini), and then an SVM on its weights.

    Each kernel is weighted by its share of the margin that the summed kernel achieves. ``lam``, in
    (0, 1], moves that margin from the class hulls (near 0) to the class centroids (1).
    """

    lam: float = 0.1

    _rules = RULES | {"lam": number("above 0 and at most 1", lambda v: 0 < v <= 1)}

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        return _core.fit_easy_mkl(
            problem.training.kernel_set, tasks, self.lam, self.C, self.tol, self._runtime
        )


@dataclass(repr=False, eq=False, kw_only=True)
class AlignmentMKLClassifier(Baseline):
    """An SVM on the nonnegative mix with the highest centred alignment to the labels.

    This is "alignf" of Cortes, Mohri and Rostamizadeh.
    """

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        return _core.fit_alignment(
            problem.training.kernel_set, tasks, self.C, self.tol, self._runtime
        )


@dataclass(repr=False, eq=False, kw_only=True)
class LpMKLClassifier(Baseline):
    """The best SVM over nonnegative weights of p-norm 1 (Kloft et al.), with a certificate.

    ``p=1`` is classical sparse MKL, and ``p=inf`` is the plain sum of the kernels.
    """

    p: float = 2.0
    max_iter: int = 1000

    _rules = RULES | {"p": number("a number of at least 1", lambda v: v >= 1)}

    def _solve(self, problem: Problem, tasks: Tasks) -> _core.MklResult:
        with progress_bar(self.verbose, "iterations") as listener:
            return _core.fit_lp_norm(
                problem.training.kernel_set,
                tasks,
                self.C,
                self.p,
                self.tol,
                self.max_iter,
                listener,
                self._runtime,
            )
