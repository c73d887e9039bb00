// The second-order model of SVM(beta) around an evaluation, which proposes the next weights.
#pragma once

#include "machines/oracle.hpp"
#include "relaxation/projection.hpp"

namespace smkl::detail {

class QuadraticModel {
 public:
  // `latest` must be the oracle's last evaluation. The model covers the kernels with weight and the
  // most promising of the others.
  QuadraticModel(Oracle& oracle, const Evaluation& latest, const Restriction& restriction);

  // The weights that minimise the model plus the penalty. The restriction may differ from the
  // model's own. Empty if it allows none of the model's kernels. `damping` inflates the Hessian's
  // diagonal by that share, which shortens the step.
  Vector minimizer(double lambda, const Restriction& restriction, double damping) const;

 private:
  Vector minimizer_by_gradients(double lambda, double damping) const;

  Index n_kernels_;
  Indices kernels_;
  Vector center_;
  Curvature hessian_;
  Vector linear_;  // The model is beta' hessian beta / 2 + linear . beta, plus a constant.
};

}  // namespace smkl::detail
