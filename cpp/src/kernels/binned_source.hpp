// Kernels from features, of which some are binned. The others go to a FeatureSource.
#pragma once

#include <deque>

#include "kernels/binned_kernel.hpp"
#include "kernels/feature_source.hpp"

namespace smkl::detail {

// Each binned kernel is divided by its unit, which a view must put back.
class BinnedSource final : public Source {
 public:
  BinnedSource(const Features& x, const std::vector<Kernel>& kernels, const ColumnScaling& scaling,
               Holding holding, Context& context);

  const BinnedKernel* binned(Index kernel) const override { return binned_[kernel].get(); }
  Vector diagonal(Index kernel, IndexSpan samples) const override;

  void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
               Context& context) const override;
  void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns, Outputs out,
                Context& context) const override;
  Vector quadratic_forms(Terms terms, IndexSpan samples, Values v, Context& context) const override;
  double entry_cycles() const override { return others_ ? others_->entry_cycles() : 3; }
  Indices twins(Index kernel, IndexSpan samples) const override {
    return binned_[kernel] ? Source::twins(kernel, samples)
                           : others_->twins(places_[kernel], samples);
  }
  Line line(Index kernel, IndexSpan samples) const override {
    return binned_[kernel] ? Line() : others_->line(places_[kernel], samples);
  }

  void check_new(const Features& x) const override;
  void combine_new(Terms terms, const Features& x, Index begin, Index end, Columns& columns,
                   Outputs out, Context& context) const override;
  void stack_new(Terms terms, const Features& x, Columns& columns, double* out,
                 Context& context) const override;

 private:
  const BinnedColumn* column_for(const Features& x, Index position, const Bins* bins);
  // The positions of the terms that are not binned, and those terms as `others_` counts them.
  std::pair<Indices, std::vector<Term>> other_terms(Terms terms) const;
  // out[r] += the term between the grid's sample rows[r] and the columns
  void add_rows(Term term, const Grid& grid, IndexSpan rows, const Columns& columns, Outputs out,
                Context& context) const;

  Index n_columns_;
  std::deque<BinnedColumn> columns_;
  std::vector<std::unique_ptr<const BinnedKernel>> binned_;  // Null for the others,
  Indices places_;                                           // which have these places
  std::unique_ptr<const FeatureSource> others_;              // in this.
};

}  // namespace smkl::detail
