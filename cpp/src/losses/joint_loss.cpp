#include "losses/joint_loss.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/root.hpp"

namespace smkl::detail {
namespace {

constexpr Index kMostInterceptSteps = 40;

void shift(Fitted& own_fit, double step, Context& context) {
  own_fit.intercept += step;
  context.for_each(std::ssize(own_fit.outputs), 2, [&](Index i) { own_fit.outputs[i] += step; });
}

}  // namespace

Fitted::Fitted(Values values, double constant)
    : intercept(constant),
      outputs(round_up(std::ssize(values), simd::kPad), constant),
      direction(outputs.size()),
      slopes(outputs.size()) {
  add_scaled(1, values.data(), outputs.data(), std::ssize(values));
}

std::vector<JointLoss> JointLoss::of(std::span<const PosedTask> tasks) {
  const Index count = tasks[0].loss->coupling != nullptr ? std::ssize(tasks) : 1;
  std::vector<JointLoss> sets;
  for (Index first = 0; first < std::ssize(tasks); first += count)
    sets.push_back({tasks, first, count});
  return sets;
}

void JointLoss::find_rivals(std::span<Fitted> fitted, double step, Context& context) const {
  if (coupling() == nullptr) return;
  for (Fitted& own_fit : fitted) own_fit.smoothing.rivals.resize(own_fit.outputs.size());
  context.in_parts((*this)[0].size(), 50 * real(size()), [&](Index begin, Index end) {
    Vector outputs(size());
    Vector rivals(size());
    for (Index i = begin; i < end; ++i) {
      for (Index t = 0; t < size(); ++t)
        outputs[t] = fitted[t].outputs[i] + step * fitted[t].direction[i];
      coupling()->rivals(outputs, rivals);
      for (Index t = 0; t < size(); ++t) fitted[t].smoothing.rivals[i] = rivals[t];
    }
    return 0;
  });
}

simd::LineSums JointLoss::along(std::span<Fitted> fitted, double step, Context& context) const {
  find_rivals(fitted, step, context);
  simd::LineSums total{};
  for (Index t = 0; t < size(); ++t) {
    Fitted& own = fitted[t];
    const simd::LineSums sums =
        (*this)[t].slopes(own.smoothing, {own.outputs.data(), own.direction.data(), step},
                          own.slopes.data(), context);
    total = {total.pull + sums.pull, total.curvature + sums.curvature};
  }
  return total;
}

// Newton's step. A shift of all intercepts changes nothing, so each row of the Hessian sums to 0.
Vector JointLoss::intercept_steps(std::span<const Fitted> fitted, Values imbalances,
                                  Context& context) const {
  std::vector<Vector> factors(size());
  for (Index t = 0; t < size(); ++t)
    factors[t] = coupling()->cross_factors((*this)[t], fitted[t].slopes);
  Buffer storage;
  Cholesky hessian(size(), storage);
  hessian.factorize_shifted(
      [&](double share) {
        Vector diagonal(size(), 1e-200);
        for (Index a = 0; a < size(); ++a) {
          for (Index b = a + 1; b < size(); ++b) {
            const double entry = hessian.row(a)[b] = -dot(factors[a], factors[b]);
            diagonal[a] -= entry;
            diagonal[b] -= entry;
          }
          hessian.row(a)[a] = (1 + 1e-9 + share) * diagonal[a];
        }
      },
      context);
  Vector steps(imbalances.begin(), imbalances.end());
  hessian.solve(steps);
  const double mean = sum(steps) / real(size());
  for (double& step : steps) step -= mean;
  return steps;
}

void JointLoss::settle(std::span<Fitted> fitted, double tolerance, Context& context) const {
  if (coupling() == nullptr) {
    const LossFunction& loss = (*this)[0];
    Fitted& only = fitted[0];
    const auto imbalance = [&](double step) {
      const simd::LineSums sums = loss.slopes(only.smoothing, {only.outputs.data(), nullptr, step},
                                              only.slopes.data(), context);
      return std::pair(-sums.pull, sums.curvature);
    };
    if (!loss.is_separable()) return void(imbalance(0));
    const double width = only.smoothing.width > 0 ? only.smoothing.width : 1;
    return shift(only,
                 find_root(imbalance, 0, -kInfinity, kInfinity, tolerance,
                           width * (loss.unit > 0 ? loss.unit : 1)),
                 context);
  }
  for (Index round = 0;; ++round) {
    along(fitted, 0, context);
    Vector imbalances;
    for (const Fitted& own_fit : fitted) imbalances.push_back(sum(own_fit.slopes));
    if (!(length_of(imbalances) > real(size()) * tolerance) || round == kMostInterceptSteps) return;
    const Vector steps = intercept_steps(fitted, imbalances, context);
    // The curvature holds for about a unit of the outputs.
    const double length = std::max(1.0, length_of(steps) / 2);
    if (!std::isfinite(sum(steps))) return;
    for (Index t = 0; t < size(); ++t) shift(fitted[t], steps[t] / length, context);
  }
}

double JointLoss::value(std::span<const Fitted> fitted, Context& context) const {
  if (coupling() == nullptr) return (*this)[0].value(fitted[0].outputs, context);
  double total = 0;
  for (Index t = 0; t < size(); ++t) {
    AlignedVector leads = fitted[t].outputs;
    add_scaled(-1, fitted[t].smoothing.rivals, leads);
    total += (*this)[t].value(leads, context);
  }
  return total;
}

void JointLoss::make_feasible(std::span<Vector> coefficients) const {
  if (coupling() != nullptr) return coupling()->make_feasible(tasks_, coefficients);
  (*this)[0].make_feasible(coefficients[0]);
}

double JointLoss::primal_value(std::span<const Vector> coefficients,
                               std::span<TrainingOutputs> outputs, Values intercepts,
                               Values defect) const {
  const Index n = coupling() != nullptr ? (*this)[0].size() : 0;
  for (TrainingOutputs& own : outputs) own.rivals.resize(n);
  Vector row(size());
  Vector rivals(size());
  for (Index i = 0; i < n; ++i) {
    double error = 0;
    double rounding = 0;
    for (Index t = 0; t < size(); ++t) {
      row[t] = outputs[t].values[i] + intercepts[t];
      const double terms =
          std::abs(outputs[t].values[i]) + std::abs(intercepts[t]) + square(real(size()));
      error = std::max(error, outputs[t].errors[i]);
      rounding = std::max(rounding, 16 * kRoundoff * terms);
    }
    coupling()->rivals(row, rivals);
    for (Index t = 0; t < size(); ++t) outputs[t].rivals[i] = {rivals[t], error, rounding};
  }
  Vector parts(size());
  for (Index t = 0; t < size(); ++t)
    parts[t] = (*this)[t].primal_value(coefficients[t], outputs[t], intercepts[t], defect);
  return exact_sum(parts);
}

}  // namespace smkl::detail
