// Single kernels as candidates. The relaxer picks the solver for each job.
#pragma once

#include "relaxation/candidates.hpp"
#include "relaxation/pricing.hpp"

namespace smkl::detail {

class Relaxer final : public Candidates {
 public:
  explicit Relaxer(Session& session);

  // Follows the session to its new options.
  void begin();

  const Restriction& root() const override { return session_.root(); }
  bool uses_factors() const override { return factors_ != nullptr; }
  bool has_factor(Index kernel) const override { return uses_factors() && factors_->has(kernel); }
  double cycles() const override { return cycles_; }
  Vector weights_of(Vector kernel_weights) const override { return kernel_weights; }
  Vector weights_at(const Point& point) const override { return point.weights_on(range(size())); }
  void solve_root(Job& root) override;
  void solve(std::span<Job> jobs) override;
  std::optional<Restriction> narrow(const Restriction& restriction, double cutoff) override;
  Vector gains(const Job* job) override;

  // To the root's bound.
  Witness witness();

 private:
  double bar_of(const Job& job) const { return std::min(job.bar, session_.leaders.bar()); }
  void solve_shared(Job& job, const WarmStart& start, NodeSolution& solution);
  void solve_alone(Job& job, Context& context) const;
  void solve_exactly(Job& job);
  void finish_leaf(Job& job);

  Session& session_;
  FactorSet* factors_;  // Null unless Newton's method can solve on them.
  std::vector<FactoredTask> tasks_;
  Pricer pricer_;
  Cover cover_;
  // The bound and the objective of leaves whose models the leaders have seen.
  std::map<Indices, std::pair<double, double>> fitted_;
  NodeSolution shared_root_;
  std::optional<Job> factored_root_;
  double cost_ = 0;
  double cycles_ = 0;
};

}  // namespace smkl::detail
