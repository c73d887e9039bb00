// A stored copy of some kernels in which all values of one pair of samples lie side by side. Tasks
// on scattered samples, such as pairs of classes, then read whole cache lines.
#pragma once

#include "kernels/view.hpp"

namespace smkl::detail {

class InterleavedSource final : public Source {
 public:
  InterleavedSource(const KernelView& view, std::vector<KernelFacts> facts, Context& context);

  void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
               Context& context) const override;
  void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns, Outputs out,
                Context& context) const override;
  Vector quadratic_forms(Terms terms, IndexSpan samples, Values v, Context& context) const override;
  double entry_cycles() const override { return 1; }

 private:
  const double* values_at(Index row, Index column) const {
    return storage_.data() + (row * n_samples() + column) * n_kernels();
  }

  Buffer storage_;
};

}  // namespace smkl::detail
