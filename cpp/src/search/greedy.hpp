// Good models without a proof: forward selection with a beam, and swaps.
#pragma once

#include <set>

#include "relaxation/candidates.hpp"

namespace smkl::detail {

class Greedy {
 public:
  // `on_step` is called after each batch of fits, and returns whether to go on.
  Greedy(Session& session, Candidates& candidates, std::function<bool()> on_step)
      : session_(session), candidates_(candidates), on_step_(std::move(on_step)) {}

  // Adds kernels one by one to the best few supports of each size. It always leaves a model.
  void select_forward();

  // Drops the lightest kernels of a relaxed solution, a few at a time.
  void eliminate(const PointPointer& relaxed);

  // Exchanges one kernel of the best model at a time, for as long as that helps.
  void swap();

  // Fits supports that have not been tried yet.
  void fit(const std::vector<Indices>& supports, const PointPointer& start, bool shared = false);

  // Where the latest of the best models was found.
  const PointPointer& best_point() const { return best_point_; }

 private:
  static Job scout(const Indices& support, const PointPointer& start);
  std::vector<Indices> extensions(const Job& parent, Index count);
  void run_fits(std::vector<Job> jobs);

  Session& session_;
  Candidates& candidates_;
  std::function<bool()> on_step_;
  std::set<Indices> tried_;
  PointPointer best_point_;
};

}  // namespace smkl::detail
