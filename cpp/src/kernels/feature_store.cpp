#include "kernels/feature_store.hpp"

#include <bit>

namespace smkl::detail {
namespace {

// Up to this many samples, or a stored form of so many doubles, a copy is worth its speed. One
// block may be longer, as its kernels are read row by row, again and again.
constexpr Index kLongestToCopy = 20'000;
constexpr double kMostToCopy = 2e6;
// Sparse rows are cheap to read again only for blocks this narrow.
constexpr Index kWidestSparseToBorrow = 64;
constexpr double kDoublesPerRow = 6;
constexpr double kDoublesPerEntry = 2.5;
constexpr double kDoublesPerPart = 1e5;
constexpr Index kPartsAtOnce = 32;

std::uint64_t mixed(std::uint64_t hash, double value, Index feature) {
  hash += std::bit_cast<std::uint64_t>(value) + std::uint64_t(feature);
  return (hash ^ (hash >> 32U)) * 0x9E3779B97F4A7C15ULL;
}

template <class Hash, class Same>
Indices first_equals(IndexSpan samples, const Hash& hash_of, const Same& same) {
  const std::size_t mask = std::bit_ceil(2 * samples.size()) - 1;
  Indices seen(mask + 1, -1);
  Indices first(samples.size());
  for (Index a = 0; a < std::ssize(samples); ++a) {
    std::size_t slot = (hash_of(samples[a]) >> 32U) & mask;
    while (seen[slot] >= 0 && !same(samples[a], samples[seen[slot]])) slot = (slot + 1) & mask;
    if (seen[slot] < 0) seen[slot] = a;
    first[a] = seen[slot];
  }
  return first;
}

double stored_doubles(const std::vector<BlockLayout>& layouts, const Features& x) {
  const auto* sparse = std::get_if<SparseView>(&x);
  const double density =
      sparse != nullptr ? real(sparse->row_starts[sparse->rows]) / real(sparse->rows * sparse->cols)
                        : 1;
  double doubles = 0;
  for (const BlockLayout& layout : layouts)
    doubles += kDoublesPerRow + kDoublesPerEntry * density * real(layout.width());
  return doubles * real(n_rows(x));
}

}  // namespace

FeatureStore::FeatureStore(std::vector<BlockLayout> layouts, const Features& x, Holding holding)
    : layouts_(std::move(layouts)),
      n_samples_(n_rows(x)),
      extents_(layouts_.size()),
      entries_(layouts_.size()) {
  const double doubles = stored_doubles(layouts_, x);
  const bool quick_to_read = std::holds_alternative<MatrixView>(x) ||
                             std::ranges::all_of(layouts_, [](const auto& layout) {
                               return layout.width() <= kWidestSparseToBorrow;
                             });
  if (holding == Holding::borrow && quick_to_read &&
      n_samples_ > kLongestToCopy * (n_blocks() == 1 ? 4 : 1) && doubles > kMostToCopy) {
    borrowed_ = x;
    return;
  }
  require_memory(doubles, "A copy of these features", "Use fewer kernels or samples.");
  stored_ = read(range(n_blocks()), x, range(n_samples_)).blocks;
}

void FeatureStore::survey(const std::function<void(const std::vector<BlockRows>&)>& visit,
                          Context& context) {
  const double parts = stored_ ? 1 : stored_doubles(layouts_, borrowed_.value()) / kDoublesPerPart;
  const Index step = std::max<Index>(256, std::lround(real(n_samples_) / parts));
  for (Index first = 0; first < n_samples_; first += kPartsAtOnce * step) {
    std::vector<Batch> batches(std::min(kPartsAtOnce, ceil_div(n_samples_ - first, step)));
    context.parallel_for(
        std::ssize(batches), 10 * kDoublesPerPart * real(std::ssize(batches)), [&](Index p) {
          const Index begin = first + p * step;
          batches[p] =
              training(range(n_blocks()), range(begin, std::min(begin + step, n_samples_)));
        });
    for (const Batch& part : batches) {
      for (Index b = 0; b < n_blocks(); ++b) {
        extents_[b].include(part[b].extent);
        entries_[b] += real(part[b].starts.back());
      }
      visit(*part.blocks);
    }
  }
}

Batch FeatureStore::training(IndexSpan blocks, IndexSpan samples) const {
  if (stored_) return {stored_, {samples.begin(), samples.end()}};
  return read(blocks, borrowed_.value(), samples);
}

Batch FeatureStore::read(IndexSpan blocks, const Features& x, IndexSpan samples) const {
  return {std::make_shared<std::vector<BlockRows>>(read_blocks(layouts_, blocks, x, samples)),
          range(std::ssize(samples))};
}

Indices FeatureStore::twins(Index block, IndexSpan samples) const {
  if (borrowed_) {
    const Indices& columns = layouts_[block].columns;
    const auto entry = [&x = *borrowed_](Index i, Index f) { return entry_of(x, i, f); };
    return first_equals(
        samples,
        [&](Index i) {
          std::uint64_t hash = 0;
          for (const Index f : columns) hash = mixed(hash, entry(i, f), f);
          return hash;
        },
        [&](Index a, Index b) {
          return std::ranges::all_of(columns, [&](Index f) { return entry(a, f) == entry(b, f); });
        });
  }
  const BlockRows& rows = (*stored_)[block];
  const auto part = [&](const auto& entries, Index i) {
    return std::span(entries).subspan(rows.starts[i], rows.starts[i + 1] - rows.starts[i]);
  };
  return first_equals(
      samples,
      [&](Index i) {
        std::uint64_t hash = 0;
        for (Index at = rows.starts[i]; at < rows.starts[i + 1]; ++at)
          hash = mixed(hash, rows.given[at], rows.features[at]);
        return hash;
      },
      [&](Index a, Index b) {
        return std::ranges::equal(part(rows.given, a), part(rows.given, b)) &&
               std::ranges::equal(part(rows.features, a), part(rows.features, b));
      });
}

Vector FeatureStore::column(Index block, IndexSpan samples) const {
  const BlockLayout& layout = layouts_[block];
  Vector values(samples.size(), layout.shift[0]);
  for (Index a = 0; a < std::ssize(samples); ++a) {
    if (borrowed_) {
      values[a] = entry_of(*borrowed_, samples[a], layout.columns[0]);
    } else if (const BlockRows& rows = (*stored_)[block]; rows.row(samples[a]).size > 0) {
      values[a] = rows.given[rows.starts[samples[a]]];
    }
  }
  return values;
}

}  // namespace smkl::detail
