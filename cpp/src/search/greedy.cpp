#include "search/greedy.hpp"

#include <utility>

namespace smkl::detail {
namespace {

constexpr Index kPartnershipsTried = 2;
constexpr Index kMostTried = 20'000;  // Then they are forgotten, which keeps memory bounded.

Indices plus(Indices support, Index candidate) {
  support.push_back(candidate);
  return support;
}

}  // namespace

std::vector<Greedy::Partial> Greedy::rank(const std::vector<Node>& nodes) {
  std::vector<Node> rough = nodes;
  for (Node& node : rough) node.aim = Aim::ranking;
  std::vector<NodeResult> results = candidates_.solve(rough);
  std::vector<Partial> ranked;
  for (Index a = 0; a < std::ssize(nodes); ++a)
    ranked.push_back({nodes[a].restriction.allowed(), std::move(results[a])});
  return ranked;
}

// The parent's support with each of the most promising candidates.
std::vector<Node> Greedy::extensions(const Partial& parent, Index count) {
  const Vector gains = candidates_.gains(parent.result.coefficients, parent.support);
  const Indices others = difference(candidates_.root().rest(), parent.support);
  const Indices factored = filtered(others, [&](Index j) { return candidates_.has_factor(j); });
  Indices best = top(gains, factored, count);
  for (const Index j : top(gains, difference(others, factored), factored.empty() ? count : 1))
    best.push_back(j);
  std::vector<Node> nodes;
  for (const Index j : best)
    nodes.push_back({Restriction::only(plus(parent.support, j)), parent.result.point});
  return nodes;
}

void Greedy::fit_all(std::vector<Node> nodes) {
  if (std::ssize(tried_) > kMostTried) tried_.clear();
  std::erase_if(
      nodes, [&](const Node& node) { return !tried_.insert(node.restriction.allowed()).second; });
  const Incumbents& incumbents = candidates_.incumbents();
  const double before = incumbents.objective();
  for (const NodeResult& result : candidates_.solve(nodes)) {
    if (incumbents.objective() < before && result.model.cut == incumbents.best().evaluation.cut)
      best_point_ = result.point;
  }
}

void Greedy::fit(const Indices& support, const PointPointer& start, bool pools_cuts) {
  fit_all({{.restriction = Restriction::only(support), .start = start, .pools_cuts = pools_cuts}});
}

void Greedy::select_forward() {
  const Restriction& root = candidates_.root();
  const Index width = candidates_.problem().plan.beam;
  const Index tries = candidates_.problem().plan.tries;
  std::vector<Partial> beam{{}};
  if (!root.certain().empty()) beam = rank({{Restriction::only(root.certain())}});
  for (Index size = 1; size <= root.slots(); ++size) {
    const bool last = size == root.slots();
    std::vector<Node> next;
    std::set<Indices> seen;
    for (const Partial& parent : beam) {
      for (Node& node : extensions(parent, size == 1 ? std::max(tries, 2 * width) : tries)) {
        if (seen.insert(node.restriction.allowed()).second) next.push_back(std::move(node));
      }
      // The best parent's children go first, and set the cutoff for the others.
      if (last) fit_all(std::exchange(next, {}));
      if (!go_on_()) break;
    }
    if (last) return;
    beam = rank(next);
    std::ranges::stable_sort(beam, {}, [](const Partial& partial) { return partial.result.value; });
    beam.resize(std::min(width, std::ssize(beam)));
    if (go_on_()) continue;
    Indices support = beam[0].support;
    for (const Index j : top(candidates_.gains(beam[0].result.coefficients, support),
                             difference(root.rest(), support), root.slots() - size))
      support.push_back(j);
    return fit(support, beam[0].result.point);
  }
}

void Greedy::swap() {
  const Restriction& root = candidates_.root();
  const Incumbents& incumbents = candidates_.incumbents();
  const Index tries = 1 + candidates_.problem().plan.tries;
  for (double before = kInfinity;
       incumbents.objective() < candidates_.problem().cutoff_for(before) && go_on_();) {
    before = incumbents.objective();
    const Indices support =
        sorted(root.best_support(candidates_.weights_of(incumbents.best().evaluation.weights)));
    std::vector<Node> shortened;
    for (const Index j : difference(support, root.certain())) {
      if (support.size() > 1)
        shortened.push_back({Restriction::only(difference(support, {&j, 1})), best_point_});
    }
    std::vector<Node> nodes;
    for (const Partial& parent : rank(shortened)) {
      for (Node& node : extensions(parent, tries)) {
        if (node.restriction.allowed() != support) nodes.push_back(std::move(node));
      }
      if (!candidates_.uses_factors()) fit_all(std::exchange(nodes, {}));
      if (!go_on_()) return;
    }
    fit_all(std::move(nodes));
    if (incumbents.objective() >= candidates_.problem().cutoff_for(before)) insert_partners();
  }
}

// They join the best model, and the lightest of the others make room.
void Greedy::insert_partners() {
  if (!best_point_) return;
  const Restriction& root = candidates_.root();
  const Indices chosen = candidates_.best_support();
  for (const Indices& partners :
       candidates_.partnerships(*best_point_, chosen, kPartnershipsTried)) {
    if (std::ssize(partners) > root.slots() || !go_on_()) continue;
    const Indices all = distinct(merged(merged(chosen, partners), root.certain()));
    const PointPointer point = rank({{Restriction::only(all), best_point_}})[0].result.point;
    Vector weights = candidates_.weights_at(*point);
    for (const Index j : partners) weights[j] = kInfinity;
    fit(root.best_support(weights), point);
  }
}

}  // namespace smkl::detail
