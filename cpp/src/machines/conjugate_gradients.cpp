#include "machines/conjugate_gradients.hpp"

#include "linalg/symmetric.hpp"

namespace smkl::detail {
namespace {
// Newton's method calls again for the rest, so a solve ends once its squared residual is this
// share.
constexpr double kResidualLeft = 1e-4;
constexpr Index kMostIterations = 300;
}  // namespace

// With the rows A and W = diag(costs), the estimate is W (x - A'z), where z solves
// (A W A' + K among the landmarks) z = A W x.
ConjugateGradients::ConjugateGradients(const Source& source, Terms terms, Columns& samples,
                                       Vector costs, Index n_landmarks, Context& context)
    : costs_(std::move(costs)), context_(context) {
  const Index n = samples.size();
  const Indices landmarks = spaced(range(n), n_landmarks);
  const Index size = std::ssize(landmarks);
  storage_.assign((size + 1) * n, 1.0);
  rows_ = rows_of(storage_.data(), size + 1, n);
  source.combine(terms, gather(samples.ids, landmarks), samples, Outputs(rows_).first(size),
                 Part::whole, context);
  Vector roots = costs_;
  for (double& root : roots) root = std::sqrt(root);
  Gram gram;
  gram.compute(
      n, size + 1,
      [&](Index first, Index count, RowSlots slot) {
        for (Index a = 0; a <= size; ++a) {
          for (Index r = 0; r < count; ++r) slot(r, a) = roots[first + r] * rows_[a][first + r];
        }
      },
      context);
  Cholesky& factor = factor_.emplace(size + 1, factor_storage_);
  factor.factorize_shifted(
      [&](double share) {
        for (Index a = 0; a <= size; ++a) {
          for (Index b = a; b <= size; ++b)
            factor.row(a)[b] = gram.row(a)[b] + (b < size ? rows_[a][landmarks[b]] : 0);
          // Landmarks can be alike, and a little ridge also keeps rounding from mattering.
          const double size_of_row = gram.row(a)[a] + std::abs(factor.row(a)[a]) + 1e-200;
          if (a < size) factor.row(a)[a] += (share + real(n * size) * kRoundoff) * size_of_row;
        }
      },
      context);
}

Vector ConjugateGradients::estimate(Vector side) const {
  const Index n = std::ssize(side);
  Vector x(n);
  for (Index i = 0; i < n; ++i) x[i] = costs_[i] * side[i];
  Vector z(rows_.size());
  simd::ops().f64.dot(rows_.data(), std::ssize(z), x.data(), n, z.data());
  factor_.value().solve(z);
  scale(z, -1);
  simd::ops().f64.add(rows_.data(), z.data(), std::ssize(z), side.data(), n);
  const double mean = dot(costs_, side) / sum(costs_);
  for (Index i = 0; i < n; ++i) x[i] = costs_[i] * (side[i] - mean);
  return x;
}

Vector ConjugateGradients::solve(Vector side,
                                 const std::function<Vector(const Vector&)>& times) const {
  const Index n = std::ssize(side);
  const auto centre_and_measure = [&] {
    const double mean = dot(costs_, side) / sum(costs_);
    double squares = 0;
    for (Index i = 0; i < n; ++i) squares += costs_[i] * square(side[i] -= mean);
    return squares;
  };
  const double enough = kResidualLeft * centre_and_measure();
  Vector x(n);
  Vector direction(n);
  double last_pull = kInfinity;
  for (Index iteration = 0; iteration < kMostIterations; ++iteration) {
    context_.poll();
    const Vector guess = estimate(side);
    const double pull = dot(guess, side);
    scale(direction, pull / last_pull);
    add_scaled(1, guess, direction);
    Vector image = times(direction);
    for (Index i = 0; i < n; ++i) image[i] += direction[i] / costs_[i];
    const double step = pull / dot(direction, image);
    if (!(pull > 0 && step > 0 && step < kInfinity)) break;
    add_scaled(step, direction, x);
    add_scaled(-step, image, side);
    last_pull = pull;
    if (centre_and_measure() <= enough) break;
  }
  return x;
}

}  // namespace smkl::detail
