// Where a kernel's samples lie in its table. Equal samples share a row, and those of a cell share
// the rows of a polynomial, which come first.
#pragma once

#include "factors/cells.hpp"
#include "kernels/view.hpp"

namespace smkl::detail {

// Values on some samples of a view.
struct Spread {
  IndexSpan samples;
  Values values;
};

// The sample behind each row, and how many it stands for.
struct Representatives {
  Indices samples;
  Vector counts;
};

class Placement {
 public:
  Placement(const KernelView& view, Index kernel, bool may_interpolate, Representatives& rows);

  Index row_of(Index sample) const { return row_of_.empty() ? sample : row_of_[sample]; }
  const std::vector<Cell>& cells() const { return cells_; }
  double interpolation_error() const { return interpolation_error_; }
  double doubles() const { return real(std::ssize(offsets_)) + real(std::ssize(row_of_)) / 2; }
  double cycles_per_sample() const { return cells_.empty() ? 0 : 6; }

  // out[a] += the value at samples[a] of what is given on the rows, and the transpose of that.
  void add_values(const double* rows, IndexSpan samples, double* out, Context& context) const;
  void add_values(const double* rows, IndexSpan samples, double* out) const;
  void sum_by_row(Spread v, double* sums, Context& context) const;
  // The most roundings that a term of those sums goes through.
  Index roundings() const { return roundings_; }

 private:
  Index samples_per_part() const;
  simd::PlacedSamples placed(IndexSpan samples) const {
    return {samples.data(), std::ssize(samples), row_of_.data(), offsets_.data(),
            std::ssize(cells_) * Cell::kNodes};
  }

  std::vector<std::int32_t> row_of_;  // Empty if every sample has its own.
  Vector offsets_;                    // Empty without cells.
  std::vector<Cell> cells_;
  double interpolation_error_ = 0;
  Index n_rows_ = 0;
  Index roundings_ = 0;
};

}  // namespace smkl::detail
