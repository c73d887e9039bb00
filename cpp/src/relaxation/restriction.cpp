#include "relaxation/restriction.hpp"

namespace smkl::detail {

Restriction::Restriction(Indices certain, std::vector<Indices> blocks, Indices rest, Index slots)
    : certain_(std::move(certain)),
      rest_(slots > 0 ? std::move(rest) : Indices()),
      slots_(slots),
      allowed_(rest_) {
  for (Indices& block : blocks) {
    if (block.size() == 1) {
      certain_ = merged(certain_, block);
    } else {
      allowed_ = merged(allowed_, block);
      blocks_.push_back(std::move(block));
    }
  }
  allowed_ = merged(allowed_, certain_);
}

Restriction::Restriction(Index n_kernels, Index max_kernels, const Indices& required)
    : rest_(difference(range(n_kernels), sorted(required))),
      slots_(std::min(std::ssize(rest_), max_kernels)),
      allowed_(range(n_kernels)) {
  certain_ = difference(allowed_, rest_);
}

Restriction Restriction::with(const Indices& kernels) const {
  std::vector<Indices> blocks = blocks_;
  for (Indices& block : blocks) {
    if (!contains(block, kernels[0])) continue;
    const Indices rest = merged(rest_, difference(block, kernels));
    block = kernels;
    return {certain_, blocks, rest, slots_};
  }
  blocks.push_back(kernels);
  return {certain_, blocks, difference(rest_, kernels), slots_ - 1};
}

Restriction Restriction::without(const Indices& kernels) const {
  std::vector<Indices> blocks;
  for (const Indices& block : blocks_) blocks.push_back(difference(block, kernels));
  return {certain_, blocks, difference(rest_, kernels), slots_};
}

Restriction Restriction::among(IndexSpan kernels) const {
  const Indices certain =
      where(std::ssize(kernels), [&](Index a) { return contains(certain_, kernels[a]); });
  return {std::ssize(kernels), places(), certain};
}

Indices Restriction::undecided() const { return difference(allowed_, certain_); }

bool Restriction::is_short() const {
  return std::ssize(allowed_) < std::ssize(certain_) + places() ||
         std::any_of(blocks_.begin(), blocks_.end(),
                     [](const Indices& block) { return block.empty(); });
}

double Restriction::log_size() const {
  double total = 0;
  for (const Indices& block : blocks_) total += std::log(real(std::ssize(block)));
  // A second kernel from a block could also have been its first, so it counts half.
  const double spare =
      real(std::ssize(allowed_) + std::ssize(rest_) - std::ssize(certain_) - std::ssize(blocks_)) /
      2;
  for (Index slot = 0; slot < slots_; ++slot)
    total += std::log(std::max(1.0, spare - real(slot)) / real(slot + 1));
  return total;
}

Indices Restriction::best_support(Values score) const {
  Indices support = certain_;
  for (const Indices& block : blocks_) {
    if (!block.empty()) support.push_back(top(score, block, 1)[0]);
  }
  if (slots_ == 0) return support;
  for (const Index j : top(score, difference(allowed_, sorted(support)), slots_))
    support.push_back(j);
  return support;
}

}  // namespace smkl::detail
