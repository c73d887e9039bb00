"""Kernel families, ready-made dictionaries, and their matrices."""

from smkl.kernels._dictionaries import Dictionary, default, paper, paper50, per_feature, per_group
from smkl.kernels._families import (
    RBF,
    Chi2,
    Custom,
    Kernel,
    Laplacian,
    Linear,
    Polynomial,
    Sigmoid,
)
from smkl.kernels._gram import gram

__all__ = [
    "RBF",
    "Chi2",
    "Custom",
    "Dictionary",
    "Kernel",
    "Laplacian",
    "Linear",
    "Polynomial",
    "Sigmoid",
    "default",
    "gram",
    "paper",
    "paper50",
    "per_feature",
    "per_group",
]
