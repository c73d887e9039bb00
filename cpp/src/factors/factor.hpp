// A kernel of low rank as K = LL' + R on all samples of a view, with bounds on what that leaves
// out. The columns of L are about centred and orthogonal, and fall in size.
#pragma once

#include "factors/placement.hpp"
#include "factors/table.hpp"

namespace smkl::detail {

// What errors scale with, for some coefficients v.
struct Doubt {
  double reach = 0;     // sum_i |v[i]| radius(i)
  double leftover = 0;  // At least sqrt(v'Rv).
};

class Factor {
 public:
  virtual ~Factor() = default;

  // The mean square of each column, and what centring took off it.
  virtual const Vector& energies() const = 0;
  virtual const Vector& mean() const = 0;
  Index rank() const { return std::ssize(energies()); }
  // Null unless L comes from some of the samples.
  virtual const FactorTable* pivoted() const { return nullptr; }
  // Whether it is that of one binned column.
  virtual bool has_histograms() const { return false; }
  // A truncated factor stands for the kernel LL', and says nothing about K.
  virtual bool is_truncated() const { return false; }
  // Whether it is as exact as rounding allows, and knows any pivots that it has.
  bool is_fine() const { return fine_; }
  // About how far L w can be from K v away from the samples, where w = L'v and v has a length of 1.
  double extrapolation_error() const { return extrapolation_error_; }
  virtual double doubles() const = 0;
  virtual double cycles_per_pass(Index samples) const = 0;

  // out = L'v
  virtual Doubt project(Spread v, double* out, Context& context) const = 0;
  // out[i] += L(samples[i], :) . w
  virtual void add_outputs(const double* w, IndexSpan samples, double* out,
                           Context& context) const = 0;
  // slots(r, first + c) = scales[r] L(samples[r], c) for c below `count`.
  virtual void write_rows(IndexSpan samples, Values scales, Index count, Index first,
                          RowSlots slots) const = 0;

  // At least u'Ku for the nearest u to v that sums to 0, given |project(v)|^2.
  double form_bound(double projected, Doubt doubt, double imbalance) const {
    return square(std::sqrt(projected + square(doubt.leftover)) +
                  (blur_ + 2 * imbalance) * doubt.reach);
  }
  // The same from below. Rounding can leave R indefinite, so its part can go either way.
  double least_form(double projected, Doubt doubt, double imbalance) const {
    const double root = std::sqrt(std::max(0.0, projected - square(doubt.leftover)));
    return square(std::max(0.0, root - (blur_ + 2 * imbalance) * doubt.reach));
  }
  // errors[i] += how far the uncentred outputs of w = weight project(v) may be from weight K v.
  virtual void add_errors(const double* w, double weight, Doubt doubt, double imbalance,
                          IndexSpan samples, double* errors) const = 0;

 protected:
  bool fine_ = true;
  double extrapolation_error_ = 0;
  double blur_ = 0;  // What `project` returns is off by at most this share of the reach.
};

using FactorPointer = std::shared_ptr<const Factor>;

// The leading rows and columns of L' diag(weights) M, for two factors that have histograms.
Vector cross_product(const Factor& left, const Factor& right, Spread weights, Index rows,
                     Index columns);

// A cheap guess at the rank of a kernel's factor. It is infinite if there can be none.
double expected_rank(const KernelView& view, Index kernel, const Plan& plan);

inline bool may_factor(const KernelView& view, Index kernel, const Plan& plan) {
  return expected_rank(view, kernel, plan) < kInfinity;
}

// Whether some kernels' factors take so little room to make that threads may each make one.
bool are_light(const KernelView& view, IndexSpan kernels, const Plan& plan);
// Null if the rank is too high and may not be truncated. The kernel must be semidefinite.
FactorPointer factor_of(const KernelView& view, Index kernel, Precision precision, const Plan& plan,
                        Context& context);

}  // namespace smkl::detail
