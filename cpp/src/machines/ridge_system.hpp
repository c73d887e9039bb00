// The linear algebra of kernel ridge regression, on whole kernels or on their factors.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

class RidgeSystem {
 public:
  virtual ~RidgeSystem() = default;

  // Sets up P, the inverse of K + diag(1 / costs) on vectors that sum to 0. That matrix is
  // shifted if it is not positive definite there.
  virtual void prepare(const Vector& weights, const Vector& costs) = 0;
  // For each vector, x <- P x: to rounding if the system is direct, and else to a few digits.
  virtual bool is_direct() const { return true; }
  virtual void solve(std::vector<Vector>& vectors) = 0;
  // The same, roughly, for a Hessian that only steers.
  virtual void estimate(std::vector<Vector>& vectors) { solve(vectors); }

  // The d-vector summed over the coefficients, from above.
  virtual Vector forms(Coefficients coefficients) = 0;
  virtual std::vector<TrainingOutputs> outputs(Values weights, Coefficients coefficients) = 0;
  // K v, as accurately as `solve` reads K.
  virtual std::vector<TrainingOutputs> steering_outputs(Values weights, Coefficients coefficients) {
    return outputs(weights, coefficients);
  }
  // K_j v for some kernels, up to a constant.
  virtual std::vector<Vector> products(IndexSpan kernels, Values v) = 0;
};

// `samples` are those of the view.
std::unique_ptr<RidgeSystem> ridge_on_kernels(const Setting& setting, const Indices& samples);
std::unique_ptr<RidgeSystem> ridge_on_factors(const Setting& setting, const Indices& samples);

}  // namespace smkl::detail
