"""Sparse multiple kernel learning, with a proof of how close to optimal the result is."""

from importlib.metadata import version as _version

from smkl import core, kernels, plot
from smkl._data.stack import KernelStack
from smkl._data.views import Views
from smkl._estimators.base import _unpickled as _unpickled
from smkl._estimators.baselines import (
    AlignmentMKLClassifier,
    AverageMKLClassifier,
    EasyMKLClassifier,
    LpMKLClassifier,
)
from smkl._estimators.geometric import GeometricMKLClassifier
from smkl._estimators.loading import load
from smkl._estimators.products import ProductKernelRegressor
from smkl._estimators.sparse import SparseMKLClassifier, SparseMKLRegressor, SparseMKLSurvival, fit
from smkl._estimators.support_kernel import SupportKernelClassifier
from smkl._estimators.zero_one import ZeroOneMKLClassifier
from smkl._example import example_csv
from smkl._model.alternative import Alternative
from smkl._model.terms import Term
from smkl._selection.additive import (
    AdditiveMKLClassifier,
    AdditiveMKLRegressor,
    AdditiveMKLSurvival,
)
from smkl._selection.auto import AutoMKLClassifier, AutoMKLRegressor, AutoMKLSurvival
from smkl._selection.bound import lower_bound
from smkl._selection.cross_validation import SparseMKLClassifierCV, SparseMKLRegressorCV
from smkl._selection.kernel_path import KernelPath, path
from smkl._selection.stability import Stability, stability_selection
from smkl._solvers.point import LowerBound
from smkl._status import IndefiniteKernelWarning

__version__ = _version("smkl")

__all__ = [
    "AdditiveMKLClassifier",
    "AdditiveMKLRegressor",
    "AdditiveMKLSurvival",
    "AlignmentMKLClassifier",
    "Alternative",
    "AutoMKLClassifier",
    "AutoMKLRegressor",
    "AutoMKLSurvival",
    "AverageMKLClassifier",
    "EasyMKLClassifier",
    "GeometricMKLClassifier",
    "IndefiniteKernelWarning",
    "KernelPath",
    "KernelStack",
    "LowerBound",
    "LpMKLClassifier",
    "ProductKernelRegressor",
    "SparseMKLClassifier",
    "SparseMKLClassifierCV",
    "SparseMKLRegressor",
    "SparseMKLRegressorCV",
    "SparseMKLSurvival",
    "Stability",
    "SupportKernelClassifier",
    "Term",
    "Views",
    "ZeroOneMKLClassifier",
    "core",
    "example_csv",
    "fit",
    "kernels",
    "load",
    "lower_bound",
    "path",
    "plot",
    "stability_selection",
]
