// What the solvers learn about one data set, kept across the points of a path.
#pragma once

#include <map>

#include "machines/certificate.hpp"
#include "relaxation/cut_pool.hpp"
#include "relaxation/grouping.hpp"
#include "relaxation/history.hpp"
#include "relaxation/leaders.hpp"
#include "relaxation/quadratic_model.hpp"

namespace smkl::detail {

// Weights to start from, and the model that they came with, if any.
struct WarmStart {
  Vector weights;
  std::shared_ptr<const QuadraticModel> model;
};

class Session {
 public:
  // `n_points` is the length of the path.
  // `factors` are those of the kernels, if the search has any.
  Session(const std::vector<Task>& tasks, const Setting& setting, Index n_points = 1,
          FactorSet* factors = nullptr);

  // Moves on to new options, keeping whatever still holds. The solvers then aim for a gap of `aim`,
  // and results are judged by `next.tol`.
  void begin(const MklOptions& next, double aim);

  // These pool the cut, and offer sparse enough weights to the leaders.
  Evaluation evaluate(const Vector& weights, const Accuracy& accuracy);
  Evaluation refine(const Evaluation& earlier);

  Context& context() const { return oracle.context(); }
  Index n_kernels() const { return oracle.view().n_kernels(); }
  Index solves() const { return oracle.solves() - solves_before_ + solves_elsewhere; }
  FactorSet* factors() const { return factors_; }
  bool on_landmarks() const { return factors_ != nullptr && factors_->on_landmarks(); }
  // The solvers' bounds are then for the cut kernels, and so prove nothing.
  bool is_cut() const { return factors_ != nullptr && factors_->is_cut(); }
  const Grouping& grouping() const { return grouping_; }
  const Restriction& root() const { return grouping_.kernel_root(); }
  bool is_sparse(Values weights) const { return grouping_.allows(weights); }
  double ridge(Values weights) const { return options.lambda * dot(weights, weights); }
  double least_ridge() const {
    return options.lambda / real(std::ssize(root().certain()) + root().slots());
  }
  Leader leader_of(const Evaluation& evaluation) const {
    return {evaluation, evaluation.primal + ridge(evaluation.weights),
            grouping_.support_of(evaluation.weights)};
  }

  double objective() const { return leaders.best().objective; }
  // A node whose bound reaches this cannot beat an objective by more than tol.
  double cutoff_for(double objective) const;
  // The same for the leaders' bar, or this one if it is lower.
  double cutoff(double bar = kInfinity) const { return cutoff_for(std::min(bar, leaders.bar())); }

  void report(Index iteration, double value, double objective, double lower_bound);

  const std::vector<Progress>& history() const { return history_.entries(); }
  double promised_tol() const { return promised_tol_; }
  DefinitenessCheck& check() { return check_; }

  MklOptions options;
  Oracle oracle;
  CutPool pool;
  Leaders leaders;
  WarmStart last_root;
  std::map<Vector, Evaluation> visited;  // The alternating solver's evaluations at the current C.
  Index solves_elsewhere = 0;            // Those that did not go through `oracle`.

 private:
  void record(const Evaluation& evaluation);

  FactorSet* factors_;
  DefinitenessCheck check_;
  Grouping grouping_;
  std::vector<Evaluation> earlier_models_;  // The best of each point at the current C.
  History history_;
  Index solves_before_ = 0;
  double promised_tol_ = 0;
};

}  // namespace smkl::detail
