// An oracle that keeps what it finds: each cut joins its pool, and each model is offered to the
// incumbents. One serves all points of a path.
#pragma once

#include "relaxation/cut_pool.hpp"
#include "relaxation/incumbents.hpp"

namespace smkl::detail {

class Evaluator {
 public:
  Evaluator(const std::vector<Task>& tasks, const Setting& setting) : oracle_(tasks, setting) {}

  Oracle& oracle() { return oracle_; }
  const CutPool& pool() const { return pool_; }

  void set_cost(double C) {
    if (C < oracle_.cost()) pool_.clear();
    if (C != oracle_.cost()) oracle_.set_cost(C);
  }

  Evaluation evaluate(const Vector& weights, const Accuracy& accuracy, Incumbents& incumbents) {
    return kept(oracle_.evaluate(weights, accuracy), incumbents);
  }

  // Carries an evaluation on until its own gap is half the aim.
  Evaluation refine(const Evaluation& earlier, double aim, Incumbents& incumbents) {
    if (earlier.is_final) return earlier;
    Evaluation later = oracle_.refine(earlier, {.relative_gap = aim / 2});
    return later.cut == earlier.cut ? later : kept(std::move(later), incumbents);
  }

 private:
  Evaluation kept(Evaluation evaluation, Incumbents& incumbents) {
    pool_.add(evaluation.cut);
    incumbents.offer(evaluation);
    return evaluation;
  }

  Oracle oracle_;
  CutPool pool_;
};

}  // namespace smkl::detail
