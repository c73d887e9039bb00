// The linear algebra of kernel ridge regression, on whole kernels or on their factors.
#pragma once

#include "machines/coefficients.hpp"
#include "machines/inner_problem.hpp"

namespace smkl::detail {

class RidgeSystem {
 public:
  virtual ~RidgeSystem() = default;

  // Sets up P, the inverse of K + diag(1 / costs) on vectors that sum to 0. False if that matrix
  // had to be shifted, as it is not positive definite there.
  virtual bool prepare(const Vector& weights, const Vector& costs) = 0;
  // For each vector, x <- P x.
  virtual void solve(std::vector<Vector>& vectors) = 0;

  // The d-vector summed over the coefficients, from above.
  virtual Vector forms(Coefficients coefficients) = 0;
  virtual std::vector<TrainingOutputs> outputs(Values weights, Coefficients coefficients) = 0;
  // K_j v for some kernels, up to a constant.
  virtual std::vector<Vector> products(IndexSpan kernels, Values v) = 0;
};

// `samples` are those of the view.
std::unique_ptr<RidgeSystem> ridge_on_kernels(const Setting& setting, const Indices& samples);
std::unique_ptr<RidgeSystem> ridge_on_factors(const Setting& setting, const Indices& samples);

}  // namespace smkl::detail
