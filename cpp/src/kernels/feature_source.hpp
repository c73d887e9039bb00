// Kernels computed from features when they are needed.
#pragma once

#include "kernels/feature_store.hpp"
#include "kernels/panel.hpp"

namespace smkl::detail {

class FeatureSource final : public Source {
 public:
  FeatureSource(const Features& x, const std::vector<Kernel>& kernels, const ColumnScaling& scaling,
                Holding holding, Context& context);

  void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
               Context& context) const override {
    combine_samples(terms, training(terms, rows), columns, out, part, context);
  }
  void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns, Outputs out,
                Context& context) const override;
  Vector quadratic_forms(Terms terms, IndexSpan samples, Values v, Context& context) const override;
  double entry_cycles() const override { return entry_cycles_; }

  void stack(Terms terms, Columns& columns, double* out, Context& context) const override {
    stack_samples(terms, training(terms, columns.ids), columns, out, context);
  }
  Indices twins(Index kernel, IndexSpan samples) const override {
    return store_.twins(recipes_[kernel].block, samples);
  }
  Line line(Index kernel, IndexSpan samples) const override;
  void check_new(const Features& x) const override;
  void combine_new(Terms terms, const Features& x, Index begin, Index end, Columns& columns,
                   Outputs out, Context& context) const override {
    combine_samples(terms, read(terms, x, begin, end), columns, out, Part::whole, context);
  }
  void stack_new(Terms terms, const Features& x, Columns& columns, double* out,
                 Context& context) const override {
    stack_samples(terms, read(terms, x, 0, n_rows(x)), columns, out, context);
  }

 private:
  struct Recipe {
    Index block;
    const Quantity* quantity;
    simd::Formula formula;
    std::string label;
  };
  // The terms that one block serves, as positions in the list of terms, ordered by overlap.
  struct Group {
    Index block;
    Indices slots;
    // For each, the squarings that make it of the one before, or 0. A last 0 follows.
    std::vector<int> squarings;
  };
  struct Tile {
    const Group* group;
    Index index;
  };

  // Fills in the recipes, and returns the blocks that they refer to.
  std::vector<BlockLayout> take_in(const std::vector<Kernel>& kernels, const Features& x,
                                   const ColumnScaling& scaling);

  // Training samples, or rows [begin, end) of checked new features, for the given terms.
  Indices blocks_of(Terms terms) const;
  Batch training(Terms terms, IndexSpan samples) const {
    return store_.training(blocks_of(terms), samples);
  }
  Batch read(Terms terms, const Features& x, Index begin, Index end) const;

  void stack_samples(Terms terms, const Batch& samples, Columns& columns, double* out,
                     Context& context) const;
  void combine_samples(Terms terms, const Batch& samples, Columns& columns, Outputs out, Part part,
                       Context& context) const;

  std::vector<Group> group_by_block(Terms terms) const;
  static std::vector<Tile> list_tiles(const std::vector<Group>& groups, const Columns& columns);
  static Index widest_tile(const std::vector<Group>& groups, const Columns& columns);
  void pack(Terms terms, Columns& columns, Context& context) const;
  void check_range(Index kernel, const Extent& extent) const;
  void extend_diagonal(Index kernel, const BlockRows& rows);
  void complete_facts(Index kernel, bool may_be_squared);

  // Adds kernel values between `rows` and one tile where `destination(slot, r)` says: it returns
  // the address for the tile's first column, and a weight.
  template <class Destination>
  void add_tile(Terms terms, Tile tile, const Batch& samples, IndexSpan rows,
                const Columns& columns, const Destination& destination) const;

  Index n_columns_;
  std::vector<Recipe> recipes_;
  FeatureStore store_;
  double entry_cycles_ = 0;
};

}  // namespace smkl::detail
