#include "machines/variables.hpp"

namespace smkl::detail {

Variables Variables::subset(IndexSpan at) const {
  return {gather(x, at),     aligned(gather(gradient, at)), gather(lower, at),
          gather(upper, at), aligned(gather(diagonal, at)), epsilon};
}

Indices Variables::free() const {
  return where(size(), [&](Index i) { return is_free(i); });
}

Variables::Extremes Variables::extremes() const {
  Extremes found{simd::kBlocked, -simd::kBlocked};
  for (Index i = 0; i < size(); ++i) {
    found.lowest_rise = std::min(found.lowest_rise, gradient[i] + rise_cost(i));
    found.highest_fall = std::max(found.highest_fall, gradient[i] + fall_cost(i));
  }
  return found;
}

double Variables::level() const {
  const Indices inside = free();
  if (inside.empty()) {
    const auto [rise, fall] = extremes();
    return (rise + fall) / 2;
  }
  double mean = 0;
  for (const Index i : inside) mean += (gradient[i] + rise_cost(i)) / real(std::ssize(inside));
  return mean;
}

double Variables::gap() const {
  const double middle = level();
  double total = 0;
  for (Index i = 0; i < size(); ++i) {
    const double residual = middle - gradient[i];
    const double excess = std::abs(residual) - epsilon;
    total += epsilon * std::abs(x[i]) - x[i] * residual;
    if (excess > 0) total += excess * (residual > 0 ? upper[i] : -lower[i]);
  }
  return total;
}

std::pair<Indices, bool> Variables::working_set(Index limit) const {
  const double middle = level();
  Vector score(size());
  Indices sides[2][2];  // By whether the variable is free, then by whether it would rise.
  for (Index i = 0; i < size(); ++i) {
    const double rise = middle - gradient[i] - rise_cost(i);
    const double fall = gradient[i] + fall_cost(i) - middle;
    score[i] = std::max(rise, fall);
    sides[is_free(i) ? 1 : 0][rise > fall ? 1 : 0].push_back(i);
  }

  Indices chosen;
  const auto take = [&](const Indices& side, Index count) {
    for (const Index i : top(score, side, count)) chosen.push_back(i);
  };
  const Index n_free = std::ssize(sides[1][0]) + std::ssize(sides[1][1]);
  const auto violators = [&](const Indices& side) {
    return 1 + std::ranges::count_if(side, [&](Index i) { return score[i] > 0; });
  };
  // Those that nearly violate get only the room that is left over.
  const Index spare =
      std::max<Index>(0, limit - n_free - violators(sides[0][0]) - violators(sides[0][1])) / 2;
  const auto wanted = [&](const Indices& side) {
    return std::min(std::ssize(side),
                    violators(side) + std::min(spare, violators(side) / 2 + n_free / 20));
  };
  constexpr Index kNewcomers = 1024;  // Beside half as many as are free.
  const Index newcomers =
      std::max<Index>(2, std::min(kNewcomers + n_free / 2, std::max(limit - n_free, limit / 6)));
  take(sides[0][0],
       std::min(wanted(sides[0][0]), std::max(newcomers / 2, newcomers - wanted(sides[0][1]))));
  take(sides[0][1], std::min(wanted(sides[0][1]), newcomers - std::ssize(chosen)));
  const Index room = limit - std::ssize(chosen);
  take(sides[1][0], std::max(room / 2, room - std::ssize(sides[1][1])));
  take(sides[1][1], limit - std::ssize(chosen));
  std::sort(chosen.begin(), chosen.end());
  return {chosen, std::ssize(chosen) < n_free + wanted(sides[0][0]) + wanted(sides[0][1])};
}

}  // namespace smkl::detail
