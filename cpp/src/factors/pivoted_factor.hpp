// The factor of any semidefinite kernel, by pivoted Cholesky on its distinct samples.
#pragma once

#include "factors/factor.hpp"

namespace smkl::detail {

class PivotedFactor final : public Factor {
 public:
  static FactorPointer of(const KernelView& view, Index kernel, Precision precision,
                          const Plan& plan, Context& context);
  PivotedFactor(Placement placement, FactorTable table, const KernelPart& rows, bool is_fine);

  const Vector& energies() const override { return table_.energies(); }
  const Vector& mean() const override { return table_.mean(); }
  const FactorTable* pivoted() const override { return &table_; }
  bool is_truncated() const override { return table_.leftovers().empty(); }
  double doubles() const override {
    return table_.doubles() + placement_.doubles() + real(std::ssize(radii_));
  }
  double cycles_per_pass(Index samples) const override {
    return table_.cycles_per_pass() + real(samples) * placement_.cycles_per_sample();
  }

  Doubt project(Spread v, double* out, Context& context) const override;
  void add_outputs(const double* w, IndexSpan samples, double* out,
                   Context& context) const override;
  void write_rows(IndexSpan samples, Values scales, Index count, Index first,
                  RowSlots slots) const override;
  void add_errors(const double* w, double weight, Doubt doubt, double imbalance, IndexSpan samples,
                  double* errors) const override;

 private:
  double turn_cells_into_powers();
  double radius(Index row) const { return radii_.empty() ? radius_ : radii_[row]; }

  Placement placement_;
  FactorTable table_;
  // No row of L, centred or not, is longer than its radius.
  Vector radii_;
  double radius_ = 0;
};

}  // namespace smkl::detail
