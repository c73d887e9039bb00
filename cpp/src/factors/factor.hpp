// A kernel of low rank as K = LL' + R on all samples of a view, with bounds on what that leaves
// out.
#pragma once

#include "factors/placement.hpp"
#include "factors/table.hpp"

namespace smkl::detail {

// What errors scale with, for some coefficients v.
struct Doubt {
  double reach = 0;     // sum_i |v[i]| radius(i)
  double leftover = 0;  // At least sqrt(v'Rv).
};

// A cheap guess at whether a kernel has a factor.
bool may_factor(const KernelView& view, Index kernel, const Plan& plan);

class Factor {
 public:
  // Nothing if the rank is too high and may not be truncated. The kernel must be semidefinite.
  static std::optional<Factor> of(const KernelView& view, Index kernel, Precision precision,
                                  const Plan& plan, Context& context);

  const FactorTable& table() const { return table_; }
  Index rank() const { return table_.rank(); }
  // A truncated factor stands for the kernel LL', and says nothing about K.
  bool is_truncated() const { return table_.leftovers().empty(); }
  // Whether it is as exact as rounding allows, and knows its pivots.
  bool is_fine() const { return fine_; }
  double doubles() const {
    return table_.doubles() + placement_.doubles() + real(std::ssize(radii_));
  }
  double cycles_per_pass(Index samples) const {
    return table_.cycles_per_pass() + real(samples) * placement_.cycles_per_sample();
  }

  // About how far L w can be from K v away from the samples, where w = L'v and v has a length of 1.
  double extrapolation_error() const { return extrapolation_error_; }

  // out = L'v
  Doubt project(Spread v, double* out, Context& context) const;
  // out[i] += L(samples[i], :) . w
  void add_outputs(const double* w, IndexSpan samples, double* out, Context& context) const;
  // slots(r, first + c) = scales[r] L(samples[r], c) for c below `count`.
  void write_rows(IndexSpan samples, Values scales, Index count, Index first, RowSlots slots) const;

  // At least u'Ku for the nearest u to v that sums to 0, given |project(v)|^2.
  double form_bound(double projected, Doubt doubt, double imbalance) const {
    return square(std::sqrt(projected + square(doubt.leftover)) +
                  (blur_ + 2 * imbalance) * doubt.reach);
  }
  // The same from below.
  double least_form(double projected, Doubt doubt, double imbalance) const {
    return square(std::max(0.0, std::sqrt(projected) - (blur_ + 2 * imbalance) * doubt.reach));
  }
  // errors[i] += how far the uncentred outputs of w = weight project(v) may be from weight K v.
  void add_errors(const double* w, double weight, Doubt doubt, double imbalance, IndexSpan samples,
                  double* errors) const;

 private:
  Factor(Placement placement, FactorTable table, const KernelPart& rows);
  double turn_cells_into_powers();
  double radius(Index row) const { return radii_.empty() ? radius_ : radii_[row]; }

  Placement placement_;
  FactorTable table_;
  bool fine_ = false;
  // No row of L, centred or not, is longer than its radius.
  Vector radii_;
  double radius_ = 0;
  double extrapolation_error_ = 0;
  double blur_ = 0;  // What `project` returns is off by at most this share of the reach.
};

}  // namespace smkl::detail
