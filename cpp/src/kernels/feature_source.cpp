// How a FeatureSource evaluates kernels: tile by tile, so that overlaps never leave the cache.
#include "kernels/feature_source.hpp"

#include "kernels/cancellation.hpp"

namespace smkl::detail {
namespace {

constexpr Index kRowBatch = Panel::kMaxRows;
constexpr Index kRowsPerItem = 32;
constexpr Index kLeastItems = 64;  // Few rows are also cut by columns, for many threads.
constexpr Index kOverlapRoom = 8 * Panel::kWideTile;
constexpr Index kMaxRowsPerPass = 2048;  // Keeps each work item short enough to interrupt.

struct Target {
  double* out;
  double weight;
};

}  // namespace

std::vector<FeatureSource::Group> FeatureSource::group_by_block(Terms terms) const {
  const auto key = [&](Index slot) {
    const Recipe& recipe = recipes_[terms[slot].kernel];
    return std::tuple(recipe.block, recipe.quantity->overlap, recipe.formula.shape,
                      recipe.formula.gamma, slot);
  };
  Indices slots = range(std::ssize(terms));
  std::sort(slots.begin(), slots.end(), [&](Index a, Index b) { return key(a) < key(b); });
  std::vector<Group> groups;
  const Recipe* last = nullptr;
  double first_gamma = 0;  // Of the kernel that the last one came from.
  for (const Index slot : slots) {
    const Recipe& recipe = recipes_[terms[slot].kernel];
    if (last == nullptr || last->block != recipe.block) groups.push_back({recipe.block, {}, {0}});
    const double gamma = recipe.formula.gamma;
    int squarings = 0;
    if (!groups.back().slots.empty() && last->quantity == recipe.quantity &&
        last->formula.shape == simd::Shape::decay && recipe.formula.shape == simd::Shape::decay &&
        gamma <= CancellationGuard::kMostRatioBySquaring * first_gamma) {
      squarings = std::ilogb(gamma / last->formula.gamma);
      if (std::scalbn(last->formula.gamma, squarings) != gamma) squarings = 0;
    }
    if (squarings == 0) first_gamma = gamma;
    groups.back().slots.push_back(slot);
    groups.back().squarings.insert(groups.back().squarings.end() - 1, squarings);
    last = &recipe;
  }
  return groups;
}

std::vector<FeatureSource::Tile> FeatureSource::list_tiles(const std::vector<Group>& groups,
                                                           const Columns& columns) {
  std::vector<Tile> tiles;
  for (const Group& group : groups) {
    for (Index t = 0; t < columns.panels[group.block]->tiles(); ++t) tiles.push_back({&group, t});
  }
  return tiles;
}

void FeatureSource::pack(Terms terms, Columns& columns, Context& context) const {
  columns.panels.resize(store_.n_blocks());
  Indices missing;
  double cycles = 0;
  for (const Group& group : group_by_block(terms)) {
    if (columns.panels[group.block]) continue;
    missing.push_back(group.block);
    cycles += real(columns.size()) * (10 + 4 * store_.entries_per_row(group.block));
  }
  context.parallel_for(std::ssize(missing), cycles, [&](Index item) {
    const Index b = missing[item];
    const Batch samples = store_.training({&b, 1}, columns.ids);
    columns.panels[b] = std::make_shared<Panel>(samples[b], store_.layout(b), samples.rows);
  });
}

template <class Destination>
void FeatureSource::add_tile(Terms terms, Tile tile, const Batch& samples, IndexSpan rows,
                             const Columns& columns, const Destination& destination) const {
  const Panel& panel = *columns.panels[tile.group->block];
  const BlockRows& block = samples[tile.group->block];
  const Index begin = tile.index * panel.tile;
  const Index width = std::min(panel.tile, panel.size - begin);
  const Index batch = std::min(kRowBatch, kOverlapRoom / panel.tile);
  const simd::Ops& ops = simd::ops();
  const Indices& slots = tile.group->slots;
  const auto recipe_at = [&](Index s) -> const Recipe& { return recipes_[terms[slots[s]].kernel]; };
  alignas(64) double overlaps[kOverlapRoom];
  alignas(64) double kept[Panel::kWideTile];
  CancellationGuard guard(store_, tile.group->block, IndexSpan(columns.ids).subspan(begin, width),
                          panel.lossy[tile.index]);

  for (Index first = 0; first < std::ssize(rows); first += batch) {
    const Index count = std::min(batch, std::ssize(rows) - first);
    for (Index from = 0, to = 0; from < std::ssize(slots); from = to) {
      const simd::Overlap overlap = recipe_at(from).quantity->overlap;
      while (to < std::ssize(slots) && recipe_at(to).quantity->overlap == overlap) ++to;
      panel.overlaps(overlap, block, rows.subspan(first, count), tile.index, overlaps);
      for (Index r = 0; r < count; ++r) {
        const Index row = rows[first + r];
        for (Index s = from; s < to; ++s) {
          const Quantity& quantity = *recipe_at(s).quantity;
          const simd::Formula& formula = recipe_at(s).formula;
          const Target target = destination(slots[s], first + r);
          const double weight = terms[slots[s]].weight * target.weight;
          const TileRow quick{overlaps + r * panel.tile, &panel.terms[quantity.sample_term][begin]};
          const TileRow inputs = guard.mend(quantity, formula.gamma, block, row, quick);
          const int* squarings = &tile.group->squarings[s];
          if (*squarings > 0 && inputs.overlaps == quick.overlaps)
            ops.add_squared(kept, *squarings, weight, target.out, width);
          else
            ops.add_kernel(formula, weight, inputs.overlaps, block.terms[quantity.sample_term][row],
                           inputs.column_terms, target.out, width,
                           squarings[1] > 0 ? kept : nullptr);
        }
      }
    }
  }
}

Index FeatureSource::widest_tile(const std::vector<Group>& groups, const Columns& columns) {
  Index widest = Panel::kNarrowTile;
  for (const Group& group : groups) widest = std::max(widest, columns.panels[group.block]->tile);
  return widest;
}

void FeatureSource::combine_samples(Terms terms, const Batch& samples, Columns& columns,
                                    Outputs out, Part part, Context& context) const {
  pack(terms, columns, context);
  const std::vector<Group> groups = group_by_block(terms);
  const IndexSpan rows = samples.rows;
  const Index count = std::ssize(rows);
  const Index span = widest_tile(groups, columns);
  const Index spans = ceil_div(columns.size(), span);
  const Index batches = ceil_div(count, kRowsPerItem);
  const Index chunks = std::min(spans, ceil_div(kLeastItems, std::max<Index>(batches, 1)));
  const double cycles = real(count * columns.size() * std::ssize(terms)) * entry_cycles_;
  context.parallel_for(batches * chunks, cycles, [&](Index item) {
    // Neighbouring items take rows far apart, so that threads do not queue for one fresh page.
    const Index turn = item % batches;
    const Index first = (turn % 2 == 0 ? turn / 2 : (batches + turn) / 2) * kRowsPerItem;
    const IndexSpan batch = rows.subspan(first, std::min(kRowsPerItem, count - first));
    const Index chunk = item / batches;
    alignas(64) double sums[kRowsPerItem * Panel::kNarrowTile];
    const Index height = std::ssize(sums) / span;
    for (Index left = spans * chunk / chunks * span; left < spans * (chunk + 1) / chunks * span;
         left += span) {
      const Index right = std::min(left + span, columns.size());
      for (Index top = 0; top < std::ssize(batch); top += height) {
        if (part == Part::upper_triangle && first + top >= right) break;
        const IndexSpan some = batch.subspan(top, std::min(height, std::ssize(batch) - top));
        std::fill_n(sums, std::ssize(some) * span, 0.0);
        for (const Group& group : groups) {
          const Index width = columns.panels[group.block]->tile;
          for (Index begin = left; begin < right; begin += width) {
            add_tile(terms, {&group, begin / width}, samples, some, columns,
                     [&](Index /*slot*/, Index r) {
                       return Target{sums + r * span + begin - left, 1};
                     });
          }
        }
        for (Index r = 0; r < std::ssize(some); ++r) {
          const Index begin =
              std::clamp(part == Part::upper_triangle ? first + top + r : 0, left, right);
          std::copy_n(sums + r * span + begin - left, right - begin, out[first + top + r] + begin);
        }
      }
    }
  });
}

void FeatureSource::multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                             Outputs out, Context& context) const {
  pack(terms, columns, context);
  const std::vector<Group> groups = group_by_block(terms);
  const std::vector<Tile> tiles = list_tiles(groups, columns);
  for (Index first = 0; first < std::ssize(rows); first += kMaxRowsPerPass) {
    const Batch pass = training(terms, slice(rows, first, kMaxRowsPerPass));
    const double cycles =
        real(std::ssize(pass.rows) * columns.size() * std::ssize(terms)) * entry_cycles_;
    context.parallel_for(std::ssize(tiles), cycles, [&](Index item) {
      const Tile tile = tiles[item];
      const Index begin = tile.index * columns.panels[tile.group->block]->tile;
      add_tile(terms, tile, pass, pass.rows, columns, [&](Index slot, Index r) {
        return Target{out[slot] + begin, coefficients[first + r]};
      });
    });
  }
}

Vector FeatureSource::quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                      Context& context) const {
  Columns columns(Indices(samples.begin(), samples.end()));
  pack(terms, columns, context);
  const std::vector<Group> groups = group_by_block(terms);
  const std::vector<Tile> tiles = list_tiles(groups, columns);
  const Batch batch = training(terms, samples);
  std::vector<Vector> shares(tiles.size());
  const double cycles = square(real(columns.size())) * real(std::ssize(terms)) * entry_cycles_ / 2;
  context.parallel_for(std::ssize(tiles), cycles, [&](Index item) {
    const Tile tile = tiles[item];
    const Indices& slots = tile.group->slots;
    const Index width = columns.panels[tile.group->block]->tile;
    const Index begin = tile.index * width;
    Vector sums(slots.size() * width);
    std::vector<double*> sum_of(terms.size());
    for (Index s = 0; s < std::ssize(slots); ++s) sum_of[slots[s]] = &sums[s * width];
    // Rows below the tile's own square stand for their mirror images too.
    add_tile(terms, tile, batch, IndexSpan(batch.rows).subspan(begin), columns,
             [&](Index slot, Index r) {
               return Target{sum_of[slot], (r < width ? 1 : 2) * v[begin + r]};
             });
    for (const Index slot : slots) {
      shares[item].push_back(dot(sum_of[slot], &v[begin], std::min(width, columns.size() - begin)));
    }
  });
  Vector forms(terms.size());
  for (Index item = 0; item < std::ssize(tiles); ++item) {
    const Indices& slots = tiles[item].group->slots;
    for (Index s = 0; s < std::ssize(slots); ++s) forms[slots[s]] += shares[item][s];
  }
  return forms;
}

void FeatureSource::stack_samples(Terms terms, const Batch& samples, Columns& columns, double* out,
                                  Context& context) const {
  pack(terms, columns, context);
  const std::vector<Group> groups = group_by_block(terms);
  const std::vector<Tile> tiles = list_tiles(groups, columns);
  const IndexSpan rows = samples.rows;
  const Index count = std::ssize(rows);
  const Index n = columns.size();
  const double cycles = real(count * n * std::ssize(terms)) * entry_cycles_;
  context.parallel_for(ceil_div(count, kRowBatch), cycles, [&](Index item) {
    const Index first = item * kRowBatch;
    const IndexSpan batch = rows.subspan(first, std::min(kRowBatch, count - first));
    const auto row_of = [&](Index slot, Index r) { return out + (slot * count + first + r) * n; };
    for (Index slot = 0; slot < std::ssize(terms); ++slot) {
      std::fill_n(row_of(slot, 0), std::ssize(batch) * n, 0.0);
    }
    for (const Tile& tile : tiles) {
      const Index begin = tile.index * columns.panels[tile.group->block]->tile;
      add_tile(terms, tile, samples, batch, columns, [&](Index slot, Index r) {
        return Target{row_of(slot, r) + begin, 1};
      });
    }
  });
}

}  // namespace smkl::detail
