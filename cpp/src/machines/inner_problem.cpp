#include "machines/inner_problem.hpp"

#include "linalg/root.hpp"

namespace smkl::detail {
namespace {
constexpr double kClearlyWorse = 1e-3;  // As a share of the constant's value.
}  // namespace

double without_allowances(const LossFunction& loss, Values v, const TrainingOutputs& outputs,
                          double intercept, Context& context) {
  Vector shifted = outputs.values;
  for (double& output : shifted) output += intercept;
  return dot(v, outputs.values) + loss.value(shifted, context);
}

TaskSolution solution_of(const LossFunction& loss, Values weights, double intercept, Status status,
                         Cut cut, const TrainingOutputs& outputs, Context& context) {
  const Vector& v = cut.coefficients[0];
  const double primal = loss.primal_value(v, outputs, intercept, {});
  const double allowances =
      primal + dot(weights, cut.d) / 2 - without_allowances(loss, v, outputs, intercept, context);
  return {std::move(cut), {{loss.offset + intercept}}, primal, std::max(0.0, allowances), status};
}

void prefer_constant(std::span<const LossFunction* const> losses, TaskSolution& solution) {
  double value = 0;
  for (const LossFunction* loss : losses) value += loss->constant_value();
  const bool converged =
      solution.status == Status::converged && solution.rounding <= kClearlyWorse * value;
  if (solution.primal <= value * (converged ? 1 + kClearlyWorse : 1)) return;
  solution.primal = value;
  solution.intercepts.clear();
  for (const LossFunction* loss : losses)
    solution.intercepts.push_back({loss->offset + loss->constant, true});
}

double intercept_step(const LossFunction& loss, const Smoothing& smoothing,
                      const AlignedVector& outputs, double tolerance, AlignedVector& slopes,
                      Context& context) {
  const auto imbalance = [&](double step) {
    const simd::LineSums sums =
        loss.slopes(smoothing, {outputs.data(), nullptr, step}, slopes.data(), context);
    return std::pair(-sums.pull, sums.curvature);
  };
  const double stride =
      (smoothing.width > 0 ? smoothing.width : 1) * (loss.unit > 0 ? loss.unit : 1);
  return find_root(imbalance, 0, -kInfinity, kInfinity, tolerance, stride);
}

}  // namespace smkl::detail
