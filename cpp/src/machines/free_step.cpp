#include "machines/free_step.hpp"

#include "linalg/cholesky.hpp"

namespace smkl::detail {
namespace {

// Makes low-rank kernels factorisable. Along their flat directions the step then runs to a bound.
constexpr double kRidge = 1e-11;
// A pivot within this many ridges marks a flat direction.
constexpr double kFlat = 1e4;

// The step p with (K + ridge) p = -(slope + level) and sum(p) = 0, over the moving variables.
Vector constrained_step(const Cholesky& factor, Values slope, Values moving, double& level) {
  Vector sides[2] = {Vector(slope.begin(), slope.end()), Vector(moving.begin(), moving.end())};
  factor.forward(sides);
  level = -dot(sides[0], sides[1]) / dot(sides[1], sides[1]);
  Vector step = std::move(sides[0]);
  add_scaled(level, sides[1], step);
  factor.backward(step);
  scale(step, -1);
  add_scaled(-sum(step) / sum(moving), moving, step);
  return step;
}

}  // namespace

NewtonPoint newton_point(const Variables& state, const RowCache& rows, IndexSpan free,
                         double cycles, Buffer& storage, Context& context) {
  const Index size = std::ssize(free);
  Vector x = gather(state.x, free);
  Vector slope(size);
  Vector ridge(size);
  Cholesky factor(size, storage);
  for (Index a = 0; a < size; ++a) {
    const double* row = rows[free[a]];
    for (Index b = a; b < size; ++b) factor.row(a)[b] = row[free[b]];
    ridge[a] = kRidge * std::abs(row[free[a]]) + 1e-100;
    factor.row(a)[a] += ridge[a];
    slope[a] = state.gradient[free[a]] + state.rise_cost(free[a]);
  }
  if (!factor.factorize(context)) return {x, size};
  Index rank = 0;
  for (Index a = 0; a < size; ++a) rank += square(factor.row(a)[a]) > kFlat * ridge[a] ? 1 : 0;
  if (worth_splitting(size, rank)) return {{}, rank};

  Vector moving(size, 1.0);
  add_scaled(-sum(slope) / real(size), moving, slope);
  const auto limit = [&](Index a, double step) {
    return step > 0 ? state.ceiling(free[a]) : state.floor(free[a]);
  };
  for (Index left = size; left > 1 && cycles > 0; --left) {
    context.poll();
    cycles -= square(real(size)) / 4;
    double level = 0;
    const Vector step = constrained_step(factor, slope, moving, level);
    if (!std::isfinite(sum(step))) break;
    double length = 1;
    Index blocker = -1;
    for (const Index a : nonzeros(step)) {
      const double room = (limit(a, step[a]) - x[a]) / step[a];
      if (room < length) std::tie(length, blocker) = std::pair(room, a);
    }
    for (const Index a : nonzeros(moving)) {
      x[a] = std::clamp(x[a] + length * step[a], state.floor(free[a]), state.ceiling(free[a]));
      slope[a] = (1 - length) * (slope[a] + level) - length * ridge[a] * step[a];
    }
    if (blocker < 0) break;
    x[blocker] = limit(blocker, step[blocker]);
    moving[blocker] = slope[blocker] = 0;
    factor.drop(blocker);
  }
  return {x, rank};
}

}  // namespace smkl::detail
