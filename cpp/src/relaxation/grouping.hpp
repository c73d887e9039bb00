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

  Indices kernels_of(IndexSpan groups) const;
  // The supports of kernels within some supports of groups, or more.
  Restriction relaxed(const Restriction& groups) const;
  // The largest d_j of each group whose kernels the cut all covers.
  PartialCut coarsened(const PartialCut& cut) const;
  // Under a limit that binds, a cut's bound on some supports of groups, whose kernels it covers.
  double bound(const PartialCut& cut, double lambda, const Restriction& groups) const;

 private:
  std::vector<Indices> members_;
  Indices group_of_;
  Index max_kernels_ = kUnlimited;
  Restriction kernel_root_{0, 0};
  Restriction group_root_{0, 0};
};

}  // namespace smkl::detail
