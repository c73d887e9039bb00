#include "machines/oracle.hpp"

#include <utility>

#include "machines/newton_problem.hpp"
#include "machines/smo_problem.hpp"
#include "machines/smooth_problem.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// Takes the entries of a problem's tasks off the front.
template <class Entry>
std::span<const Entry> take(std::span<const Entry>& left, const InnerProblem& problem) {
  return std::exchange(left, left.subspan(problem.n_tasks())).first(problem.n_tasks());
}

void add_task(Cut& total, Cut task) {
  total.d.resize(task.d.size());
  total.s += task.s;
  add_scaled(1, task.d, total.d);
  std::ranges::move(task.coefficients, std::back_inserter(total.coefficients));
}

}  // namespace

Oracle::Oracle(const std::vector<Task>& tasks, const Setting& setting)
    : setting_(setting), tasks_(tasks) {
  require(!tasks.empty(), "there are no tasks");
}

const std::vector<std::unique_ptr<InnerProblem>>& Oracle::problems() const {
  if (!problems_.empty()) return problems_;
  const bool by_smo = kind_of(tasks_[0].loss).has_kinks;
  require_memory(total_targets(tasks_) * (by_smo ? real(view().n_kernels()) : 20),
                 "This number of kernels, samples and classes", "Use fewer kernels.");
  cycles_ = total_entries(tasks_) * real(view().n_kernels()) + 2e4 * real(std::ssize(tasks_));
  const bool apart = setting_.plan.parallel_tasks && setting_.factors.empty();
  for (std::span<const Task> left = tasks_; !left.empty();
       left = left.subspan(problems_.back()->n_tasks())) {
    Context& own = apart ? *branches_.emplace_back(context().branch()) : context();
    const Setting setting{view(), cost(), setting_.motion, own, setting_.plan, setting_.factors};
    // Squared targets that take turns with the weights share one linear system.
    const bool by_newton =
        !setting.factors.empty() &&
        (setting.plan.joint_newton || !kind_of(left[0].loss).make(left[0])->is_quadratic());
    problems_.push_back(by_newton                         ? pose_for_newton(left, setting)
                        : kind_of(left[0].loss).has_kinks ? pose_for_smo(left[0], setting)
                                                          : pose_smooth(left, setting));
  }
  return problems_;
}

void Oracle::set_cost(double C) {
  for (const auto& problem : problems_) problem->set_cost(C);
  setting_.C = C;
}

Evaluation Oracle::evaluate(const Vector& weights, Accuracy accuracy) {
  auto cut = std::make_shared<Cut>();
  Evaluation evaluation{weights, cut, {}, 0, 0};
  std::vector<TaskSolution> ready(problems().size());
  const bool apart =
      !branches_.empty() && accuracy.enough == kInfinity && accuracy.gap_matters_below == kInfinity;
  if (apart)
    context().parallel_for(std::ssize(ready), cycles_,
                           [&](Index t) { ready[t] = problems_[t]->solve(weights, accuracy); });
  for (Index t = 0; t < std::ssize(ready); ++t) {
    context().poll();
    TaskSolution solution = apart ? std::move(ready[t]) : problems_[t]->solve(weights, accuracy);
    accuracy.enough -= solution.cut.at(weights);
    accuracy.gap_matters_below -= solution.cut.at(weights);
    add_task(*cut, std::move(solution.cut));
    std::ranges::copy(solution.intercepts, std::back_inserter(evaluation.intercepts));
    evaluation.primal += solution.primal;
    evaluation.rounding += solution.rounding;
    if (solution.status != Status::converged) evaluation.status = solution.status;
  }
  require(std::isfinite(sum(cut->d)), "the d-vector overflows; rescale the kernels or lower C");
  evaluation.dual = cut->at(weights);
  ++solves_;
  return evaluation;
}

void Oracle::suggest(const Vector& weights, const std::vector<Vector>& coefficients) {
  Coefficients left = coefficients;
  for (const auto& problem : problems()) problem->suggest(weights, take(left, *problem));
}

Evaluation Oracle::refine(const Evaluation& earlier, const Accuracy& accuracy) {
  if (earlier.primal - earlier.dual <= accuracy.relative_gap * std::abs(earlier.dual))
    return earlier;
  suggest(earlier.weights, earlier.cut->coefficients);
  Evaluation later = evaluate(earlier.weights, accuracy);
  if (later.primal <= earlier.primal) return later;
  return earlier;
}

CutPointer Oracle::cut_of(const std::vector<Vector>& coefficients) const {
  auto cut = std::make_shared<Cut>();
  Coefficients left = coefficients;
  for (const auto& problem : problems()) add_task(*cut, problem->cut_of(take(left, *problem)));
  return cut;
}

Curvature Oracle::hessian(IndexSpan kernels) {
  Curvature total(std::ssize(kernels));
  if (kernels.size() < 2) return total;
  const Index n_tasks = std::ssize(problems());
  std::vector<Curvature> parts(branches_.empty() ? 1 : 4, total);
  context().parallel_for(std::ssize(parts), parts.size() > 1 ? cycles_ : 0, [&](Index part) {
    for (Index t = part; t < n_tasks; t += std::ssize(parts))
      problems_[t]->add_curvature(kernels, parts[part]);
  });
  total = std::move(parts[0]);
  for (Index part = 1; part < std::ssize(parts); ++part) total.add(parts[part]);
  return total.is_finite() ? total : Curvature(total.size());
}

Audit Oracle::audit(const Evaluation& evaluation) {
  std::vector<Audit> audits;
  Coefficients coefficients = evaluation.cut->coefficients;
  std::span<const Intercept> intercepts = evaluation.intercepts;
  for (const auto& problem : problems())
    audits.push_back(problem->audit(evaluation.weights, take(coefficients, *problem),
                                    take(intercepts, *problem)));
  return [audits](Values defect) {
    double total = 0;
    for (const Audit& audit : audits) total += audit(defect);
    return total;
  };
}

double Oracle::constant_value() const {
  double total = 0;
  for (const Task& task : tasks_) total += cost() * kind_of(task.loss).make(task)->constant_loss;
  return total;
}

}  // namespace smkl::detail
