#include "search/tree.hpp"

#include "search/branching.hpp"

namespace smkl::detail {
namespace {

// A gap is narrow while the bound is within this share of the best model.
constexpr double kNarrowGap = 0.15;
// Batches grow with the tree. Larger ones keep more threads busy, and share their cuts later.
constexpr Index kSmallestBatch = 4;
constexpr Index kLargestBatch = 192;
constexpr Index kNodesPerBatchPlace = 8;
constexpr double kOpenDoubles = 1e7;  // For open nodes and their warm starts.
constexpr Index kNodesPerRounding = 4;
// A solve costs about the cube of its set's size, so larger sets are split unseen.
constexpr Index kLargestSet = 24;
constexpr Index kLargestSetOnRows = 12;
// The limit on strength falls by this share after a set near it stays open, and rises after one
// closes, so that about half of those solves succeed.
constexpr double kLimitStep = 0.02;
constexpr double kNearLimit = 0.8;

}  // namespace

double Tree::lower_bound() const {
  double bound =
      std::min({closed_bound_, busy_bound_, open_.empty() ? kInfinity : open_.top().bound});
  for (const Branch& node : deep_) bound = std::min(bound, node.bound);
  return bound;
}

bool Tree::is_narrow(double bound) const {
  const double objective = candidates_.incumbents().objective();
  return objective - bound <= kNarrowGap * objective;
}

void Tree::push(Branch node) {
  if (node.restriction.is_short()) return close(node, kInfinity);
  double doubles = 2 * real(std::ssize(node.restriction.allowed())) + 1000;
  doubles += total_targets(candidates_.problem().tasks);
  node.order = pushed_++;
  if (deep_.empty() && real(std::ssize(open_)) * doubles < kOpenDoubles) {
    open_.push(std::move(node));
  } else {
    deep_.push_back(std::move(node));
  }
}

void Tree::add(Restriction restriction, double bound, PointPointer start) {
  push({std::move(restriction), bound, std::move(start)});
}

void Tree::add_solved(const Restriction& restriction, const NodeResult& result) {
  settle({restriction, result.bound, result.point}, result);
}

void Tree::close(const Branch& node, double bound) {
  lower_closed_bound(bound);
  closed_share_ += node.share;
}

void Tree::branch(const Branch& node) {
  const Restriction& parent = node.restriction;
  // Kernels without factors are decided first, as the nodes that lack them are quick.
  Indices kernels = filtered(parent.undecided(), [&](Index j) {
    return candidates_.uses_factors() && !candidates_.has_factor(j);
  });
  if (!kernels.empty()) {
    kernels = {kernels[0]};
  } else if (branches_on_sets()) {
    kernels = branch_on_set(parent, strengths_);
  } else {
    kernels = branch_in_or_out(
        parent, node.start ? candidates_.weights_at(*node.start) : Vector(candidates_.size()));
  }
  const Restriction without = parent.without(kernels);
  const Restriction with = parent.with(kernels);
  const double share =
      without.is_short() ? 1 : 1 / (1 + std::exp(without.log_size() - with.log_size()));
  push({without, node.bound, node.start, node.share * (1 - share)});
  push({with, node.bound, node.start, node.share * share,
        node.failed && branches_on_sets() && with.allowed().size() == parent.allowed().size()});
}

bool Tree::worth_solving(const Branch& node) const {
  const Restriction& restriction = node.restriction;
  if (restriction.is_leaf() || !branches_on_sets()) return true;
  const Indices& allowed = restriction.allowed();
  const bool factored = std::all_of(allowed.begin(), allowed.end(),
                                    [&](Index j) { return candidates_.has_factor(j); });
  const Indices best = candidates_.best_support();
  return !node.failed &&
         candidates_.size_of(allowed) <= (factored ? kLargestSet : kLargestSetOnRows) +
                                             candidates_.size_of(restriction.certain()) &&
         strength_of(restriction) <= strength_limit_ &&
         !std::includes(allowed.begin(), allowed.end(), best.begin(), best.end());
}

void Tree::learn(const Restriction& restriction, double bound) {
  if (!branches_on_sets()) return;
  const double strength = strength_of(restriction);
  const bool closed = bound >= cutoff();
  if (!closed && strength_limit_ == kInfinity && !restriction.is_leaf()) strength_limit_ = strength;
  if (closed) strength_limit_ = std::max(strength_limit_, strength);
  if (strength > kNearLimit * strength_limit_)
    strength_limit_ *= closed ? 1 + kLimitStep : 1 - kLimitStep;
}

std::optional<Tree::Branch> Tree::next_to_solve() {
  while (!is_exhausted()) {
    Branch node = deep_.empty() ? open_.top() : deep_.back();
    deep_.empty() ? open_.pop() : deep_.pop_back();
    if (node.bound >= cutoff()) {
      close(node, node.bound);
      continue;
    }
    if (!pools_cuts()) {
      std::optional<Restriction> left = candidates_.narrow(node.restriction, cutoff());
      if (!left || left->allowed().size() < node.restriction.allowed().size()) {
        lower_closed_bound(cutoff());
        node.failed = false;
      }
      if (!left) {
        close(node, cutoff());
        continue;
      }
      node.restriction = std::move(*left);
    }
    if (worth_solving(node)) return node;
    branch(node);
  }
  return {};
}

void Tree::settle(Branch node, const NodeResult& result) {
  const Restriction& restriction = node.restriction;
  node.bound = result.bound;
  node.start = result.point ? result.point : node.start;
  node.failed = true;
  if (restriction.is_leaf() && result.bound < candidates_.problem().cutoff_for(result.objective))
    unsolved_bound_ = std::min(unsolved_bound_, result.bound);
  const bool due = !branches_on_sets() && nodes_ % kNodesPerRounding == 0;
  if (node.bound < cutoff() && !restriction.is_leaf() && result.point &&
      (due || candidates_.incumbents().empty()))
    greedy_.fit(restriction.best_support(candidates_.weights_at(*result.point)), result.point,
                pools_cuts());
  node.bound >= cutoff() || restriction.is_leaf() ? close(node, node.bound) : branch(node);
  latest_value_ = result.value < kInfinity ? result.value : result.bound;
  ++nodes_;
}

bool Tree::step(Index most) {
  const Index size =
      pools_cuts() ? 1 : std::clamp(nodes_ / kNodesPerBatchPlace, kSmallestBatch, kLargestBatch);
  std::vector<Branch> batch;
  std::vector<Node> requests;
  while (std::ssize(batch) < std::min(size, most)) {
    std::optional<Branch> node = next_to_solve();
    if (!node) break;
    busy_bound_ = std::min(busy_bound_, node->bound);
    requests.push_back({.restriction = node->restriction,
                        .start = node->start,
                        .bound = node->bound,
                        .pools_cuts = pools_cuts(),
                        .to_beat = to_beat_});
    batch.push_back(std::move(*node));
  }
  const std::vector<NodeResult> results = candidates_.solve(requests);
  for (Index a = std::ssize(batch) - 1; a >= 0; --a) {
    learn(batch[a].restriction, results[a].bound);
    settle(std::move(batch[a]), results[a]);
  }
  busy_bound_ = kInfinity;
  return !batch.empty();
}

SearchState Tree::take_state(Index count) {
  std::vector<Branch> nodes;
  const auto collect = [&] {
    for (; !open_.empty(); open_.pop()) deep_.push_back(open_.top());
    for (Branch& node : std::exchange(deep_, {}))
      node.bound >= cutoff() ? close(node, node.bound) : nodes.push_back(std::move(node));
    std::stable_sort(nodes.begin(), nodes.end(), [](const Branch& a, const Branch& b) {
      return a.restriction.log_size() > b.restriction.log_size();
    });
  };
  collect();
  // The largest are split even if there are enough, as one of them can outweigh all the others.
  for (Index splits = 0; splits < count && !nodes.empty() && !nodes[0].restriction.is_leaf();
       ++splits) {
    branch(nodes[0]);
    nodes.erase(nodes.begin());
    collect();
  }
  // Which leaves were left unsolved is not kept, so the whole problem stands in for them.
  if (unsolved_bound_ < cutoff()) nodes.push_back({candidates_.root(), unsolved_bound_, {}});
  SearchState state{{}, closed_bound_};
  for (const Branch& node : nodes) {
    const Restriction& part = node.restriction;
    state.open.push_back({part.certain(), part.blocks(), part.rest(), part.slots(), node.bound});
  }
  return state;
}

}  // namespace smkl::detail
