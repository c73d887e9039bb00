// Where values lie among the knots of a column, and the kernel between those knots.
#pragma once

#include "kernels/features.hpp"
#include "runtime/arrays.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {

constexpr Index kMostKnots = 255;  // With the empty cell, they are numbered in one byte.

// A value lies this share of the way from a cell to the next. There is a cell for each knot, and a
// last one for empty values and unknown levels.
struct Place {
  Index cell;
  double fraction;
};

inline Index n_cells(const Bins& bins) { return std::ssize(bins.knots) + 1; }

inline Place place_of(const Bins& bins, double value) {
  const Index last = std::ssize(bins.knots) - 1;
  if (std::isnan(value) || last < 0) return {last + 1, 0};
  const double* knot = bins.knots.data();
  for (Index left = last + 1; left > 1; left -= left / 2)
    knot += knot[left / 2] <= value ? left / 2 : 0;
  const Index cell = knot - bins.knots.data();
  if (bins.has_levels) return {*knot == value ? cell : last + 1, 0};
  // Halves cannot overflow.
  const bool is_between = cell < last && value / 2 > *knot / 2;
  return {cell, is_between ? (value / 2 - knot[0] / 2) / (knot[1] / 2 - knot[0] / 2) : 0};
}

// Rows [begin, end) of a column. Rejects infinity.
Vector column_of(const Features& x, Index column, Index begin, Index end);

void check_bins(const Bins& bins);

// The kernel between cells is T T'. The columns of T are centred and orthogonal under the shares.
struct CellFactor {
  explicit CellFactor(const Bins& bins);

  Index rank() const { return std::ssize(energies); }
  const double* row(Index cell) const { return table.data() + cell * rank(); }

  Vector table;       // T, row by row, with a row of zeros after the last.
  Vector energies;    // The mean square of each column. They fall, and sum to 1.
  double radius = 0;  // The length of the longest row.
};

}  // namespace smkl::detail
