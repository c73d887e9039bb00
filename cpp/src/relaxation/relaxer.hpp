// All that a search sees of the convex problems: it has sets of supports bounded and single ones
// fitted, and asks which kernels look promising. The relaxer picks the solver for each.
#pragma once

#include "relaxation/on_factors.hpp"
#include "relaxation/pricing.hpp"

namespace smkl::detail {

// The factors of a problem's kernels, if solving on them pays.
std::optional<FactorSet> factors_if_worthwhile(const KernelView& view,
                                               const std::vector<Task>& tasks,
                                               const std::vector<MklOptions>& grid,
                                               Context& context);

class Relaxer {
 public:
  Relaxer(Session& session, std::optional<FactorSet> factors);

  // Follows the session to its new options.
  void begin();

  bool uses_factors() const { return factors_.has_value(); }
  bool has_factor(Index kernel) const { return factors_ && factors_->has(kernel); }
  double cycles() const { return cycles_; }

  // The root's relaxation, whose bound is valid at every moment, and the witness to it.
  void solve_root(Job& root);
  Witness witness();

  // Jobs run side by side, and do not see each other's results. The models of leaves go to the
  // leaders, and the cuts to the cover.
  void solve(std::span<Job> jobs);

  // The supports that no known cut lifts to the cutoff, or more.
  std::optional<Restriction> narrow(const Restriction& restriction, double cutoff);

  // What each kernel would gain, roughly, where a job has ended or else at the constant model.
  Vector gains(const Job* job);

  // The cutoff that `solve` works to. It is the session's unless this is finite.
  double fixed_cutoff = kInfinity;

 private:
  double cutoff() const { return std::min(fixed_cutoff, session_.cutoff()); }
  void solve_shared(Job& job, NodeSolution& solution);
  void solve_alone(Job& job, Context& context) const;
  void solve_by_pricing(Job& job, Goal goal, Context& context) const;
  void finish_leaf(Job& job);

  Session& session_;
  std::optional<FactorSet> factors_;
  std::vector<FactoredTask> tasks_;
  Pricer pricer_;
  Cover cover_;
  std::map<Indices, Job> fitted_;  // Leaves whose models the leaders have seen.
  NodeSolution shared_root_;
  std::optional<Job> factored_root_;
  double cost_ = 0;
  double cycles_ = 0;
};

}  // namespace smkl::detail
