#include "search/candidates.hpp"

namespace smkl::detail {
namespace {
// Every candidate adds to what a set can fit, so each gets this share of the mean strength on top.
constexpr double kLeastStrength = 0.3;
}  // namespace

bool Candidates::has_factor(Index candidate) const {
  return std::ranges::all_of(grouping_.kernels_of({&candidate, 1}),
                             [&](Index j) { return relaxer_.has_factor(j); });
}

Index Candidates::size_of(const Indices& candidates) const {
  const auto is_shared = [&](Index j) {
    return grouping_.binds() && grouping_.needs(j).size() > 1;
  };
  return std::ssize(candidates) +
         std::ranges::count_if(grouping_.kernels_of(candidates), is_shared);
}

Node Candidates::on_kernels(Node node) const {
  node.restriction = grouping_.relaxed(node.restriction);
  return node;
}

// A cut on kernels gives a stronger bound on whole groups.
void Candidates::complete(const Node& node, const Node& solved, NodeResult& result) {
  const Indices& kernels = solved.restriction.allowed();
  if (grouping_.binds() && !node.restriction.is_leaf() &&
      std::ranges::includes(result.cut.kernels, kernels)) {
    result.bound = std::max(
        result.bound, grouping_.bound(result.cut, problem().options.lambda, node.restriction));
    cycles_ += 1e3 * real(std::ssize(kernels));
  }
  const bool is_closed = result.bound >= incumbents().cutoff(node.to_beat);
  if (result.point && (is_closed || node.aim == Aim::value))
    cover_.add(grouping_.coarsened(result.cut));
  if (!is_closed && node.gives_model() && !solved.gives_model()) search_kernels_(solved, result);
}

NodeResult Candidates::solve_root(const Node& root) {
  const Node solved = on_kernels(root);
  NodeResult result = relaxer_.solve_root(solved);
  complete(root, solved, result);
  return result;
}

std::vector<NodeResult> Candidates::solve(std::span<const Node> nodes) {
  std::vector<Node> solved;
  for (const Node& node : nodes) solved.push_back(on_kernels(node));
  std::vector<NodeResult> results = relaxer_.solve(solved);
  for (Index a = 0; a < std::ssize(nodes); ++a) complete(nodes[a], solved[a], results[a]);
  return results;
}

std::optional<Restriction> Candidates::narrow(const Restriction& restriction, double cutoff) {
  cycles_ += Cover::cycles_to_narrow(restriction);
  return cover_.narrow(restriction, cutoff - problem().least_ridge());
}

Vector Candidates::gains(std::vector<Vector> coefficients, IndexSpan chosen) {
  const Prices prices = relaxer_.prices(std::move(coefficients));
  cover_.add(grouping_.coarsened(prices.cut));
  return grouping_.gains(prices.gains, chosen);
}

std::vector<Indices> Candidates::partnerships(const Point& at, IndexSpan chosen, Index count) {
  const Indices far = grouping_.far_from(chosen);
  if (far.empty()) return {};
  std::vector<Vector> coefficients;
  for (const MachineState& machine : at.state.machines)
    coefficients.push_back(machine.coefficients);
  std::vector<Indices> found;
  for (const Index j : top(relaxer_.prices(std::move(coefficients)).gains, far, count))
    found.push_back(grouping_.needs(j));
  return found;
}

// Without factors only d_j is known, which overstates the strong.
const Vector& Candidates::strengths() {
  if (!strengths_.empty()) return strengths_;
  strengths_ = gains();
  for (double& strength : strengths_)
    strength = std::pow(std::max(strength, 0.0), uses_factors() ? 1 : 0.5);
  const double least = kLeastStrength * sum(strengths_) / real(size()) + 1e-300;
  for (double& strength : strengths_) strength += least;
  return strengths_;
}

}  // namespace smkl::detail
