// A set of supports, as smkl::Subtree describes it. A kernel in a support need not get weight.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

class Restriction {
 public:
  // All lists are sorted, and no two share a kernel.
  Restriction(Indices certain, std::vector<Indices> blocks, Indices rest, Index slots);
  // Up to `max_kernels` beside the required ones.
  Restriction(Index n_kernels, Index max_kernels, const Indices& required = {});
  static Restriction only(Indices support) { return {sorted(std::move(support)), {}, {}, 0}; }

  // The supports with at least one, and with none, of some kernels of one block or of the rest.
  Restriction with(const Indices& kernels) const;
  Restriction without(const Indices& kernels) const;
  // The same among some kernels that include the certain ones, numbered from 0. Blocks are relaxed.
  Restriction among(IndexSpan kernels) const;

  const Indices& certain() const { return certain_; }
  const std::vector<Indices>& blocks() const { return blocks_; }
  const Indices& rest() const { return rest_; }
  Index slots() const { return slots_; }

  const Indices& allowed() const { return allowed_; }
  bool allows(Index kernel) const { return contains(allowed_, kernel); }
  // The undecided kernels compete for these places.
  Indices undecided() const;
  Index places() const { return slots_ + std::ssize(blocks_); }

  // Whether every allowed kernel fits, which makes the problem convex.
  bool is_leaf() const { return std::ssize(allowed_) <= std::ssize(certain_) + places(); }
  // Whether it cannot fill its places. Its supports then lie within those of other nodes.
  bool is_short() const;
  // Roughly the logarithm of the number of supports.
  double log_size() const;

  // The support whose scores are highest, place by place.
  Indices best_support(Values score) const;

 private:
  Indices certain_;
  std::vector<Indices> blocks_;
  Indices rest_;
  Index slots_;
  Indices allowed_;
};

}  // namespace smkl::detail
