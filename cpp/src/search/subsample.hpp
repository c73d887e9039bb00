// A warm start for long data: the same search, without its proof, on a part of the samples that is
// weighted to stand for all. On kernel rows it keeps its own weights: its coefficients are then
// feasible for all samples, and its kernel weights are closer to theirs.
#pragma once

#include "relaxation/node.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

class Subsample {
 public:
  Subsample() = default;
  Subsample(const KernelView& view, const std::vector<Task>& tasks, std::vector<MklOptions> grid,
            const Plan& plan, Context& context);

  // Each kernel's weight, summed over the points of the path.
  Vector total_weights(Index n_kernels) const;
  // Whether it has shown that the path's own rank truncates some kernel.
  bool is_truncated() const { return is_truncated_; }

  // The model of one point, on the factors of the whole data. Null if there is none.
  PointPointer start(Index point, const FactorSet& factors, Context& context) const;
  // The kernel weights of the first point, on kernel rows. The oracle gets its coefficients.
  Vector start(Oracle& oracle) const;

 private:
  Indices samples_;
  std::vector<MklResult> results_;
  Vector offsets_;  // Of each task's targets.
  bool is_truncated_ = false;
};

}  // namespace smkl::detail
