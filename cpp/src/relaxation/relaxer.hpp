// Solves nodes, each on the back end that its kernels allow. The search does not know which.
#pragma once

#include "relaxation/on_factors.hpp"
#include "relaxation/on_rows.hpp"

namespace smkl::detail {

class Relaxer {
 public:
  // `last_root` is where the root of an earlier point ended, and is kept up to date.
  Relaxer(const Problem& problem, Evaluator& evaluator, Incumbents& incumbents,
          WarmStart& last_root);

  const Problem& problem() const { return problem_; }
  const Incumbents& incumbents() const { return incumbents_; }
  // Whether a node of factored kernels is so quick that the search can afford many more.
  bool uses_factors() const { return problem_.factors != nullptr && problem_.plan.joint_newton; }
  bool has_factor(Index kernel) const { return uses_factors() && problem_.factors->has(kernel); }
  // The work so far.
  double cycles() const { return cycles_; }
  Index solves() const { return solves_; }
  Index pooled_solves() const { return pooled_solves_; }

  NodeResult solve_root(const Node& root);
  // What is proved of the root so far, also after an interrupt.
  double root_bound() const { return std::max(root_.bound, root_descent_.bound.value); }
  Witness witness() const;

  // The nodes may run side by side, and do not see each other's results. The models of leaves go
  // to the incumbents.
  std::vector<NodeResult> solve(std::span<const Node> nodes);

  // Of all kernels, for some coefficients or else for those of the constant model.
  Prices prices(std::vector<Vector> coefficients);

 private:
  NodeResult solve_alone(Node node, Context& context) const;
  NodeResult solve_pooled(const Node& node, const WarmStart& start, Descent& descent);
  void refit_exactly(const Node& leaf, NodeResult& result);
  void record(const Node& node, NodeResult& result);

  const Problem& problem_;
  Evaluator& evaluator_;
  Incumbents& incumbents_;
  WarmStart& last_root_;
  Pricer pricer_;
  NodeResult root_;       // On factors,
  Descent root_descent_;  // or on rows.
  double cycles_ = 0;
  Index solves_ = 0;
  Index pooled_solves_ = 0;
};

}  // namespace smkl::detail
