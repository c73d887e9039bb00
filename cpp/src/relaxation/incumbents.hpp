// The best model so far, and the best few supports.
#pragma once

#include "relaxation/problem.hpp"

namespace smkl::detail {

struct Incumbent {
  Evaluation evaluation;
  double objective = kInfinity;
  Indices support = {};  // In groups, if a limit on those binds.
};

class Incumbents {
 public:
  // `known_objective` is that of a model which is held elsewhere.
  explicit Incumbents(const Problem& problem, double known_objective = kInfinity)
      : problem_(problem), n_best_(problem.options.n_best), known_objective_(known_objective) {}

  const Incumbent& best() const { return best_; }
  double objective() const { return best_.objective; }
  bool empty() const { return !best_.evaluation.cut; }
  // The best supports at their own best weights, in order. Empty unless several are wanted.
  const std::vector<Incumbent>& ranking() const { return ranking_; }

  // The objective that a model must beat to matter.
  double to_beat() const {
    if (n_best_ == 1) return std::min(known_objective_, best_.objective);
    return std::ssize(ranking_) < n_best_ ? kInfinity : ranking_.back().objective;
  }
  // The bound that closes a node against that, or against this objective if it is lower.
  double cutoff(double objective = kInfinity) const {
    return problem_.cutoff_for(std::min(objective, to_beat()));
  }

  // Any model. It is passed over unless it keeps to the limits.
  void offer(const Evaluation& model) {
    if (problem_.objective_of(model) < objective() && problem_.grouping.allows(model.weights))
      best_ = incumbent_of(model);
  }

  // A model with the best weights on a full support.
  void rank(const Evaluation& model) {
    offer(model);
    if (n_best_ == 1) return;
    const Incumbent entry = incumbent_of(model);
    const auto twin = std::ranges::find(ranking_, entry.support, &Incumbent::support);
    if (twin != ranking_.end() && twin->objective <= entry.objective) return;
    if (twin != ranking_.end()) ranking_.erase(twin);
    ranking_.insert(std::ranges::upper_bound(ranking_, entry.objective, {}, &Incumbent::objective),
                    entry);
    if (std::ssize(ranking_) > n_best_) ranking_.pop_back();
  }

 private:
  Incumbent incumbent_of(const Evaluation& model) const {
    return {model, problem_.objective_of(model), problem_.grouping.support_of(model.weights)};
  }

  const Problem& problem_;
  Index n_best_;
  double known_objective_;
  Incumbent best_;
  std::vector<Incumbent> ranking_;
};

}  // namespace smkl::detail
