#include "losses/box_loss.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {
constexpr double kWorthStretching = 1e-11;  // A smaller charge is not worth a second pass.
}  // namespace

BoxLoss::BoxLoss(const Task& task) {
  require(kind_of(task.loss).has_kinks, "this solver does not take that loss");
  targets = task.targets;
  rise_weights = fall_weights = weights_of(task);
  if (task.loss == Loss::hinge) {
    set_classes(task);
  } else {
    epsilon = task.epsilon;
    set_tube();
  }
  total_range_ = sum(rise_weights) + sum(fall_weights);
}

void BoxLoss::set_classes(const Task& task) {
  const auto [negative, positive] = class_weights(task);
  for (Index i = 0; i < size(); ++i) (targets[i] > 0 ? fall_weights : rise_weights)[i] = 0;
  constant = positive > negative ? 1 : -1;
  constant_loss = 2 * std::min(positive, negative);
}

// The best constant is the weighted median of the tubes' edges.
void BoxLoss::set_tube() {
  std::vector<std::pair<double, double>> edges;
  for (Index i = 0; i < size(); ++i) {
    for (const double side : {-1.0, 1.0})
      edges.emplace_back(targets[i] + side * epsilon, rise_weights[i]);
  }
  auto edge = edges.begin();
  double left = sum(rise_weights);
  for (auto end = edges.end(); end - edge > 1;) {
    const auto middle = edge + (end - edge) / 2;
    std::nth_element(edge, middle, end);
    const double below = std::accumulate(
        edge, middle, 0.0, [](double total, const auto& some) { return total + some.second; });
    (below < left ? edge : end) = middle;
    left -= below < left ? below : 0;
  }
  offset = sum(targets) / real(size());
  constant = edge->first - offset;
  for (double& target : targets) target -= offset;
  for (Index i = 0; i < size(); ++i)
    constant_loss += rise_weights[i] * std::max(0.0, std::abs(targets[i] - constant) - epsilon);
  unit = std::sqrt(dot(targets, targets) / real(size()));
}

double BoxLoss::value(Values outputs, Context& context) const {
  return context.sum_over(size(), 4, [&](Index i) { return cost_of(i, targets[i] - outputs[i]); });
}

// Centring each kink on the last slopes is the augmented Lagrangian method, so the stages converge
// although the width stays positive.
Smoothing BoxLoss::smoothing(Values v, double width, Context& context) const {
  Smoothing smooth{width, AlignedVector(round_up(size(), simd::kPad))};
  context.for_each(size(), 10, [&](Index i) {
    smooth.targets[i] = targets[i] + (v[i] != 0 ? absolute(width) * v[i] / steepest_slope(i) : 0);
  });
  return smooth;
}

double BoxLoss::smoothing_gap(Values outputs, Values v, Context& context) const {
  return context.sum_over(size(), 5, [&](Index i) {
    const double residual = targets[i] - outputs[i];
    return cost_of(i, residual) + epsilon * std::abs(v[i]) - v[i] * residual;
  });
}

simd::LineSums BoxLoss::slopes(const Smoothing& smoothing, OutputLine line, double* v,
                               Context& context) const {
  return context.sum_in_parts(size(), 4, [&](Index begin, Index end) {
    return simd::ops().box_slopes({&smoothing.targets[begin], &lower[begin], &upper[begin], epsilon,
                                   1 / absolute(smoothing.width), end - begin},
                                  line.outputs + begin,
                                  line.direction != nullptr ? line.direction + begin : nullptr,
                                  line.step, v + begin);
  });
}

Vector BoxLoss::curvatures(const Smoothing& smoothing, Values v, Context& context) const {
  const double steepness = 1 / absolute(smoothing.width);
  Vector bends(size());
  context.for_each(size(), 10, [&](Index i) {
    const bool near_kink = std::min({v[i] - lower[i], upper[i] - v[i], std::abs(v[i])}) > 0;
    bends[i] = near_kink ? steepness * steepest_slope(i) : 0;
  });
  return bends;
}

// As if the slopes crossed their whole range over four spreads of the targets.
double BoxLoss::typical_curvature() const { return cost * total_range_ / absolute(4); }

Vector BoxLoss::constant_coefficients() const {
  Vector v(size());
  for (Index i = 0; i < size(); ++i) {
    if (targets[i] > constant + epsilon || lower[i] == 0) {
      v[i] = upper[i];
    } else if (targets[i] < constant - epsilon || upper[i] == 0) {
      v[i] = lower[i];
    }
  }
  balance(v);
  return v;
}

double BoxLoss::dual_value(Values v, double imbalance) const {
  const double size_of_terms = std::transform_reduce(
      v.begin(), v.end(), targets.begin(), 0.0, std::plus<>(),
      [&](double u, double target) { return std::abs(u) * (std::abs(target) + epsilon); });
  // One share of the sums' rounding is this value's own, and the others pay for the upper bound's.
  return linear_value(v) - (imbalance + real(3 * size() + 24) * kRoundoff) * size_of_terms;
}

// For any w and any feasible u, -u'Ku <= w'Kw - 2 u'Kw + sum_i defect[i] (u[i] - w[i])^2. That
// splits by sample, and each part is largest at an end of its box or at 0.
double BoxLoss::primal_value(Values v, const TrainingOutputs& outputs, double intercept,
                             Values defect) const {
  double needed_margin = 0;
  double as_computed = 0;
  const auto bound_for = [&](double stretch) {
    as_computed = 0;
    double total = 0;
    for (Index i = 0; i < size(); ++i) {
      const double w = stretch * v[i];
      const double error = outputs.errors.empty() ? 0 : stretch * outputs.errors[i];
      const double bend = defect.empty() ? 0 : defect[i] / 2;
      const double output = stretch * outputs.values[i];
      const double residual = targets[i] - output - stretch * intercept;
      const auto gain = [&](double u) {
        return u * residual + std::abs(u) * (error - epsilon) + bend * square(u - w);
      };
      total += (w * output + std::abs(w) * error) / 2 +
               std::max({gain(lower[i]), gain(0), gain(upper[i])});
      as_computed += w * output / 2 + cost_of(i, residual);
      if (w != 0) needed_margin = std::max(needed_margin, error + bend * (upper[i] - lower[i]));
    }
    return total;
  };
  // Under a hard margin C multiplies every doubt, and it is cheaper to clear the margin by that
  // much.
  const double plain = bound_for(1);
  const double own_value = as_computed;
  if (!(plain > own_value * (1 + kWorthStretching))) return plain;
  return std::max(own_value, std::min(plain, bound_for(1 + 2 * needed_margin)));
}

}  // namespace smkl::detail
