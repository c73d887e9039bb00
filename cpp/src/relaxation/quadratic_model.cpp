#include "relaxation/quadratic_model.hpp"

#include "linalg/quadratic_program.hpp"
#include "relaxation/penalty.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {
namespace {

constexpr Index kNewcomers = 8;
// On more kernels, gradient steps beat the active set, unless the condition number is above that.
constexpr Index kWidestActiveSet = 32;
constexpr double kWorstCondition = 1e4;
constexpr Index kTooWideToFactorize = 300;  // Whatever the condition.
constexpr double kStepsPerRootOfCondition = 6;

// Along the simplex, by the power method, with a margin.
double steepest_curvature(const Curvature& hessian) {
  Vector x(hessian.size());
  for (Index a = 0; a < hessian.size(); ++a) x[a] = uniform_of(0, a);
  const Vector ones(x.size(), 1.0);
  double length = 0;
  for (int round = 0; round < 12; ++round) {
    if (round > 0) x = hessian.times(x);
    add_scaled(-sum(x) / real(hessian.size()), ones, x);
    length = std::sqrt(dot(x, x));
    scale(x, 1 / (length + 1e-300));
  }
  return 1.2 * length;
}

}  // namespace

QuadraticModel::QuadraticModel(Oracle& oracle, const Evaluation& latest,
                               const Restriction& restriction)
    : n_kernels_(std::ssize(latest.weights)), kernels_(nonzeros(latest.weights)) {
  const Vector& d = latest.cut->d;
  const Indices idle =
      filtered(restriction.allowed(), [&](Index j) { return latest.weights[j] == 0; });
  for (const Index j : top(d, idle, std::max(kNewcomers, std::ssize(kernels_))))
    kernels_.push_back(j);
  center_ = gather(latest.weights, kernels_);
  hessian_ = oracle.hessian(kernels_);
  linear_ = hessian_.times(center_);
  add_scaled(0.5, gather(d, kernels_), linear_);
  scale(linear_, -1);
}

// Nesterov's method for a strongly convex function. Empty if it would be slow.
Vector QuadraticModel::minimizer_by_gradients(double lambda, double damping) const {
  const double steepest = steepest_curvature(hessian_) * (1 + damping) + 2 * lambda;
  const double condition = steepest / (2 * lambda);
  if (condition > kWorstCondition && hessian_.size() <= kTooWideToFactorize) return {};
  const double root = std::sqrt(std::min(condition, kWorstCondition));
  const Vector pull = hessian_.times(center_);
  Vector x = center_;
  Vector ahead = x;
  for (Index step = 0; real(step) < kStepsPerRootOfCondition * root; ++step) {
    Vector gradient = blend(pull, hessian_.times(ahead), 1 + damping);
    add_scaled(1, linear_, gradient);
    add_scaled(2 * lambda, ahead, gradient);
    add_scaled(-1 / steepest, gradient, ahead);
    Vector next = project_sparse_simplex(ahead, kUnlimited);
    ahead = blend(next, x, (1 - root) / (1 + root));
    x = std::move(next);
  }
  return scatter(x, kernels_, n_kernels_);
}

Vector QuadraticModel::minimizer(double lambda, const Restriction& restriction,
                                 double damping) const {
  const Indices kept =
      where(std::ssize(kernels_), [&](Index a) { return restriction.allows(kernels_[a]); });
  if (kept.empty()) return {};
  const Index size = std::ssize(kept);
  if (size > kWidestActiveSet && size == hessian_.size() && lambda > 0 && restriction.is_leaf()) {
    if (Vector found = minimizer_by_gradients(lambda, damping); !found.empty()) return found;
  }
  const Vector whole = hessian_.matrix();
  const Indices kernels = gather(kernels_, kept);
  Vector linear = gather(linear_, kept);
  Vector hessian;
  for (const Index a : kept) {
    for (const Index b : kept) hessian.push_back(whole[a * std::ssize(kernels_) + b]);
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
