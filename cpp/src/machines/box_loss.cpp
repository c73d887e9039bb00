#include "machines/box_loss.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {
constexpr double kWorthStretching = 1e-11;  // A smaller charge is not worth a second pass.
constexpr double kClearlyWorse = 1e-3;      // As a share of the constant's value.
}  // namespace

BoxLoss hinge_loss(const Task& task) {
  BoxLoss loss{task.targets, weights_of(task), weights_of(task)};
  for (Index i = 0; i < loss.size(); ++i) {
    require(std::abs(task.targets[i]) == 1, "class targets must be -1 or +1, not ",
            task.targets[i]);
    (task.targets[i] > 0 ? loss.fall_weights : loss.rise_weights)[i] = 0;
  }
  const double positive = sum(loss.rise_weights);
  const double negative = sum(loss.fall_weights);
  require(positive > 0 && negative > 0, "only one class has samples with weight");
  loss.constant = positive > negative ? 1 : -1;
  loss.constant_loss = 2 * std::min(positive, negative);
  return loss;
}

BoxLoss tube_loss(const Task& task) {
  BoxLoss loss{task.targets, weights_of(task), weights_of(task), task.epsilon};
  // The best constant is the weighted median of the tubes' edges.
  std::vector<std::pair<double, double>> edges;
  for (Index i = 0; i < loss.size(); ++i) {
    for (const double side : {-1.0, 1.0})
      edges.emplace_back(task.targets[i] + side * task.epsilon, loss.rise_weights[i]);
  }
  auto edge = edges.begin();
  double left = sum(loss.rise_weights);
  for (auto end = edges.end(); end - edge > 1;) {
    const auto middle = edge + (end - edge) / 2;
    std::nth_element(edge, middle, end);
    const double below = std::accumulate(
        edge, middle, 0.0, [](double total, const auto& some) { return total + some.second; });
    (below < left ? edge : end) = middle;
    left -= below < left ? below : 0;
  }
  loss.offset = sum(task.targets) / real(loss.size());
  loss.constant = edge->first - loss.offset;
  for (double& target : loss.targets) target -= loss.offset;
  for (Index i = 0; i < loss.size(); ++i)
    loss.constant_loss += loss.rise_weights[i] *
                          std::max(0.0, std::abs(loss.targets[i] - loss.constant) - task.epsilon);
  loss.unit = std::sqrt(dot(loss.targets, loss.targets) / real(loss.size()));
  return loss;
}

void BoxLoss::set_cost(double C) {
  cost = C;
  upper = rise_weights;
  lower = fall_weights;
  for (double& bound : upper) bound = bound > 0 ? C * bound : 0;
  for (double& bound : lower) bound = bound > 0 ? -C * bound : 0;
}

Vector BoxLoss::clamped(Vector v) const {
  for (Index i = 0; i < size(); ++i) v[i] = std::clamp(v[i], lower[i], upper[i]);
  return v;
}

Vector BoxLoss::even_coefficients() const {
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

double BoxLoss::proved_linear_value(Values v, double imbalance) const {
  const double size_of_terms = std::transform_reduce(
      v.begin(), v.end(), targets.begin(), 0.0, std::plus<>(),
      [&](double u, double target) { return std::abs(u) * (std::abs(target) + epsilon); });
  // One share of the sums' rounding is this value's own, and the others pay for the upper bound's.
  return linear_value(v) - (imbalance + real(3 * size() + 24) * kRoundoff) * size_of_terms;
}

// For any w and any feasible u, -u'Ku <= w'Kw - 2 u'Kw + sum_i defect[i] (u[i] - w[i])^2. That
// splits by sample, and each part is largest at an end of its box or at 0.
double BoxLoss::upper_bound(Values v, const TrainingOutputs& outputs, double intercept,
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

TaskSolution BoxLoss::solution(Values weights, double intercept, Status status, Cut cut,
                               const TrainingOutputs& outputs) const {
  const Vector& v = cut.coefficients[0];
  const double primal = upper_bound(v, outputs, intercept);
  double plain_gap = dot(v, outputs.values) - linear_value(v);
  for (Index i = 0; i < size(); ++i)
    plain_gap += cost_of(i, targets[i] - outputs.values[i] - intercept);
  const double rounding = std::max(0.0, primal - cut.at(weights) - plain_gap);
  return {std::move(cut), {{offset + intercept}}, primal, rounding, status};
}

void BoxLoss::prefer_constant(TaskSolution& solution) const {
  const double value = constant_value();
  const bool converged =
      solution.status == Status::converged && solution.rounding <= kClearlyWorse * value;
  if (solution.primal <= value * (converged ? 1 + kClearlyWorse : 1)) return;
  solution.primal = value;
  solution.intercepts = {{offset + constant, true}};
}

}  // namespace smkl::detail
