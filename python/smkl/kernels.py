"""Kernel families, ready-made dictionaries, and their matrices."""

from smkl._kernels.dictionaries import Dictionary, default, paper, paper50, per_feature, per_group
from smkl._kernels.families import (
    RBF,
    Binned,
    Chi2,
    Cosine,
    Custom,
    Kernel,
    Laplacian,
    Linear,
    Polynomial,
    Sigmoid,
    Spectrum,
    Tanimoto,
)
from smkl._kernels.gene_sets import GeneSets, read_gmt
from smkl._problem.gram import gram

__all__ = [
    "RBF",
    "Binned",
    "Chi2",
    "Cosine",
    "Custom",
    "Dictionary",
    "GeneSets",
    "Kernel",
    "Laplacian",
    "Linear",
    "Polynomial",
    "Sigmoid",
    "Spectrum",
    "Tanimoto",
    "default",
    "gram",
    "paper",
    "paper50",
    "per_feature",
    "per_group",
    "read_gmt",
]
