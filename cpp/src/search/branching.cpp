#include "search/branching.hpp"

namespace smkl::detail {
namespace {

// The strongest of the kernels that come closest to a share of their total, and never all.
Indices strongest_share(const Indices& kernels, Values strengths, double share) {
  const Indices order = top(strengths, kernels, std::ssize(kernels));
  double left = share * sum(gather(strengths, kernels)) - strengths[order[0]];
  Index count = 1;
  for (; count + 1 < std::ssize(order) && left > strengths[order[count]] / 2; ++count)
    left -= strengths[order[count]];
  return sorted({order.begin(), order.begin() + count});
}

}  // namespace

Indices branch_in_or_out(const Restriction& restriction, Values weights) {
  return top(weights, restriction.undecided(), 1);
}

Indices branch_on_set(const Restriction& restriction, Values strengths) {
  if (!restriction.rest().empty())
    return strongest_share(restriction.rest(), strengths, 1 / real(restriction.slots() + 1));
  const auto& blocks = restriction.blocks();
  const auto weaker = [&](const Indices& a, const Indices& b) {
    return sum(gather(strengths, a)) < sum(gather(strengths, b));
  };
  return strongest_share(*std::max_element(blocks.begin(), blocks.end(), weaker), strengths, 0.5);
}

}  // namespace smkl::detail
