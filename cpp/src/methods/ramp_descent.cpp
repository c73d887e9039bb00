#include "methods/ramp_descent.hpp"

#include "relaxation/weight_descent.hpp"

namespace smkl::detail {
namespace {

constexpr double kSlopeGrowth = 1.6;
constexpr double kSteepest = 1e9;      // Beside the first slope.
constexpr double kTolOnTheWay = 0.02;  // Enough to tell which samples to give up.
constexpr double kAtBound = 1 - 1e-9;

class RampDescent {
 public:
  RampDescent(const KernelView& view, const std::vector<Task>& tasks, const ZeroOneOptions& options,
              Context& context)
      : view_(view),
        tasks_(tasks),
        kept_(tasks),
        options_(options),
        context_(context),
        slope_(std::sqrt(options.C * options.rho1 / 2)),  // Where the ADMM's threshold lies.
        slacks_(tasks.size()) {
    for (Task& task : kept_) task.weights = weights_of(task);
  }

  ZeroOneResult run() {
    ZeroOneResult result;
    MklResult& model = result.model;
    model.status = Status::max_iter;
    const double steepest = kSteepest * slope_;
    bool settled = false;
    while (model.status == Status::max_iter && model.iterations < options_.max_iter) {
      const bool last = settled;
      const Status status = solve(last ? options_.tol / 10 : kTolOnTheWay);
      const double value = objective();
      report(model.history, options_.on_progress,
             {++model.iterations, solves_, value, value, -kInfinity});
      settled = choose_samples();
      if (settled && last) model.status = status == Status::converged ? status : Status::stalled;
      if (slope_ > steepest) model.status = Status::stalled;
      if (!settled) slope_ *= kSlopeGrowth;
    }
    describe(result);
    return result;
  }

 private:
  const Vector& coefficients(Index t) const { return latest_.cut->coefficients[t]; }

  Status solve(double tol) {
    const Setting setting{view_, slope_, Motion::small_steps, context_};
    const Problem problem(kept_, setting, nullptr,
                          {.C = slope_, .lambda = 0, .max_kernels = kUnlimited}, tol);
    Evaluator evaluator(kept_, setting);
    Incumbents incumbents(problem);
    if (latest_.cut) {
      std::vector<Vector> start = latest_.cut->coefficients;
      for (Index t = 0; t < std::ssize(start); ++t) {
        for (Index i = 0; i < std::ssize(start[t]); ++i)
          start[t][i] *= kept_[t].weights[i] > 0 ? 1 : 0;
        balance(start[t]);
      }
      evaluator.oracle().suggest(latest_.weights, start);
    }
    Descent solution;
    descend(problem, evaluator, incumbents, {.restriction = problem.root(), .aim = Aim::value},
            {latest_.weights, {}}, solution);
    latest_ = solution.best;
    solves_ += evaluator.oracle().solves();
    for (Index t = 0; t < std::ssize(tasks_); ++t) {
      Columns columns(checked_ids(tasks_[t], view_));
      const std::vector<Term> terms = view_.terms(latest_.weights);
      KernelProducts products(*view_.source, terms, columns.size());
      const Indices support = latest_.intercepts[t].alone ? Indices() : nonzeros(coefficients(t));
      products.add(columns, support, gather(coefficients(t), support), context_);
      slacks_[t] = products.mix(Vector(terms.size(), 1.0));
      for (Index i = 0; i < columns.size(); ++i)
        slacks_[t][i] = 1 - tasks_[t].targets[i] * (slacks_[t][i] + latest_.intercepts[t].value);
    }
    return solution.status;
  }

  bool is_at_bound(Index t, Index i) const {
    return kept_[t].weights[i] > 0 &&
           std::abs(coefficients(t)[i]) >= kAtBound * slope_ * kept_[t].weights[i];
  }

  // True if the same samples are kept, and all of them clear the margin.
  bool choose_samples() {
    bool settled = true;
    for (Index t = 0; t < std::ssize(tasks_); ++t) {
      Vector weights = weights_of(tasks_[t]);
      for (const double side : {-1.0, 1.0}) {
        const Indices members = where(std::ssize(weights), [&](Index i) {
          return tasks_[t].targets[i] == side && weights[i] > 0;
        });
        // One of each class stays, so that there is a margin.
        const Index safest =
            *std::ranges::min_element(members, {}, [&](Index i) { return slacks_[t][i]; });
        for (const Index i : members) {
          const bool pressed = is_at_bound(t, i);
          settled = settled && !pressed;
          if (i != safest && (pressed || kept_[t].weights[i] == 0) &&
              slope_ * slacks_[t][i] > options_.C)
            weights[i] = 0;
        }
      }
      settled = settled && weights == kept_[t].weights;
      kept_[t].weights = std::move(weights);
    }
    return settled;
  }

  Indices paying(Index t) const {
    const Vector weights = weights_of(tasks_[t]);
    return where(std::ssize(weights), [&](Index i) {
      return weights[i] > 0 && slacks_[t][i] > 0 && (kept_[t].weights[i] == 0 || is_at_bound(t, i));
    });
  }

  double value_of(Index t) const {
    double norm = 0;
    for (Index i = 0; i < std::ssize(slacks_[t]); ++i)
      norm += coefficients(t)[i] *
              (tasks_[t].targets[i] * (1 - slacks_[t][i]) - latest_.intercepts[t].value);
    return norm / 2 + options_.C * sum(gather(weights_of(tasks_[t]), paying(t)));
  }

  double objective() const {
    double total = 0;
    for (Index t = 0; t < std::ssize(tasks_); ++t) total += value_of(t);
    return total;
  }

  void describe(ZeroOneResult& result) const {
    result.model.weights = latest_.weights;
    result.model.solves = solves_;
    result.model.objective = 0;
    for (Index t = 0; t < std::ssize(tasks_); ++t) {
      const Task& task = tasks_[t];
      const BoxLoss loss(task);
      const double constant = options_.C * loss.constant_loss / 2;
      const bool gains = !latest_.intercepts[t].alone;
      const Indices payers =
          gains ? paying(t) : nonzeros(loss.constant > 0 ? loss.fall_weights : loss.rise_weights);
      result.model.objective += gains ? value_of(t) : constant;
      result.model.machines.push_back(
          gains ? make_machine(task, coefficients(t), latest_.intercepts[t].value)
                : Machine{{}, {}, loss.constant});
      result.given_up.push_back(gather(checked_samples(task, view_.n_samples()), payers));
      if (!gains) continue;
      for (const Index i : difference(nonzeros(kept_[t].weights), payers))
        result.residuals.margins = std::max(result.residuals.margins, slacks_[t][i]);
      result.residuals.balance = std::max(result.residuals.balance, std::abs(sum(coefficients(t))));
    }
    const Vector& d = latest_.cut->d;
    if (largest(d) > 0)
      result.residuals.weights = std::max(0.0, 1 - dot(d, latest_.weights) / largest(d));
  }

  const KernelView& view_;
  const std::vector<Task>& tasks_;
  std::vector<Task> kept_;  // The same, without weight on what is given up.
  const ZeroOneOptions& options_;
  Context& context_;
  double slope_;
  Evaluation latest_;
  std::vector<Vector> slacks_;
  Index solves_ = 0;
};

}  // namespace

ZeroOneResult descend_ramps(const KernelView& view, const std::vector<Task>& tasks,
                            const ZeroOneOptions& options, Context& context) {
  return RampDescent(view, tasks, options, context).run();
}

}  // namespace smkl::detail
