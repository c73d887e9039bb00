#include "relaxation/quadratic_model.hpp"

#include "linalg/quadratic_program.hpp"
#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

constexpr Index kNewcomers = 8;
}  // namespace

QuadraticModel::QuadraticModel(Oracle& oracle, const Evaluation& latest,
                               const Restriction& restriction)
    : n_kernels_(std::ssize(latest.weights)), kernels_(nonzeros(latest.weights)) {
  const Vector& d = latest.cut->d;
  Indices idle = restriction.allowed();
  std::erase_if(idle, [&](Index j) { return latest.weights[j] != 0; });
  for (const Index j : top(d, idle, std::max(kNewcomers, std::ssize(kernels_))))
    kernels_.push_back(j);
  center_ = gather(latest.weights, kernels_);
  hessian_ = oracle.hessian(kernels_);
  linear_ = times(hessian_, center_);
  add_scaled(0.5, gather(d, kernels_), linear_);
  scale(linear_, -1);
}

Vector QuadraticModel::minimizer(double lambda, const Restriction& restriction,
                                 double damping) const {
  Indices kept = range(std::ssize(kernels_));
  std::erase_if(kept, [&](Index a) { return !restriction.allows(kernels_[a]); });
  if (kept.empty()) return {};
  const Index size = std::ssize(kept);
  const Indices kernels = gather(kernels_, kept);
  Vector linear = gather(linear_, kept);
  Vector hessian;
  for (const Index a : kept) {
    for (const Index b : kept) hessian.push_back(hessian_[a * std::ssize(kernels_) + b]);
  }
  Vector x = gather(center_, kept);
  for (Index a = 0; a < size; ++a) {
    const double extra = damping * hessian[a * size + a];
    hessian[a * size + a] += extra;
    linear[a] -= extra * x[a];
  }
  if (sum(x) == 0) x[0] = 1;
  scale(x, 1 / sum(x));

  return scatter(minimize_penalized(hessian, linear, x, lambda, restriction, kernels), kernels,
                 n_kernels_);
}

}  // namespace smkl::detail
