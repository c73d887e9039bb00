// The convex envelope of lambda |beta|^2 over sparse weights: lambda times the squared k-support
// norm (Argyriou, Foygel and Srebro, 2012). It is the perspective term of relaxation (14).
#pragma once

#include "relaxation/projection.hpp"

namespace smkl::detail {

// The penalty is piecewise quadratic. On the piece around some weights, the large ones count as
// squares and the small free ones are pooled: they count as their sum squared over the slots left.
class Penalty {
 public:
  // `weights[a]` belongs to `kernels[a]`; other kernels have none.
  Penalty(double lambda, const Restriction& restriction, IndexSpan kernels, Values weights);

  double value() const { return value_; }
  const Vector& gradient() const { return gradient_; }
  double curvature(Index a, Index b) const;
  bool same_piece(const Penalty& other) const { return pooled_ == other.pooled_; }

  // The indicators z at which the perspective term is least.
  const Vector& selection() const { return selection_; }

 private:
  double lambda_;
  std::vector<char> pooled_;
  double pooled_slots_ = 1;
  double value_ = 0;
  Vector gradient_;
  Vector selection_;
};

// The penalty of a full weight vector.
double penalty_of(double lambda, const Restriction& restriction, Values weights);

// The least point of x'Hx / 2 + linear . x plus the penalty, on the simplex, from the start x.
Vector minimize_penalized(Values hessian, Values linear, Vector x, double lambda,
                          const Restriction& restriction, IndexSpan kernels);

}  // namespace smkl::detail
