// The training samples of all blocks. Their stored form is several times the size of the features,
// so long data that may be borrowed is read again whenever it is needed.
#pragma once

#include <optional>

#include "kernels/feature_block.hpp"
#include "runtime/context.hpp"

namespace smkl::detail {

enum class Holding { copy, borrow };

// Some samples in the stored form of some blocks.
struct Batch {
  const BlockRows& operator[](Index block) const { return (*blocks)[block]; }

  std::shared_ptr<const std::vector<BlockRows>> blocks;
  Indices rows;  // Where each sample lies in them.
};

class FeatureStore {
 public:
  FeatureStore(std::vector<BlockLayout> layouts, const Features& x, Holding holding);

  Index n_blocks() const { return std::ssize(layouts_); }
  const BlockLayout& layout(Index block) const { return layouts_[block]; }

  // Reads all samples once and in order, a part at a time, which checks them.
  void survey(const std::function<void(const std::vector<BlockRows>&)>& visit, Context& context);
  // These hold after that.
  const Extent& extent(Index block) const { return extents_[block]; }
  double entries_per_row(Index block) const { return entries_[block] / real(n_samples_); }

  Batch training(IndexSpan blocks, IndexSpan samples) const;
  Batch read(IndexSpan blocks, const Features& x, IndexSpan samples) const;

  // As Source has them.
  Indices twins(Index block, IndexSpan samples) const;
  // The only column of a block, as it was given.
  Vector column(Index block, IndexSpan samples) const;

 private:
  std::vector<BlockLayout> layouts_;
  Index n_samples_;
  std::optional<Features> borrowed_;
  std::shared_ptr<const std::vector<BlockRows>> stored_;  // Null if the features are borrowed.
  std::vector<Extent> extents_;
  Vector entries_;
};

}  // namespace smkl::detail
