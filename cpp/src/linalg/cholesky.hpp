// A = U'U for large matrices. Eigen's factorisation is tied to the instruction set of the build;
// this one uses the set chosen at run time, and threads.
#pragma once

#include "runtime/context.hpp"

namespace smkl::detail {

class Cholesky {
 public:
  Cholesky(Index n, Buffer& storage);

  // Fill the entries on and right of the diagonal, then call factorize.
  double* row(Index i) const { return rows_[i]; }
  std::span<double* const> rows() const { return {rows_.data(), std::size_t(n_)}; }

  // False if the matrix is not positive definite.
  bool factorize(Context& context);
  // Calls fill(share) with ever larger shares of a shift, until that works. False if it took any.
  bool factorize_shifted(const std::function<void(double share)>& fill, Context& context);

  // x <- inverse(U') x for each of several vectors, in one read of the factor.
  void forward(std::span<Vector> vectors) const;
  // x <- inverse(U) x
  void backward(Vector& x) const;
  // x <- inverse(A) x
  void solve(Vector& x) const;

  // Replaces row and column k of A by those of the identity, in O(n^2).
  void drop(Index k);

 private:
  Index stride(Index i) const;
  void pad();
  bool factorize_tile(Index first);
  bool finish_chunk(Index first, Index last, Index left, Index right);
  void subtract_panel(Index first, Context& context);

  Index n_;
  Index padded_;
  Index sliver_;
  double* packed_;  // The latest panel, as simd::PackedRows.
  std::vector<double*> rows_;
};

}  // namespace smkl::detail
