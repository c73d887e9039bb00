// The best model so far, and the best few supports.
#pragma once

#include "machines/oracle.hpp"

namespace smkl::detail {

struct Leader {
  Evaluation evaluation;
  double objective = kInfinity;
  Indices support = {};  // In what the search chooses among.
};

class Leaders {
 public:
  explicit Leaders(Index n_best = 1, double outside_bar = kInfinity)
      : n_best_(n_best), outside_bar_(outside_bar) {}

  const Leader& best() const { return best_; }
  bool empty() const { return !best_.evaluation.cut; }
  // The best supports at their own best weights, in order. Empty unless several are wanted.
  const std::vector<Leader>& ranking() const { return ranking_; }

  // The objective that a model must beat to matter.
  double bar() const {
    if (n_best_ == 1) return std::min(outside_bar_, best_.objective);
    return std::ssize(ranking_) < n_best_ ? kInfinity : ranking_.back().objective;
  }

  // Any model that is sparse enough.
  void offer(const Leader& model) {
    if (model.objective < best_.objective) best_ = model;
  }

  // A model with the best weights on a full support.
  void rank(const Leader& model) {
    offer(model);
    if (n_best_ == 1) return;
    const auto twin = std::find_if(ranking_.begin(), ranking_.end(), [&](const Leader& other) {
      return other.support == model.support;
    });
    if (twin != ranking_.end() && twin->objective <= model.objective) return;
    if (twin != ranking_.end()) ranking_.erase(twin);
    ranking_.insert(
        std::find_if(ranking_.begin(), ranking_.end(),
                     [&](const Leader& other) { return other.objective > model.objective; }),
        model);
    if (std::ssize(ranking_) > n_best_) ranking_.pop_back();
  }

 private:
  Index n_best_;
  double outside_bar_;
  Leader best_;
  std::vector<Leader> ranking_;
};

}  // namespace smkl::detail
