// What the solvers learn about one data set, and keep from one point of a path to the next.
#pragma once

#include <map>

#include "kernels/definiteness.hpp"
#include "relaxation/weight_descent.hpp"

namespace smkl::detail {

struct PathMemory {
  PathMemory(const std::vector<Task>& tasks, const Setting& setting, Index n_points)
      : evaluator(tasks, setting),
        check(setting.view, setting.context, n_points > 2),
        cover(setting.view.n_kernels()) {}

  // Cuts hold for any larger C, and models only for the same.
  void set_cost(double C) {
    if (C == evaluator.oracle().cost()) return;
    if (C < evaluator.oracle().cost()) cover.clear();
    models.clear();
    visited.clear();
    evaluator.set_cost(C);
  }

  Evaluator evaluator;
  DefinitenessCheck check;
  Cover cover;  // Of single kernels.
  WarmStart last_root;
  std::vector<Evaluation> models;        // The best of each point.
  std::map<Vector, Evaluation> visited;  // By Algorithm 1.
};

}  // namespace smkl::detail
