#include "kernels/binned_kernel.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// A pair has a quarter of the variance, and its strongest products. Those that tie with the last
// stay or go together, as the choice among them would be arbitrary.
constexpr double kRootOfPairVariance = 0.5;
constexpr Index kProductsOfPair = 100;
constexpr Index kMostProductsWithTies = 400;

double fraction_at(const Places& places, Index sample) {
  return places.fractions.empty() ? 0 : places.fractions[sample];
}

// Calls visit(a, cell, weight) for the cells around each samples[a].
template <bool Down, bool Across, class Visit>
void each_corner(const Grid& grid, IndexSpan samples, const Visit& visit) {
  const std::uint8_t* rows = grid.first->cells.data();
  const std::uint8_t* columns = grid.second != nullptr ? grid.second->cells.data() : nullptr;
  const double* downs = grid.first->fractions.data();
  const double* acrosses = Across ? grid.second->fractions.data() : nullptr;
  const Index stride = grid.columns;
  for (Index a = 0; a < std::ssize(samples); ++a) {
    const Index i = samples[a];
    const Index cell = columns != nullptr ? rows[i] * stride + columns[i] : rows[i];
    const double down = Down ? downs[i] : 0;
    const double across = Across ? acrosses[i] : 0;
    visit(a, [&](const auto& corner) {
      corner(cell, (1 - down) * (1 - across));
      if constexpr (Across) corner(cell + 1, (1 - down) * across);
      if constexpr (Down) corner(cell + stride, down * (1 - across));
      if constexpr (Down && Across) corner(cell + stride + 1, down * across);
    });
  }
}

template <class Visit>
void each_sample(const Grid& grid, IndexSpan samples, const Visit& visit) {
  const bool down = !grid.first->fractions.empty();
  const bool across = grid.second != nullptr && !grid.second->fractions.empty();
  if (down && across) return each_corner<true, true>(grid, samples, visit);
  if (down) return each_corner<true, false>(grid, samples, visit);
  across ? each_corner<false, true>(grid, samples, visit)
         : each_corner<false, false>(grid, samples, visit);
}

// The first entries of a sample's row of one column's factor.
void interpolate_row(const CellFactor& factor, const Places& places, Index sample, double gain,
                     std::span<double> out) {
  const double* row = factor.row(places.cells[sample]);
  const double* next = row + factor.rank();
  const double far = gain * fraction_at(places, sample);
  for (Index c = 0; c < std::ssize(out); ++c) out[c] = (gain - far) * row[c] + far * next[c];
}

}  // namespace

Places::Places(const Bins& bins, Values values) : cells(values.size()), fractions(values.size()) {
  for (Index i = 0; i < std::ssize(values); ++i) {
    const Place place = place_of(bins, values[i]);
    cells[i] = std::uint8_t(place.cell);
    fractions[i] = place.fraction;
  }
  if (length_of(fractions) == 0) fractions = Vector();
}

void Grid::add_values(const double* table, IndexSpan samples, double* out) const {
  each_sample(*this, samples, [&](Index a, const auto& corners) {
    double value = out[a];
    corners([&](Index cell, double weight) { value += weight * table[cell]; });
    out[a] = value;
  });
}

void Grid::add_to_cells(IndexSpan samples, const double* values, double* table) const {
  each_sample(*this, samples, [&](Index a, const auto& corners) {
    corners([&, value = values[a]](Index cell, double weight) { table[cell] += weight * value; });
  });
}

BinnedKernel::BinnedKernel(const BinnedColumn* first, const BinnedColumn* second)
    : first_(first),
      second_(second),
      grid_{&first->places, second != nullptr ? &second->places : nullptr, n_cells(first->bins),
            second != nullptr ? n_cells(second->bins) : 1},
      ranks_used_(first->factor.rank(), 1),
      energies_(first->factor.energies) {
  double radius = first->factor.radius;
  if (second != nullptr) {
    Vector all;
    for (const double a : first->factor.energies) {
      for (const double b : second->factor.energies) all.push_back(a * b);
    }
    Indices kept = top(all, range(std::ssize(all)), kMostProductsWithTies + 1);
    const double last = std::ssize(kept) > kProductsOfPair ? all[kept[kProductsOfPair - 1]] : 0;
    const bool too_many =
        std::ssize(kept) > kMostProductsWithTies && all[kept.back()] >= last * (1 - 1e-6);
    std::erase_if(kept,
                  [&](Index at) { return all[at] < last * (too_many ? 1 + 1e-6 : 1 - 1e-6); });
    ranks_used_ = {0, 0};
    for (const Index at : kept) {
      const auto [a, b] =
          products_.emplace_back(at / second->factor.rank(), at % second->factor.rank());
      ranks_used_ = {std::max(ranks_used_.first, a + 1), std::max(ranks_used_.second, b + 1)};
    }
    energies_ = gather(all, kept);
    gain_ = kRootOfPairVariance;
    radius *= gain_ * second->factor.radius;
  }
  // A power of two divides exactly.
  const double root = radius > 0 ? std::ldexp(2.0, std::ilogb(radius * (1 + 1e-9))) : 1;
  unit_ = square(root);
  gain_ /= root;
  scale(energies_, square(gain_));
}

Index BinnedKernel::roundings() const { return grid_.rows + grid_.columns + 2 * rank() + 32; }

double BinnedKernel::cycles_per_table() const {
  return 500 + real(grid_.rows * (grid_.columns * ranks_used_.second + rank())) / 2;
}

Grid BinnedKernel::placed(const Features& x, Index begin, Index end,
                          std::array<Places, 2>& room) const {
  room[0] = {first_->bins, column_of(x, first_->position, begin, end)};
  if (second_ != nullptr) room[1] = {second_->bins, column_of(x, second_->position, begin, end)};
  return {room.data(), second_ != nullptr ? &room[1] : nullptr, grid_.rows, grid_.columns};
}

Vector BinnedKernel::project(IndexSpan samples, Values v, Context& context) const {
  const Index size = grid_.table_size();
  const Index parts = std::max<Index>(1, ceil_div(std::ssize(samples), kSamplesPerPart));
  std::vector<Vector> sums(parts, Vector(size));
  context.parallel_for(parts, 5 * real(std::ssize(samples)), [&](Index part) {
    const Index first = part * kSamplesPerPart;
    grid_.add_to_cells(slice(samples, first, kSamplesPerPart), v.data() + first, sums[part].data());
  });
  for (Index part = 1; part < parts; ++part) add_scaled(1, sums[part], sums[0]);
  Vector out(rank());
  Vector across(ranks_used_.second);
  for (Index a = 0; a < grid_.rows; ++a) {
    const double* row = first_->factor.row(a);
    if (second_ == nullptr) {
      add_scaled(gain_ * sums[0][a], row, out.data(), rank());
      continue;
    }
    std::ranges::fill(across, 0.0);
    for (Index b = 0; b < grid_.columns; ++b)
      add_scaled(gain_ * sums[0][a * grid_.columns + b], second_->factor.row(b), across.data(),
                 std::ssize(across));
    for (Index c = 0; c < rank(); ++c)
      out[c] += row[products_[c].first] * across[products_[c].second];
  }
  return out;
}

Vector BinnedKernel::cross_product(const BinnedKernel& other, IndexSpan samples, Values weights,
                                   Index rows, Index columns) const {
  const Grid both{grid_.first, other.grid_.first, grid_.rows, other.grid_.rows};
  Vector histogram(both.table_size());
  both.add_to_cells(samples, weights.data(), histogram.data());
  std::vector<const double*> right;
  for (Index b = 0; b < both.columns; ++b) right.push_back(other.first_->factor.row(b));
  Vector halfway(both.rows * columns);
  std::vector<const double*> left;
  for (Index a = 0; a < both.rows; ++a) {
    simd::ops().f64.add(right.data(), &histogram[a * both.columns], both.columns,
                        &halfway[a * columns], columns);
    left.push_back(&halfway[a * columns]);
  }
  Vector product(rows * columns);
  Vector own(both.rows);
  for (Index c = 0; c < rows; ++c) {
    for (Index a = 0; a < both.rows; ++a) own[a] = gain_ * other.gain_ * first_->factor.row(a)[c];
    simd::ops().f64.add(left.data(), own.data(), both.rows, &product[c * columns], columns);
  }
  return product;
}

Vector BinnedKernel::table_of(const double* w) const {
  Vector table(grid_.table_size());
  Vector across(ranks_used_.second);
  for (Index a = 0; a < grid_.rows; ++a) {
    const double* row = first_->factor.row(a);
    if (second_ == nullptr) {
      table[a] = gain_ * dot(row, w, rank());
      continue;
    }
    std::ranges::fill(across, 0.0);
    for (Index c = 0; c < rank(); ++c)
      across[products_[c].second] += row[products_[c].first] * w[c];
    for (Index b = 0; b < grid_.columns; ++b)
      table[a * grid_.columns + b] =
          gain_ * dot(second_->factor.row(b), across.data(), std::ssize(across));
  }
  return table;
}

void BinnedKernel::write_row(const Grid& grid, Index sample, std::span<double> out) const {
  if (second_ == nullptr) return interpolate_row(first_->factor, *grid.first, sample, gain_, out);
  // The product at place c takes no column beyond c.
  double down[kMostKnots + 1];
  double across[kMostKnots + 1];
  const Index count = std::ssize(out);
  interpolate_row(first_->factor, *grid.first, sample, gain_,
                  {down, std::size_t(std::min(count, ranks_used_.first))});
  interpolate_row(second_->factor, *grid.second, sample, 1,
                  {across, std::size_t(std::min(count, ranks_used_.second))});
  for (Index c = 0; c < count; ++c) out[c] = down[products_[c].first] * across[products_[c].second];
}

void add_term(const Features& x, const Kernel& kernel, Values table, double* out,
              Context& context) {
  const Index count = std::ssize(kernel.columns);
  require((count == 1 || count == 2) && std::ssize(kernel.bins) == count,
          "a term needs the bins of one or two columns");
  require_indices(kernel.columns, n_columns(x), "the columns of a term");
  for (const Bins& bins : kernel.bins) check_bins(bins);
  const Grid shape{nullptr, nullptr, n_cells(kernel.bins[0]),
                   count == 2 ? n_cells(kernel.bins[1]) : 1};
  require_finite(table, shape.rows * shape.columns, "the table of a term");
  Vector padded(table.begin(), table.end());
  padded.resize(shape.table_size());
  context.in_parts(n_rows(x), 30, [&](Index begin, Index end) {
    std::array<Places, 2> places;
    for (Index c = 0; c < count; ++c)
      places[c] = {kernel.bins[c], column_of(x, kernel.columns[c], begin, end)};
    Grid{places.data(), count == 2 ? &places[1] : nullptr, shape.rows, shape.columns}.add_values(
        padded.data(), range(end - begin), out + begin);
    return 0;
  });
}

}  // namespace smkl::detail
