// A kernel of low rank as K = LL' + R, by pivoted Cholesky. L is centred, which no SVM notices, and
// turned so that its columns are orthogonal and fall in size. Equal samples share a row of it.
#pragma once

#include <optional>

#include "kernels/view.hpp"
#include "linalg/symmetric.hpp"

namespace smkl::detail {

// Values on some samples of a view.
struct Spread {
  IndexSpan samples;
  Values values;
};

struct Precision {
  double residual;  // Pivoting stops once R is this share of the diagonal, or meets rounding.
  bool narrow;      // Whether L is kept in float32.
};

// The most that a kernel's factor is worth its cost at.
Index largest_useful_rank(Index n_samples);

// A cheap guess at whether a kernel has a factor.
bool may_factor(const KernelView& view, Index kernel);

class Factor {
 public:
  // Nothing if the rank is too high. The kernel must be semidefinite.
  static std::optional<Factor> of(const KernelView& view, Index kernel, Precision precision,
                                  Context& context);

  Index rank() const { return std::ssize(energies_); }
  // The mean square of each column over the samples.
  const Vector& energies() const { return energies_; }
  // What centring took off each row.
  const Vector& mean() const { return mean_; }
  double doubles() const {
    return real(std::ssize(wide_)) + real(std::ssize(narrow_) + std::ssize(row_of_)) / 2;
  }
  double cycles_per_pass() const { return real(rank() * n_rows_) / 3; }

  // out = L'v
  void project(Spread v, double* out, Context& context) const;
  // out[i] += L(samples[i], :) . w
  void add_outputs(const double* w, IndexSpan samples, double* out, Context& context) const;
  // slots(r, first + c) = scales[r] L(samples[r], c) for c below `count`.
  void write_rows(IndexSpan samples, Values scales, Index count, Index first, RowSlots slots) const;

  // sum_i |v[i]| radius(i), where no row of L, centred or not, is longer than its radius.
  double reach(Spread v) const;
  double radius(Index sample) const { return radii_.empty() ? radius_ : radii_[sample]; }
  // |R(a, b)| <= truncation() radius(a) radius(b)
  double truncation() const { return truncation_; }
  // What `project` returns is off by at most blur() reach(v) in length.
  double blur() const { return blur_; }

  // At least u'Ku for the nearest u to v that sums to 0, given |project(v)|^2.
  double form_bound(double projected, double reach, double imbalance) const {
    return square(std::sqrt(projected) + (blur_ + imbalance) * reach) + truncation_ * square(reach);
  }

 private:
  Factor() = default;
  void store_turned(const std::vector<Vector>& columns, Values counts, bool narrow,
                    Context& context);
  template <class Body>
  void with_columns(const Body& body) const;
  Index row_of(Index sample) const { return row_of_.empty() ? sample : row_of_[sample]; }

  std::vector<std::int32_t> row_of_;  // Empty if all samples differ.
  Index n_rows_ = 0;
  AlignedVector wide_;  // Column by column. One of the two is empty.
  std::vector<float> narrow_;
  Vector energies_;
  Vector mean_;
  Vector radii_;
  double radius_ = 0;
  double truncation_ = 0;
  double blur_ = 0;
};

}  // namespace smkl::detail
