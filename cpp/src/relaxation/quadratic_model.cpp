#include "relaxation/quadratic_model.hpp"

#include "linalg/quadratic_program.hpp"
#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

constexpr Index kNewcomers = 8;
constexpr Index kMaxPieces = 20;

Vector times(Values matrix, Values x) {
  const Index n = std::ssize(x);
  Vector product(n);
  for (Index a = 0; a < n; ++a) product[a] = dot(x, matrix.subspan(a * n, n));
  return product;
}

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

// Newton's method over the pieces of the penalty: minimise on the current piece, then search along
// the way there.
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

  const auto penalty_at = [&](Values weights) {
    return Penalty(lambda, restriction, kernels, weights);
  };
  for (Index round = 0; round < kMaxPieces; ++round) {
    const Penalty piece = penalty_at(x);
    Vector curved = hessian;
    for (Index at = 0; at < size * size; ++at) curved[at] += piece.curvature(at / size, at % size);
    const Vector target = minimize_quadratic(curved, linear, x, Total::fixed);
    if (lambda == 0 || penalty_at(target).same_piece(piece)) {
      x = target;
      break;
    }
    Vector direction = target;
    add_scaled(-1, x, direction);
    const Vector bent = times(hessian, direction);
    const double start = dot(bent, x) + dot(linear, direction);
    const double curvature = dot(bent, direction);
    const auto rising = [&](double share) {
      return start + share * curvature +
                 dot(penalty_at(blend(x, target, share)).gradient(), direction) >
             0;
    };
    double low = 0;
    double high = 1;
    for (int halving = rising(1) ? 0 : 12; halving < 12; ++halving) {
      const double middle = (low + high) / 2;
      (rising(middle) ? high : low) = middle;
    }
    x = blend(x, target, high);
    if (high * high * dot(direction, direction) < 1e-14) break;
  }
  scale(x, 1 / sum(x));
  return scatter(x, kernels, n_kernels_);
}

}  // namespace smkl::detail
