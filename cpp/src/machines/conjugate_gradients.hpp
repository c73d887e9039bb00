// Kernel ridge regression without a factorisation of the kernel: conjugate gradients on vectors
// that sum to 0, preconditioned by the same regression on a few landmarks (Nystrom's
// approximation).
#pragma once

#include <optional>

#include "kernels/source.hpp"
#include "linalg/cholesky.hpp"

namespace smkl::detail {

class ConjugateGradients {
 public:
  // For the matrix K + diag(1 / costs), where K combines the terms on the samples.
  ConjugateGradients(const Source& source, Terms terms, Columns& samples, Vector costs,
                     Index n_landmarks, Context& context);

  // The x that sums to 0 and that the matrix maps to `side` plus a constant. `times` applies K.
  Vector solve(Vector side, const std::function<Vector(const Vector&)>& times) const;
  // The same for the landmarks' approximation of K.
  Vector estimate(Vector side) const;

 private:
  Vector costs_;
  Vector storage_;
  std::vector<double*> rows_;  // Of K, for each landmark; and then one of ones, for the intercept.
  Buffer factor_storage_;
  std::optional<Cholesky> factor_;
  Context& context_;
};

}  // namespace smkl::detail
