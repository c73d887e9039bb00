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

// The first task, and any that are coupled to it.
std::vector<PosedTask> first_of(std::span<const Task> tasks, const Setting& setting) {
  std::vector<PosedTask> first = posed(tasks.first(1), setting.view.n_samples(), setting.C);
  if (first[0].loss->coupling == nullptr) return first;
  return posed(tasks, setting.view.n_samples(), setting.C);
}

class NewtonProblem final : public InnerProblem {
 public:
  NewtonProblem(std::span<const Task> tasks, const Setting& setting)
      : tasks_(first_of(tasks, setting)),
        loss_(JointLoss::of(tasks_)[0]),
        factors_(setting.factors),
        context_(setting.context),
        start_(tasks_.size()) {}

  Index n_tasks() const override { return loss_.size(); }

  void set_cost(double C) override {
    if (C < loss_[0].cost) start_.assign(tasks_.size(), {});
    for (const PosedTask& task : tasks_) task.loss->set_cost(C);
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    Newton& newton = start_at(weights);
    const double wanted = std::min(accuracy.relative_gap, kShareOfTol * accuracy.tol) *
                          (loss_[0].box() != nullptr ? 1 : kShareOfWantedGap);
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
        record.offer(assess(weights, std::move(cut), newton.state(false).machines), weights);
        if (record.gap < 0.9 * before) idle = 0;
      } else if (record.gap > 100 * allowed && own_gap > 10 * allowed) {
        idle = std::min<Index>(idle, kMaxIdleSteps - 2);
      }
      if (record.is_enough(dual) || is_late(accuracy)) break;
      // Under a smooth loss the usual steps get there too, unless they have slowed.
      const bool only_trails = newton.smoothing_gap() < allowed / 2 && own_gap < 10 * allowed &&
                               (loss_[0].box() != nullptr || idle > 0);
      if (!(only_trails && newton.polish()) && !newton.advance(newton.primal() - allowed / 4))
        break;
    }
    start_ = newton.state().machines;
    record.best.status = record.converged    ? Status::converged
                         : is_late(accuracy) ? Status::time_limit
                                             : Status::stalled;
    prefer_constant(tasks_, record.best);
    return record.best;
  }

  void suggest(const Vector& weights, Coefficients coefficients) override {
    if (newton_) return;
    for (Index t = 0; t < n_tasks(); ++t) {
      start_[t] = {projections_of(coefficients[t]).values, loss_[t].constant, coefficients[t]};
      for (Index j = 0; j < std::ssize(factors_); ++j) scale(start_[t].w[j], weights[j]);
    }
  }

  Cut cut_of(Coefficients coefficients) const override {
    Cut cut{0, Vector(factors_.size()), {coefficients.begin(), coefficients.end()}};
    loss_.make_feasible(cut.coefficients);
    for (Index t = 0; t < n_tasks(); ++t) {
      const Vector& v = cut.coefficients[t];
      cut.s += loss_[t].dual_value(v, imbalance_of(v));
      add_scaled(1, projections_of(v).forms(factors_, imbalance_of(v)), cut.d);
    }
    return cut;
  }

  // Kernels without weight get a little, as the curvature is defined through their part of w.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    const Index q = std::ssize(factors_);
    Vector beta = newton_.value().beta();
    for (double& weight : beta) weight = std::max(weight, 1e-4);
    PrimalMachine& machine = newton_.value().first_machine();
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
    std::vector<TrainingOutputs> outputs = outputs_of(weights, coefficients).first;
    const double value = primal_value(tasks_, coefficients, outputs, intercepts, {});
    return [value](Values /*defect*/) { return value; };
  }

 private:
  // On long data a w that is only a little off is worse than none, and narrow stages then crawl.
  Newton& start_at(const Vector& weights) {
    const auto start = [&](double width) -> Newton& {
      return newton_.emplace(tasks_, factors_, NewtonState{weights, start_}, nullptr, width,
                             context_);
    };
    for (MachineState& state : start_) {
      for (Index j = 0; j < std::ssize(state.w); ++j) {
        if (weights[j] == 0) state.w[j].clear();
      }
    }
    if (!start_[0].w.empty()) {
      Newton& warm = start(kWarmWidth);
      if (warm.primal() < loss_.constant_value()) return warm;
    }
    for (Index t = 0; t < n_tasks(); ++t)
      start_[t] = {{}, loss_[t].constant, std::move(start_[t].coefficients)};
    return start(Newton::kColdWidth);
  }

  bool is_late(const Accuracy& accuracy) const { return accuracy.timed && context_.out_of_time(); }

  Projections projections_of(Values v) const { return {factors_, {loss_.samples(), v}, context_}; }

  // K v for each task, and what centring the factors takes off it.
  std::pair<std::vector<TrainingOutputs>, Vector> outputs_of(Values weights,
                                                             Coefficients coefficients) const {
    std::pair<std::vector<TrainingOutputs>, Vector> found;
    for (const Vector& v : coefficients) {
      const Projections projections = projections_of(v);
      found.first.push_back(projections.outputs(factors_, weights, {loss_.samples(), v}, context_));
      double& centre = found.second.emplace_back();
      for (Index j = 0; j < std::ssize(factors_); ++j)
        centre += weights[j] * dot(factors_[j]->mean(), projections.values[j]);
    }
    return found;
  }

  TaskSolution assess(const Vector& weights, Cut cut,
                      const std::vector<MachineState>& states) const {
    auto [outputs, centres] = outputs_of(weights, cut.coefficients);
    if (loss_[0].box() != nullptr)
      return solution_of(loss_[0], weights, states[0].intercept - centres[0], Status::converged,
                         std::move(cut), outputs[0], context_);
    std::vector<Fitted> fitted;
    for (Index t = 0; t < n_tasks(); ++t)
      fitted.emplace_back(outputs[t].values, states[t].intercept - centres[t]);
    loss_.settle(fitted, context_);
    return solution_of(tasks_, weights, std::move(cut), outputs, fitted, context_);
  }

  std::vector<PosedTask> tasks_;
  JointLoss loss_;
  Factors factors_;
  Context& context_;
  std::vector<MachineState> start_;
  std::optional<Newton> newton_;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_for_newton(std::span<const Task> tasks, const Setting& setting) {
  return std::make_unique<NewtonProblem>(tasks, setting);
}

}  // namespace smkl::detail
