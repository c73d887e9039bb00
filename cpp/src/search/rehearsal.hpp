// On long data, the search for good models runs on a part of the samples, weighted to stand for
// all. The whole data then starts from its winner. Among many kernels under a high rank, it also
// takes fewer landmarks.
#pragma once

#include "relaxation/job.hpp"

namespace smkl::detail {

class Rehearsal {
 public:
  Rehearsal() = default;
  Rehearsal(const KernelView& view, const std::vector<Task>& tasks, std::vector<MklOptions> grid,
            Context& context);

  // At any point of the path, in order.
  Indices chosen_kernels() const;
  bool is_cut() const { return !is_narrower_ && !results_.empty() && results_[0].rank_cut; }

  // The model of one point, on the factors of the whole data. Null if there is none.
  PointPointer start(Index point, const FactorSet& factors, Context& context) const;

 private:
  bool is_narrower_ = false;
  Indices samples_;
  std::vector<MklResult> results_;
  Vector offsets_;  // Of each task's targets.
};

}  // namespace smkl::detail
