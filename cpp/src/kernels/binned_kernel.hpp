// The kernel of one binned column, or of a pair. It is L L', where a sample's row of L is
// interpolated from a table over the cells. So L'v is a histogram, L w is a look-up, and neither
// costs a sample more for a higher rank.
#pragma once

#include <memory>

#include "kernels/bins.hpp"
#include "runtime/context.hpp"

namespace smkl::detail {

// Where some samples lie among the cells of a column.
struct Places {
  Places() = default;
  Places(const Bins& bins, Values values);

  std::vector<std::uint8_t> cells;
  Vector fractions;  // Empty if all are 0.
};

// A grid of cells for one column, or two. Tables on it are row by row, with room after the end for
// the neighbours of the last cells.
struct Grid {
  Index table_size() const { return (rows + 1) * columns + 1; }
  // out[a] += the table's value at samples[a]
  void add_values(const double* table, IndexSpan samples, double* out) const;
  // The transpose of that.
  void add_to_cells(IndexSpan samples, const double* values, double* table) const;

  const Places* first;
  const Places* second;  // Null for one column.
  Index rows;
  Index columns;
};

struct BinnedColumn {
  Index position;
  Bins bins;
  CellFactor factor;
  Places places = {};  // Of the training samples.
};

class BinnedKernel {
 public:
  static constexpr Index kSamplesPerPart = 8192;  // Each part has a histogram of its own.

  // The second may be null.
  BinnedKernel(const BinnedColumn* first, const BinnedColumn* second);

  // The kernel is this times L L', so that no row of L is longer than 1.
  double unit() const { return unit_; }
  Index rank() const { return std::ssize(energies_); }
  // About the mean square of each column of L. They fall.
  const Vector& energies() const { return energies_; }
  // The most roundings in a row of L or a product with one, beside those of a histogram's sums.
  Index roundings() const;
  const Grid& grid() const { return grid_; }
  double cycles_per_table() const;
  // A grid for new samples, which `room` is to hold.
  Grid placed(const Features& x, Index begin, Index end, std::array<Places, 2>& room) const;

  // L'v
  Vector project(IndexSpan samples, Values v, Context& context) const;
  bool is_pair() const { return second_ != nullptr; }
  // The leading rows and columns of L' diag(weights) M, where M is the other's L. Neither may be a
  // pair.
  Vector cross_product(const BinnedKernel& other, IndexSpan samples, Values weights, Index rows,
                       Index columns) const;
  // The table of L w.
  Vector table_of(const double* w) const;
  // The first entries of a sample's row of L.
  void write_row(const Grid& grid, Index sample, std::span<double> out) const;

 private:
  const BinnedColumn* first_;
  const BinnedColumn* second_;
  Grid grid_;
  // The columns of the two factors whose product each column of a pair is.
  std::vector<std::pair<Index, Index>> products_;
  std::pair<Index, Index> ranks_used_;
  Vector energies_;
  double unit_ = 1;
  double gain_ = 1;
};

// out[i] += the value at row i of x, for a table without room after its end.
void add_term(const Features& x, const Kernel& kernel, Values table, double* out, Context& context);

}  // namespace smkl::detail
