// Groups as candidates. A job on groups becomes one on their kernels, whose cut then gets the
// stronger bound for groups.
#pragma once

#include "relaxation/relaxer.hpp"

namespace smkl::detail {

class GroupCandidates final : public Candidates {
 public:
  GroupCandidates(Session& session, Relaxer& relaxer)
      : session_(session), grouping_(session.grouping()), relaxer_(relaxer), cover_(size()) {}

  const Restriction& root() const override { return grouping_.root(); }
  bool uses_factors() const override { return relaxer_.uses_factors(); }
  bool has_factor(Index group) const override;
  double cycles() const override { return relaxer_.cycles() + own_cycles_; }
  Vector weights_of(Vector kernel_weights) const override {
    return grouping_.totals(kernel_weights);
  }
  Vector weights_at(const Point& point) const override {
    return weights_of(relaxer_.weights_at(point));
  }
  void solve_root(Job& root) override;
  void solve(std::span<Job> jobs) override;
  std::optional<Restriction> narrow(const Restriction& restriction, double cutoff) override;
  Vector gains(const Job* job) override { return grouping_.totals(relaxer_.gains(job)); }

 private:
  Job on_kernels(Job job) const;
  void take_back(Job& job, Job solved);
  void choose_kernels(Job& job);

  Session& session_;
  const Grouping& grouping_;
  Relaxer& relaxer_;
  Cover cover_;
  double own_cycles_ = 0;
};

}  // namespace smkl::detail
