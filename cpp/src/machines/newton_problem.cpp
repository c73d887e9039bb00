#include "machines/newton_problem.hpp"

#include "machines/factor_products.hpp"
#include "machines/newton.hpp"

namespace smkl::detail {
namespace {

constexpr double kWarmWidth = 0.1;
// A solve gives up after so many steps in all, or in a row that do not narrow the gap.
constexpr Index kMaxSteps = 300;
constexpr Index kMaxIdleSteps = 30;
constexpr double kShareOfTol = 0.1;  // The relative gap that stands in for a tol on the conditions.

// The best solution of one solve so far.
struct Record {
  void offer(TaskSolution latest, Values weights) {
    const double dual = latest.cut.at(weights);
    if (!best.cut.d.empty() && !(latest.primal - dual < gap) && dual < accuracy.enough) return;
    gap = latest.primal - dual;
    best = std::move(latest);
  }

  bool is_enough(double dual) {
    const double allowed = wanted * std::abs(dual);
    converged = gap - best.rounding <= std::max(allowed - best.rounding, allowed / 4) ||
                dual >= accuracy.enough;
    return converged;
  }

  double wanted;  // The relative gap.
  Accuracy accuracy;
  TaskSolution best = {};
  double gap = kInfinity;
  bool converged = false;
};

class NewtonProblem final : public InnerProblem {
 public:
  NewtonProblem(const Task& task, const Setting& setting)
      : task_(task, setting.view.n_samples(), setting.C),
        loss_(*task_.loss),
        factors_(setting.factors),
        context_(setting.context) {}

  void set_cost(double C) override {
    if (C < loss_.cost) start_ = {};
    task_.loss->set_cost(C);
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    Newton& newton = start_at(weights);
    const double wanted = std::min(accuracy.relative_gap, kShareOfTol * accuracy.tol);
    Record record{.wanted = wanted, .accuracy = accuracy};
    for (Index step = 0, idle = 0; step < kMaxSteps && idle < kMaxIdleSteps; ++step, ++idle) {
      Cut cut = newton.cut().first;
      const double dual = cut.at(weights);
      const double allowed = wanted * std::abs(dual);
      const double own_gap = newton.primal() - dual;
      const double before = record.gap;
      // The model of the coefficients trails that of w, so it is not worth a look before.
      if (step == 0 || own_gap < std::min(record.gap, 10 * allowed + 2 * record.best.rounding) ||
          dual >= accuracy.enough || is_late(accuracy)) {
        const PrimalMachine& machine = newton.machine(0);
        Projections projections;
        projections.doubts = machine.doubts();
        for (Index j = 0; j < std::ssize(factors_); ++j)
          projections.values.emplace_back(machine.projection(j).begin(),
                                          machine.projection(j).end());
        record.offer(assess(weights, std::move(cut), projections, machine.intercept()), weights);
        if (record.gap < 0.9 * before) idle = 0;
      } else if (record.gap > 100 * allowed && own_gap > 10 * allowed) {
        idle = std::min<Index>(idle, kMaxIdleSteps - 2);
      }
      if (record.is_enough(dual) || is_late(accuracy)) break;
      const bool only_trails = newton.smoothing_gap() < allowed / 2 && own_gap < 10 * allowed;
      if (!(only_trails && newton.polish()) && !newton.advance(newton.primal() - allowed / 4))
        break;
    }
    start_ = newton.machine(0).state();
    record.best.status = record.converged    ? Status::converged
                         : is_late(accuracy) ? Status::time_limit
                                             : Status::stalled;
    prefer_constant(std::array{&loss_}, record.best);
    return record.best;
  }

  void suggest(const Vector& weights, Coefficients coefficients) override {
    if (newton_) return;
    start_ = {projections_of(coefficients[0]).values, 0, coefficients[0]};
    for (Index j = 0; j < std::ssize(factors_); ++j) scale(start_.w[j], weights[j]);
  }

  Cut cut_of(Coefficients coefficients) const override {
    const Vector v = loss_.clamped(coefficients[0]);
    return {loss_.dual_value(v, imbalance_of(v)),
            projections_of(v).forms(factors_, imbalance_of(v)),
            {v}};
  }

  // Kernels without weight get a little, as the curvature is defined through their part of w.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    const Index q = std::ssize(factors_);
    Vector beta = newton_.value().beta();
    for (double& weight : beta) weight = std::max(weight, 1e-4);
    PrimalMachine& machine = newton_.value().machine(0);
    machine.linearize(beta);
    if (!std::isfinite(machine.minimize_model(beta))) return;
    Vector whole(q * q);
    machine.add_curvature(beta, whole);
    Vector part;
    for (const Index a : kernels) {
      for (const Index b : kernels) part.push_back(whole[a * q + b]);
    }
    hessian.add(part);
  }

  // Kernels with factors are semidefinite by construction, so they have no defect.
  Audit audit(Values weights, Coefficients coefficients,
              std::span<const Intercept> intercepts) override {
    const Vector& v = coefficients[0];
    double value = loss_.constant_value();
    if (!intercepts[0].alone)
      value = loss_.primal_value(
          v, projections_of(v).outputs(factors_, weights, {task_.samples, v}, context_),
          intercepts[0].value - loss_.offset, {});
    return [value](Values /*defect*/) { return value; };
  }

 private:
  // On long data a w that is only a little off is worse than none, and narrow stages then crawl.
  Newton& start_at(const Vector& weights) {
    const auto start = [&](double width) -> Newton& {
      return newton_.emplace(std::span(&task_, 1), factors_, NewtonState{weights, {start_}},
                             nullptr, width, context_);
    };
    for (Index j = 0; j < std::ssize(start_.w); ++j) {
      if (weights[j] == 0) start_.w[j].clear();
    }
    if (!start_.w.empty()) {
      Newton& warm = start(kWarmWidth);
      if (warm.primal() < loss_.constant_value()) return warm;
    }
    start_ = {{}, loss_.constant, std::move(start_.coefficients)};
    return start(Newton::kColdWidth);
  }

  bool is_late(const Accuracy& accuracy) const { return accuracy.timed && context_.out_of_time(); }

  Projections projections_of(Values v) const { return {factors_, {task_.samples, v}, context_}; }

  TaskSolution assess(const Vector& weights, Cut cut, const Projections& projections,
                      double intercept) const {
    for (Index j = 0; j < std::ssize(factors_); ++j)
      intercept -= weights[j] * dot(factors_[j]->table().mean(), projections.values[j]);
    const TrainingOutputs outputs =
        projections.outputs(factors_, weights, {task_.samples, cut.coefficients[0]}, context_);
    return solution_of(loss_, weights, intercept, Status::converged, std::move(cut), outputs,
                       context_);
  }

  PosedTask task_;
  const LossFunction& loss_;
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
