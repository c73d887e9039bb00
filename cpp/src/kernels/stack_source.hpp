// Kernels that lie in memory as matrices.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

class StackSource final : public Source {
 public:
  // Checks only the shapes. `storage` is the memory behind the matrices, if the source owns it.
  explicit StackSource(std::vector<MatrixView> matrices, Buffer storage = {});

  void set_facts(Index kernel, KernelFacts facts) { facts_[kernel] = std::move(facts); }
  const std::vector<MatrixView>& matrices() const { return matrices_; }

  void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
               Context& context) const override;
  void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns, Outputs out,
                Context& context) const override;
  Vector quadratic_forms(Terms terms, IndexSpan samples, Values v, Context& context) const override;
  const double* stored_row(Index kernel, Index row) const override;
  double entry_cycles() const override { return 1; }

 private:
  void multiply_symmetric(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                          Outputs out, Context& context) const override;

  std::vector<MatrixView> matrices_;
  Buffer storage_;
};

}  // namespace smkl::detail
