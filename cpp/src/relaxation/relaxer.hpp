// All that a search sees of the convex problems: it has sets of supports bounded and single ones
// fitted, and asks which kernels look promising. The relaxer picks the solver for each.
#pragma once

#include "relaxation/pricing.hpp"

namespace smkl::detail {

class Relaxer {
 public:
  explicit Relaxer(Session& session);

  // Follows the session to its new options.
  void begin();

  bool uses_factors() const { return factors_ != nullptr; }
  bool has_factor(Index kernel) const { return factors_ && factors_->has(kernel); }
  double cycles() const { return cycles_; }

  // The root's relaxation, whose bound is valid at every moment, and the witness to it.
  void solve_root(Job& root);
  Witness witness();

  // Jobs run side by side, and do not see each other's results. The models of leaves go to the
  // leaders, and the cuts to the cover.
  // They work to beat the leaders' bar, or `bar` if that is lower.
  void solve(std::span<Job> jobs, double bar = kInfinity);

  // The supports that no known cut lifts to the cutoff, or more.
  std::optional<Restriction> narrow(const Restriction& restriction, double cutoff);

  // What each kernel would gain, roughly, where a job has ended or else at the constant model.
  Vector gains(const Job* job);

 private:
  double bar() const { return std::min(own_bar_, session_.leaders.bar()); }
  double cutoff() const { return session_.cutoff_for(bar()); }
  void solve_shared(Job& job);
  void solve_alone(Job& job, Context& context) const;
  void solve_exactly(Job& job);
  void finish_leaf(Job& job);

  Session& session_;
  FactorSet* factors_;
  std::vector<FactoredTask> tasks_;
  Pricer pricer_;
  Cover cover_;
  // The bound and the objective of leaves whose models the leaders have seen.
  std::map<Indices, std::pair<double, double>> fitted_;
  NodeSolution shared_root_;
  std::optional<Job> factored_root_;
  double own_bar_ = kInfinity;
  double cost_ = 0;
  double cycles_ = 0;
};

}  // namespace smkl::detail
