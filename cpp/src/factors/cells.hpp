// A Gaussian kernel on one column, by interpolation. The line is cut into cells, and in each cell a
// few samples near its Chebyshev points stand for all others. So a factor needs rows only for
// those, and a sample costs one short polynomial, whatever the rank.
#pragma once

#include <array>

#include "kernels/source.hpp"

namespace smkl::detail {

struct Cell {
  static constexpr Index kNodes = simd::kCellNodes;
  using Row = std::array<double, kNodes>;

  static double evaluate(const double* powers, double t) {
    const double t2 = t * t;
    const auto pair = [&](Index k) { return powers[k] + t * powers[k + 1]; };
    return pair(0) + t2 * pair(2) + t2 * t2 * (pair(4) + t2 * pair(6));
  }

  // Turns values at the nodes into the coefficients of their polynomial in the offset. Returns the
  // most by which that misses them.
  double to_powers(double* values) const;

  std::array<Index, kNodes> nodes;  // Samples.
  Row offsets;
  std::array<Row, kNodes> lagrange;  // The coefficients of each node's polynomial.
  double lebesgue;                   // At least the sum of their sizes, anywhere in the cell.
  Index count;                       // Of samples.
};

struct Interpolation {
  std::vector<Cell> cells;
  std::vector<std::int32_t> cell_of;  // For each sample, or -1 if it lies in none.
  Vector offsets;                     // From -1 to 1 across the cell, and 0 outside cells.
  double error = 0;  // The distance in feature space from a sample to its mix of nodes.
};

Interpolation interpolate(const Line& line);

}  // namespace smkl::detail
