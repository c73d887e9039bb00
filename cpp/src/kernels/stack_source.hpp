// Kernels that lie in memory as matrices.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

class StackSource final : public Source {
 public:
  // Checks only the shapes. `storage` is the memory behind the matrices, if the source owns it.
  explicit StackSource(std::vector<MatrixView> matrices, Buffer storage = {});

  // Until this is called, `diagonal` holds zeros.
  void read_diagonals();
  void set_definiteness(Index kernel, Definiteness known) { definiteness_[kernel] = known; }
  const std::vector<MatrixView>& matrices() const { return matrices_; }

  void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
               Context& context) const override;
  void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns, Outputs out,
                Context& context) const override;
  Vector quadratic_forms(Terms terms, IndexSpan samples, Values v, Context& context) const override;
  const double* stored_row(Index kernel, Index row) const override;
  double entry_cycles() const override { return 1; }

 private:
  std::vector<MatrixView> matrices_;
  Buffer storage_;
};

}  // namespace smkl::detail
