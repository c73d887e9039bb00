// The factors of a view's kernels: as many as fit the cache are kept, and the rest are made again,
// whole or in blocks.
#pragma once

#include "factors/factor.hpp"

namespace smkl::detail {

using Factors = std::vector<FactorPointer>;

class FactorSet {
 public:
  // The candidates are taken on trust until they are made.
  FactorSet(KernelView view, IndexSpan candidates, Precision precision, const Plan& plan,
            Context& context);

  // Tries these in order, for as long as there is time. The first get the room.
  void make(IndexSpan kernels, Context& context);

  // Whether models are to rest on the pivots alone, and whether a kernel has been truncated for
  // that.
  bool on_landmarks() const { return precision_.landmarks > 0; }
  bool is_truncated() const { return truncated_; }
  void note_truncation() { truncated_ = true; }

  bool has(Index kernel) const { return has_[kernel] != 0; }
  bool has_all(IndexSpan kernels) const {
    return std::all_of(kernels.begin(), kernels.end(), [&](Index j) { return has(j); });
  }
  bool is_kept(Index kernel) const { return kept_[kernel] != nullptr; }

  // Null if the kernel has no factor. Any thread may call these.
  FactorPointer get(Index kernel, Context& context) const;
  // Empty unless all have one.
  Factors get(IndexSpan kernels, Context& context) const;

  // The same kernels as exactly as rounding allows, for a model and its upper bound.
  Factors get_fine(IndexSpan kernels, Context& context);

 private:
  KernelView view_;
  Precision precision_;
  Plan plan_;
  double room_;
  Index tried_ = 0;
  bool truncated_ = false;
  std::vector<char> has_;
  Factors kept_;
  // Only the latest, as the best model changes little.
  std::vector<std::pair<Index, FactorPointer>> fine_;
};

}  // namespace smkl::detail
