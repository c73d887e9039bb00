"""Kernels and lookup tables in ONNX's operators. Each takes a matrix of its own columns."""

from typing import Any

import numpy as np

from smkl._kernels.binned import Bins
from smkl._model.onnx_graph import Graph, Tensor
from smkl._types import Array

_TINY = 1e-300


def kernel_rows(g: Graph, kernel: Any, x: Tensor, z: Array, center: Array, unit: Array) -> Tensor:
    """Between the rows of x and of z, which are both unscaled."""
    family = kernel._family
    if family == "tanimoto":
        shared = g.summed_over_columns(lambda a, b: g("Min", a, b), x, z)
        either = g("Sub", g("Add", g.row_sums(x), z.sum(axis=1)), shared)
        return g("Div", g("Add", shared, _TINY), g("Add", either, _TINY))
    if family == "cosine":
        length = g("Max", g("Sqrt", g.row_sums(g("Mul", x, x))), _TINY)
        return g("MatMul", g("Div", x, length), z.T / np.linalg.norm(z, axis=1).clip(_TINY))
    # Distances do not depend on the centre, and lose the fewest digits around the median.
    if family in ("chi2", "rbf"):
        center = np.median(z, axis=0) * (family == "rbf")
    x, z = g("Div", g("Sub", x, center), unit), (z - center) / unit
    if family in ("linear", "polynomial", "sigmoid"):
        inner = g("Add", g("MatMul", x, kernel.gamma * z.T), float(getattr(kernel, "coef0", 0)))
        if family == "polynomial":
            return g("Pow", inner, float(kernel.degree))
        return inner if family == "linear" else g("Tanh", inner)

    def share(a: Tensor, b: Tensor) -> Tensor:
        apart = g("Sub", a, b)
        if family == "laplacian":
            return g("Abs", apart)
        square = g("Mul", apart, apart)
        return square if family == "rbf" else g("Div", square, g("Max", g("Add", a, b), _TINY))

    squares = (z**2).sum(axis=1)
    if family == "rbf" and kernel.gamma * squares.max() < 1e6:  # Then a product is exact enough.
        distances = g(
            "Add", g("Add", g("MatMul", x, -2 * z.T), squares), g.row_sums(g("Mul", x, x))
        )
    else:
        distances = g.summed_over_columns(share, x, z)
    return g("Exp", g("Mul", distances, -float(kernel.gamma)))


def _shares_of_cells(g: Graph, bins: Bins, column: Tensor) -> Tensor:
    """Each row's weights on the knots, and then on the cell for empty values and unseen levels."""
    knots, cells = bins.knots, np.eye(len(bins.shares))
    if bins.has_levels:
        hits = g.doubles(g("Equal", column, knots))
        return g("Add", g("MatMul", hits, cells[:-1] - cells[-1]), cells[-1])
    if len(knots) < 2:
        return g("Where", g("IsNaN", column), cells[-1], cells[0])
    ramps = g("Clip", g("Div", g("Sub", column, knots[:-1]), np.diff(knots)), 0.0, 1.0)
    shares = g("Add", g("MatMul", ramps, np.diff(cells[:-1], axis=0)), cells[0])
    return g("Where", g("IsNaN", column), cells[-1], shares)


def looked_up(g: Graph, bins: tuple[Bins, ...], x: Tensor, table: Array) -> Tensor:
    """`table` has a row for each machine, and the result a column."""
    first, *second = (_shares_of_cells(g, own, g.columns(x, [c])) for c, own in enumerate(bins))
    if not second:
        return g("MatMul", first, table.T)
    grids = table.reshape(len(table), len(bins[0].shares), -1)
    return g(
        "Concat",
        *(g.row_sums(g("Mul", g("MatMul", first, grid), second[0])) for grid in grids),
        axis=1,
    )
