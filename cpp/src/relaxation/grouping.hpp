// The groups that a search chooses among. Unless a limit on groups binds, each kernel is its own.
#pragma once

#include "relaxation/cover.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {

class Grouping {
 public:
  Grouping() = default;
  Grouping(Index n_kernels, const MklOptions& options);

  bool binds() const { return !members_.empty(); }
  // Whether some kernel needs several groups.
  bool shares_kernels() const {
    return std::ranges::any_of(needs_, [](const Indices& own) { return own.size() > 1; });
  }
  // The supports of kernels that the limits allow, or more.
  const Restriction& kernel_root() const { return kernel_root_; }
  // The same in what the search chooses among. The required kernels are then one group.
  const Restriction& root() const { return binds() ? group_root_ : kernel_root_; }

  bool allows(Values weights) const;
  // What has weight.
  Indices support_of(Values weights) const { return nonzeros(totals(weights)); }
  // Values for all kernels, added up by group.
  Vector totals(Values values) const;

  // The same kernels, each as its own group.
  Grouping split() const;

  // What each group would add to some chosen ones, from what each kernel would.
  Vector gains(Values of_kernels, IndexSpan chosen) const;
  const Indices& needs(Index kernel) const { return needs_[kernel]; }
  // The kernels that need more than one group beside the chosen ones.
  Indices far_from(IndexSpan chosen) const;

  // Those that need no other group.
  Indices kernels_of(IndexSpan groups) const;
  // The supports of kernels within some supports of groups, or more.
  Restriction relaxed(const Restriction& groups) const;
  // A d for each of some groups, such that no kernel within any of them has more than their
  // largest.
  PartialCut coarsened(const PartialCut& cut) const;
  // Under a limit that binds, a cut's bound on some supports of groups, whose kernels it covers.
  double bound(const PartialCut& cut, double lambda, const Restriction& groups) const;

 private:
  std::vector<Indices> members_;  // The kernels that need each group.
  std::vector<Indices> needs_;    // The groups of each kernel, sorted.
  Index max_kernels_ = kUnlimited;
  Restriction kernel_root_{0, 0};
  Restriction group_root_{0, 0};
};

}  // namespace smkl::detail
