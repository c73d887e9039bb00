#include "machines/newton_problem.hpp"

#include "machines/newton.hpp"

namespace smkl::detail {
namespace {

constexpr double kColdWidth = 2;
constexpr double kWarmWidth = 0.1;
// A solve gives up after so many steps in all, or in a row that do not narrow the gap.
constexpr Index kMaxSteps = 300;
constexpr Index kMaxIdleSteps = 30;
constexpr double kShareOfTol = 0.1;  // The relative gap that stands in for a tol on the conditions.

class NewtonProblem final : public InnerProblem {
 public:
  NewtonProblem(const Task& task, const Setting& setting)
      : task_(task, setting.view.n_samples(), setting.C),
        factors_(setting.factors),
        context_(setting.context) {}

  void set_cost(double C) override {
    if (C < task_.loss.cost) start_ = {};
    task_.set_cost(C);
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    const bool cold = start_.coefficients.empty();
    if (cold) start_ = {{}, task_.loss.constant, task_.even_coefficients()};
    for (Index j = 0; j < std::ssize(start_.weights); ++j) {
      if (weights[j] == 0) start_.weights[j].clear();
    }
    Newton& newton = newton_.emplace(std::span(&task_, 1), factors_, NewtonState{weights, {start_}},
                                     nullptr, cold ? kColdWidth : kWarmWidth, context_);
    const double wanted = std::min(accuracy.relative_gap, kShareOfTol * accuracy.tol);
    TaskSolution best;
    double least_gap = kInfinity;
    Status status = Status::stalled;
    for (Index step = 0, idle = 0; step < kMaxSteps && idle < kMaxIdleSteps; ++step, ++idle) {
      Cut cut = newton.cut().first;
      const double dual = cut.at(weights);
      const double allowed = wanted * std::abs(dual);
      const bool late = accuracy.timed && context_.out_of_time();
      // The model of the coefficients trails that of w, so it is not worth a look before.
      if (step == 0 ||
          newton.primal() - dual < std::min(least_gap, 10 * allowed + 2 * best.rounding) ||
          dual >= accuracy.enough || late) {
        TaskSolution latest = assess(weights, std::move(cut), newton.machine(0));
        if (latest.primal - dual < 0.9 * least_gap) idle = 0;
        if (step == 0 || latest.primal - dual < least_gap || dual >= accuracy.enough) {
          least_gap = latest.primal - dual;
          best = std::move(latest);
        }
      } else if (least_gap > 100 * allowed && newton.primal() - dual > 10 * allowed) {
        idle = std::min<Index>(idle, kMaxIdleSteps - 2);
      }
      if (least_gap - best.rounding <= std::max(allowed - best.rounding, allowed / 4) ||
          dual >= accuracy.enough)
        status = Status::converged;
      if (late && status != Status::converged) status = Status::time_limit;
      if (status != Status::stalled || !newton.advance(newton.primal() - allowed / 4)) break;
    }
    start_ = newton.machine(0).state();
    best.status = status;
    task_.loss.prefer_constant(best);
    return best;
  }

  void suggest(const Vector& weights, const Vector& coefficients) override {
    if (newton_) return;
    start_ = {projections_of(coefficients), 0, coefficients};
    for (Index j = 0; j < std::ssize(factors_); ++j) scale(start_.weights[j], weights[j]);
  }

  Cut cut_of(Vector v) const override {
    for (Index i = 0; i < task_.loss.size(); ++i)
      v[i] = std::clamp(v[i], task_.lower[i], task_.upper[i]);
    Cut cut{task_.loss.proved_linear_value(v), {}, {v}};
    const std::vector<Vector> projections = projections_of(v);
    for (Index j = 0; j < std::ssize(factors_); ++j)
      cut.d.push_back(factors_[j]->form_bound(dot(projections[j], projections[j]),
                                              factors_[j]->reach({task_.samples, v}),
                                              BoxLoss::imbalance(v)));
    return cut;
  }

  // Kernels without weight get a little, as the curvature is defined through their part of w.
  void add_curvature(IndexSpan kernels, Vector& hessian) override {
    const Index q = std::ssize(factors_);
    Vector beta = newton_.value().beta();
    for (double& weight : beta) weight = std::max(weight, 1e-4);
    PrimalMachine& machine = newton_.value().machine(0);
    machine.linearize(beta);
    if (!std::isfinite(machine.minimize_model(beta))) return;
    Vector whole(q * q);
    machine.add_curvature(beta, whole);
    for (Index at = 0; at < std::ssize(hessian); ++at)
      hessian[at] +=
          whole[kernels[at / std::ssize(kernels)] * q + kernels[at % std::ssize(kernels)]];
  }

  // Kernels with factors are semidefinite by construction, so they have no defect.
  Audit audit(Values weights, Values coefficients, Intercept intercept) override {
    double value = constant_value();
    if (!intercept.alone)
      value = task_.loss.upper_bound(
          coefficients, outputs_of(weights, coefficients, projections_of(coefficients)),
          intercept.value - task_.loss.offset);
    return [value](Values /*defect*/) { return value; };
  }

  double constant_value() const override { return task_.loss.constant_value(); }

 private:
  std::vector<Vector> projections_of(Values v) const {
    std::vector<Vector> projections;
    for (const FactorPointer& factor : factors_)
      factor->project({task_.samples, v}, projections.emplace_back(factor->rank()).data(),
                      context_);
    return projections;
  }

  // K v for the kernels themselves, which differs from the centred factors' by a constant.
  TrainingOutputs outputs_of(Values weights, Values v, std::vector<Vector> projections) const {
    const Index n = task_.loss.size();
    TrainingOutputs outputs{Vector(n), Vector(n)};
    const double imbalance = BoxLoss::imbalance(v);
    for (const Index j : nonzeros(weights)) {
      const Factor& factor = *factors_[j];
      scale(projections[j], weights[j]);
      factor.add_outputs(projections[j].data(), task_.samples, outputs.values.data(), context_);
      const double constant = dot(factor.mean(), projections[j]);
      const double error = weights[j] * (factor.truncation() + 3 * (factor.blur() + imbalance)) *
                           factor.reach({task_.samples, v});
      for (Index i = 0; i < n; ++i) {
        outputs.values[i] += constant;
        outputs.errors[i] += error * factor.radius(task_.samples[i]);
      }
    }
    return outputs;
  }

  TaskSolution assess(const Vector& weights, Cut cut, const PrimalMachine& machine) const {
    std::vector<Vector> projections;
    double intercept = machine.intercept();
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      projections.emplace_back(machine.projection(j).begin(), machine.projection(j).end());
      intercept -= weights[j] * dot(factors_[j]->mean(), projections[j]);
    }
    const TrainingOutputs outputs = outputs_of(weights, machine.coefficients(), projections);
    return task_.loss.solution(weights, intercept, Status::converged, std::move(cut), outputs);
  }

  FactoredTask task_;
  Factors factors_;
  Context& context_;
  MachineState start_;
  std::optional<Newton> newton_;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_for_newton(const Task& task, const Setting& setting) {
  return std::make_unique<NewtonProblem>(task, setting);
}

}  // namespace smkl::detail
