// What a search chooses among, and all that it sees of the convex problems. A candidate is a group
// of kernels, and a lone kernel is a group of one.
#pragma once

#include "relaxation/relaxer.hpp"

namespace smkl::detail {

class Candidates {
 public:
  // Searches the kernels within a full choice of groups, where those exceed the limit on kernels.
  using KernelSearch = std::function<void(const Node& on_kernels, NodeResult& result)>;

  Candidates(Relaxer& relaxer, Grouping grouping, Cover& cover, KernelSearch search_kernels = {})
      : relaxer_(relaxer),
        grouping_(std::move(grouping)),
        cover_(cover),
        search_kernels_(std::move(search_kernels)) {}

  const Problem& problem() const { return relaxer_.problem(); }
  const Incumbents& incumbents() const { return relaxer_.incumbents(); }
  const Restriction& root() const { return grouping_.root(); }
  Index size() const { return std::ssize(root().allowed()); }
  bool uses_factors() const { return relaxer_.uses_factors(); }
  bool has_factor(Index candidate) const;
  // For the cost of a solve: each candidate counts once, and so does each kernel that several
  // share.
  Index size_of(const Indices& candidates) const;
  // The work that they have added to the relaxer's.
  double cycles() const { return cycles_; }

  // Each candidate's weight.
  Vector weights_of(Values kernel_weights) const { return grouping_.totals(kernel_weights); }
  Vector weights_at(const Point& point) const {
    return weights_of(point.weights_on(range(problem().n_kernels())));
  }
  Indices best_support() const {
    return grouping_.support_of(incumbents().best().evaluation.weights);
  }

  // As the relaxer's, for nodes of candidates.
  NodeResult solve_root(const Node& root);
  std::vector<NodeResult> solve(std::span<const Node> nodes);

  // The supports that no known cut lifts to the cutoff, or more.
  std::optional<Restriction> narrow(const Restriction& restriction, double cutoff);

  // What each would add to some chosen ones, roughly, at their coefficients or else at the constant
  // model.
  Vector gains(std::vector<Vector> coefficients = {}, IndexSpan chosen = {});
  // The best few sets of candidates that a kernel needs together, of which several are not chosen.
  std::vector<Indices> partnerships(const Point& at, IndexSpan chosen, Index count);
  // A positive measure of what each can fit on its own.
  const Vector& strengths();

 private:
  Node on_kernels(Node node) const;
  void complete(const Node& node, const Node& solved, NodeResult& result);

  Relaxer& relaxer_;
  Grouping grouping_;
  Cover& cover_;
  KernelSearch search_kernels_;
  Vector strengths_;
  double cycles_ = 0;
};

}  // namespace smkl::detail
