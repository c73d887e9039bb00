#include "search/tree.hpp"

#include "search/branching.hpp"

namespace smkl::detail {
namespace {

// Batches grow with the tree. Larger ones keep more threads busy, and share their cuts later.
constexpr Index kSmallestBatch = 4;
constexpr Index kLargestBatch = 64;
constexpr Index kNodesPerBatchPlace = 8;
constexpr double kOpenDoubles = 1e7;  // For open nodes and their warm starts.
constexpr Index kNodesPerRounding = 4;
// A solve costs about the cube of its set's size, so larger sets are split unseen.
constexpr Index kLargestSet = 24;
constexpr Index kLargestSetForSmo = 12;
// The limit on strength falls after a set near it stays open, and rises after one closes. The ratio
// of these steps is the odds at which a solve is worth its cost.
constexpr double kLimitFall = 0.02;
constexpr double kLimitRise = 0.02;
constexpr double kNearLimit = 0.8;

}  // namespace

double Tree::lower_bound() const {
  double bound =
      std::min({closed_bound_, busy_bound_, open_.empty() ? kInfinity : open_.top().bound});
  for (const Node& node : deep_) bound = std::min(bound, node.bound);
  return bound;
}

void Tree::push(Node node) {
  if (node.restriction.is_short()) return close(node, kInfinity);
  double doubles = 2 * real(std::ssize(node.restriction.allowed())) + 1000;
  doubles += total_targets(session_.oracle.tasks());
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

void Tree::add_solved(const Job& job) { settle({job.restriction, job.bound, job.point}, job); }

void Tree::close(const Node& node, double bound) {
  lower_closed_bound(bound);
  closed_share_ += node.share;
}

void Tree::branch(const Node& node) {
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

bool Tree::worth_solving(const Node& node) const {
  const Restriction& restriction = node.restriction;
  if (restriction.is_leaf() || !branches_on_sets()) return true;
  const Indices& allowed = restriction.allowed();
  const bool factored = std::all_of(allowed.begin(), allowed.end(),
                                    [&](Index j) { return candidates_.has_factor(j); });
  const Indices best = nonzeros(candidates_.weights_of(session_.leaders.best().evaluation.weights));
  return !node.failed &&
         std::ssize(allowed) <=
             (factored ? kLargestSet : kLargestSetForSmo) + std::ssize(restriction.certain()) &&
         strength_of(restriction) <= strength_limit_ &&
         !std::includes(allowed.begin(), allowed.end(), best.begin(), best.end());
}

void Tree::learn(const Job& job) {
  if (!branches_on_sets()) return;
  const double strength = strength_of(job.restriction);
  const bool closed = job.bound >= cutoff();
  if (!closed && strength_limit_ == kInfinity && !job.restriction.is_leaf())
    strength_limit_ = strength;
  if (closed) strength_limit_ = std::max(strength_limit_, strength);
  if (strength > kNearLimit * strength_limit_)
    strength_limit_ *= closed ? 1 + kLimitRise : 1 - kLimitFall;
}

std::optional<Tree::Node> Tree::next_to_solve() {
  while (!is_exhausted()) {
    Node node = deep_.empty() ? open_.top() : deep_.back();
    deep_.empty() ? open_.pop() : deep_.pop_back();
    if (node.bound >= cutoff()) {
      close(node, node.bound);
      continue;
    }
    if (!shares_solver()) {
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

void Tree::settle(Node node, const Job& job) {
  const Restriction& restriction = node.restriction;
  node.bound = job.bound;
  node.start = job.point ? job.point : node.start;
  node.failed = true;
  if (restriction.is_leaf() && job.bound < session_.cutoff_for(job.objective))
    unsolved_bound_ = std::min(unsolved_bound_, job.bound);
  const bool due = !branches_on_sets() && nodes_ % kNodesPerRounding == 0;
  if (node.bound < cutoff() && !restriction.is_leaf() && job.point &&
      (due || session_.leaders.empty()))
    greedy_.fit({restriction.best_support(candidates_.weights_at(*job.point))}, job.point,
                job.shared);
  node.bound >= cutoff() || restriction.is_leaf() ? close(node, node.bound) : branch(node);
  latest_value_ = job.value < kInfinity ? job.value : job.bound;
  ++nodes_;
}

bool Tree::step(Index most) {
  const bool shared = shares_solver();
  const Index size =
      shared ? 1 : std::clamp(nodes_ / kNodesPerBatchPlace, kSmallestBatch, kLargestBatch);
  std::vector<Node> batch;
  std::vector<Job> jobs;
  while (std::ssize(batch) < std::min(size, most)) {
    std::optional<Node> node = next_to_solve();
    if (!node) break;
    busy_bound_ = std::min(busy_bound_, node->bound);
    jobs.push_back({.restriction = node->restriction,
                    .start = node->start,
                    .bound = node->bound,
                    .shared = shared,
                    .bar = bar_});
    batch.push_back(std::move(*node));
  }
  candidates_.solve(jobs);
  for (Index a = std::ssize(jobs) - 1; a >= 0; --a) {
    learn(jobs[a]);
    settle(std::move(batch[a]), jobs[a]);
  }
  busy_bound_ = kInfinity;
  return !jobs.empty();
}

SearchState Tree::take_state(Index count) {
  std::vector<Node> nodes;
  const auto collect = [&] {
    for (; !open_.empty(); open_.pop()) deep_.push_back(open_.top());
    for (Node& node : std::exchange(deep_, {}))
      node.bound >= cutoff() ? close(node, node.bound) : nodes.push_back(std::move(node));
    std::stable_sort(nodes.begin(), nodes.end(), [](const Node& a, const Node& b) {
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
  for (const Node& node : nodes) {
    const Restriction& part = node.restriction;
    state.open.push_back({part.certain(), part.blocks(), part.rest(), part.slots(), node.bound});
  }
  return state;
}

}  // namespace smkl::detail
