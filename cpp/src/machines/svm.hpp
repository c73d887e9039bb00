// One task's SVM, which keeps its solution from one kernel combination to the next.
#pragma once

#include "losses/box_loss.hpp"
#include "machines/inner_problem.hpp"
#include "machines/smo.hpp"

namespace smkl::detail {

struct SvmOutcome {
  double dual = 0;
  double primal = 0;
  double intercept = 0;  // For the centred targets.
  Index steps = 0;
  Status status = Status::converged;
  bool negative_curvature = false;
};

class Svm {
 public:
  // C may be infinite when a ridge is set.
  Svm(const KernelView& view, const Task& task, double C, Context& context,
      const Plan& plan = kDefaultPlan);

  // The steps after which a solve that is one of many gives up.
  static Index patience(Index size) { return 200'000 + 200 * size; }

  Index size() const { return state_.size(); }
  const Variables& state() const { return state_; }
  const Vector& coefficients() const { return state_.x; }
  // The same, with what rounding has left of their sum taken off one of them.
  Vector balanced_coefficients() const;
  Columns& columns() { return columns_; }
  const Indices& ids() const { return columns_.ids; }

  const BoxLoss& loss() const { return loss_; }

  // K x, from the gradient, and the number of roundings that it has been through.
  Vector outputs() const;
  Index updates() const { return updates_; }

  // The caller keeps the coefficients feasible.
  void set_cost(double C);
  // Extra diagonal entries, one for each sample.
  void set_ridge(Vector ridge) { ridge_ = std::move(ridge); }

  // Starts the next solve from 0, or from x where `outputs` is K x, or from x alone.
  void start_cold();
  void start_from(Vector x, Values outputs);
  void start_from(Vector x, Terms terms);

  // A caller that needs more than K x of each x can supply that too, which saves a pass.
  using Tracker = std::function<Vector(const Vector& x)>;
  SvmOutcome solve(Terms terms, const Accuracy& accuracy, const Tracker& tracker = {});

 private:
  RowCache make_rows(Terms terms, Columns& columns, Values ridge) const;
  Status improve_block(Terms terms, double tol, double wanted_gap, Index limit,
                       const Tracker& tracker, Effort& effort);
  void add_outputs(Terms terms, IndexSpan positions, Values change);
  double dual_value() const;
  SvmOutcome assess() const;

  const Source& source_;
  Context& context_;
  const Plan& plan_;
  Columns columns_;
  BoxLoss loss_;
  Vector ridge_;
  Index updates_ = 0;
  Variables state_;
};

}  // namespace smkl::detail
