#include "machines/oracle.hpp"

#include "machines/losses.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

void add_task(Cut& total, Cut task) {
  total.d.resize(task.d.size());
  total.s += task.s;
  add_scaled(1, task.d, total.d);
  total.coefficients.push_back(std::move(task.coefficients[0]));
}

}  // namespace

Oracle::Oracle(const std::vector<Task>& tasks, const Setting& setting)
    : setting_(setting), tasks_(tasks) {
  require(!tasks.empty(), "there are no tasks");
}

const std::vector<std::unique_ptr<InnerProblem>>& Oracle::problems() const {
  if (!problems_.empty()) return problems_;
  double variables = 0;
  for (const Task& task : tasks_) variables += real(std::ssize(task.targets));
  require_memory(variables * real(view().n_kernels()),
                 "This number of kernels, samples and classes", "Use fewer kernels.");
  for (const Task& task : tasks_) problems_.push_back(rules_of(task.loss).pose(task, setting_));
  return problems_;
}

void Oracle::set_cost(double C) {
  for (const auto& problem : problems_) problem->set_cost(C);
  setting_.C = C;
}

Evaluation Oracle::evaluate(const Vector& weights, Accuracy accuracy) {
  auto cut = std::make_shared<Cut>();
  Evaluation evaluation{weights, cut, {}, 0, 0};
  for (const auto& problem : problems()) {
    context().poll();
    TaskSolution solution = problem->solve(weights, accuracy);
    accuracy.enough -= solution.cut.at(weights);
    accuracy.gap_matters_below -= solution.cut.at(weights);
    add_task(*cut, std::move(solution.cut));
    evaluation.intercepts.push_back(solution.intercept);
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
  for (Index t = 0; t < std::ssize(problems()); ++t)
    problems()[t]->suggest(weights, coefficients[t]);
}

Evaluation Oracle::refine(const Evaluation& earlier, const Accuracy& accuracy) {
  if (earlier.primal - earlier.dual <= accuracy.relative_gap * std::abs(earlier.dual))
    return earlier;
  suggest(earlier.weights, earlier.cut->coefficients);
  Evaluation later = evaluate(earlier.weights, accuracy);
  if (later.primal <= earlier.primal) return later;
  return earlier;
}

CutPointer Oracle::cut_of(std::vector<Vector> coefficients) const {
  auto cut = std::make_shared<Cut>();
  for (Index t = 0; t < std::ssize(problems()); ++t)
    add_task(*cut, problems()[t]->cut_of(std::move(coefficients[t])));
  return cut;
}

Vector Oracle::hessian(IndexSpan kernels) {
  Vector total(kernels.size() * kernels.size());
  for (const auto& problem : problems()) {
    if (kernels.size() > 1) problem->add_curvature(kernels, total);
  }
  if (!std::isfinite(sum(total))) std::fill(total.begin(), total.end(), 0.0);
  return total;
}

Audit Oracle::audit(const Evaluation& evaluation) {
  std::vector<Audit> audits;
  for (Index t = 0; t < std::ssize(problems()); ++t)
    audits.push_back(problems()[t]->audit(evaluation.weights, evaluation.cut->coefficients[t],
                                          evaluation.intercepts[t]));
  return [audits](Values defect) {
    double total = 0;
    for (const Audit& audit : audits) total += audit(defect);
    return total;
  };
}

double Oracle::constant_value() const {
  double total = 0;
  for (Index t = 0; t < std::ssize(tasks_); ++t)
    total += problems_.empty() && rules_of(tasks_[t].loss).box != nullptr
                 ? cost() * box_loss_of(tasks_[t]).constant_loss
                 : problems()[t]->constant_value();
  return total;
}

}  // namespace smkl::detail
