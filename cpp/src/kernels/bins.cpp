#include "kernels/bins.hpp"

#include "linalg/symmetric.hpp"
#include "runtime/checks.hpp"
#include "runtime/sorting.hpp"

namespace smkl::detail {
namespace {

// The variance of each part of the kernel on numbers. Ranks tame skew and codes such as -999.
constexpr double kLinearInValue = 0.3;
constexpr double kLinearInRank = 0.3;
constexpr double kSmoothInRank = 0.3;
constexpr double kRoughInRank = 0.1;
constexpr double kSmoothLength = 0.25;
constexpr double kRoughLength = 0.1;
// An empty cell lies two standard deviations from the mean.
constexpr double kSquaredDistanceOfEmpty = 4;
constexpr double kLeastEnergy = 1e-10;

// Adds a kernel between the first cells, centred and of the given variance under their shares.
template <class Entry>
void add_part(const Entry& entry, Values shares, double variance, std::vector<Vector>& matrix) {
  const Index size = std::ssize(shares);
  const double total = sum(shares);
  if (std::ssize(nonzeros(shares)) < 2) return;
  Vector means(size);
  double diagonal = 0;
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b < size; ++b) means[a] += shares[b] / total * entry(a, b);
    diagonal += shares[a] / total * entry(a, a);
  }
  const double mean = dot(means, shares) / total;
  if (!(diagonal - mean > 1e-12 * diagonal)) return;
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b < size; ++b)
      matrix[a][b] += variance * (entry(a, b) - means[a] - means[b] + mean) / (diagonal - mean);
  }
}

// Not yet centred as a whole.
std::vector<Vector> kernel_on_numbers(const Bins& bins) {
  const Index size = std::ssize(bins.knots);
  const Values shares = slice(bins.shares, 0, size);
  std::vector<Vector> matrix(size + 1, Vector(size + 1));
  matrix[size][size] = bins.shares[size] > 0 ? kSquaredDistanceOfEmpty : 0;
  if (size < 2 || sum(shares) == 0) return matrix;
  Vector values;
  Vector ranks;
  double below = 0;
  for (Index a = 0; a < size; below += shares[a++]) {
    values.push_back((bins.knots[a] / 2 - bins.knots[0] / 2) /
                     (bins.knots.back() / 2 - bins.knots[0] / 2));
    // Half of a rank is that among the knots, so a value that most samples have leaves room for the
    // rest.
    ranks.push_back(((below + shares[a] / 2) / sum(shares) + (real(a) + 0.5) / real(size)) / 2);
  }
  const double middle = dot(values, shares) / sum(shares);
  add_part([&](Index a, Index b) { return (values[a] - middle) * (values[b] - middle); }, shares,
           kLinearInValue, matrix);
  add_part([&](Index a, Index b) { return ranks[a] * ranks[b]; }, shares, kLinearInRank, matrix);
  add_part([&](Index a,
               Index b) { return std::exp(-square((ranks[a] - ranks[b]) / kSmoothLength) / 2); },
           shares, kSmoothInRank, matrix);
  add_part(
      [&](Index a, Index b) { return std::exp(-std::abs(ranks[a] - ranks[b]) / kRoughLength); },
      shares, kRoughInRank, matrix);
  return matrix;
}

// The distinct values that have weight, rising, and the weight of each.
std::pair<Vector, Vector> tally(Values values, Values weights) {
  std::vector<std::pair<double, double>> cells;
  cells.reserve(values.size());
  for (Index i = 0; i < std::ssize(values); ++i) {
    const double weight = weights.empty() ? 1 : weights[i];
    if (weight > 0 && !std::isnan(values[i])) cells.emplace_back(values[i], weight);
  }
  sort_by_key(cells);
  std::pair<Vector, Vector> found;
  for (const auto& [value, weight] : cells) {
    if (found.first.empty() || value != found.first.back()) {
      found.first.push_back(value);
      found.second.push_back(0);
    }
    found.second.back() += weight;
  }
  return found;
}

// At quantiles, and at both ends. No value counts for more than one step between knots, or a common
// one would use up the knots of the others.
Vector knots_among(const Vector& values, Vector weights, Index count) {
  if (std::ssize(values) <= count) return values;
  double step = sum(weights) / real(count);
  for (Index heavy = -1, before = -2; heavy > before;) {
    before = std::exchange(heavy, 0);
    double rest = 0;
    for (const double weight : weights) weight > step ? void(++heavy) : void(rest += weight);
    if (heavy < count) step = rest / real(count - heavy);
  }
  for (double& weight : weights) weight = std::min(weight, step);
  // From the middle of the first value to that of the last. The nudge settles ties alike in any
  // units.
  const double stride =
      (sum(weights) - (weights[0] + weights.back()) / 2) / real(count - 1) * (1 + 1e-9);
  Vector knots{values[0]};
  double reached = weights[0] / 2;
  for (Index a = 1; a + 1 < std::ssize(values) && std::ssize(knots) + 1 < count; ++a) {
    reached += weights[a];
    if (reached >= stride * real(std::ssize(knots))) knots.push_back(values[a]);
  }
  knots.push_back(values.back());
  return knots;
}

}  // namespace

Vector column_of(const Features& x, Index column, Index begin, Index end) {
  Vector values(end - begin);
  std::visit(
      [&](const auto& view) {
        for (Index i = begin; i < end; ++i) values[i - begin] = entry_of(view, i, column);
      },
      x);
  require(std::ranges::none_of(values, [](double value) { return std::isinf(value); }), "column ",
          column, " holds infinity");
  return values;
}

void check_bins(const Bins& bins) {
  require(n_cells(bins) <= kMostKnots + 1, "a binned column can have at most ", kMostKnots,
          " knots or levels, not ", bins.knots.size());
  require_finite(bins.knots, n_cells(bins) - 1, "the knots");
  require(std::ranges::adjacent_find(bins.knots, std::greater_equal()) == bins.knots.end(),
          "the knots must rise");
  require_weights(bins.shares, n_cells(bins), "the shares of the knots");
}

CellFactor::CellFactor(const Bins& bins) {
  const Index size = n_cells(bins);
  const Vector shares = normalized(bins.shares);
  // A cell that no sample has stays at 0, which is the average.
  const Index used = size - (shares.back() > 0 ? 0 : 1);
  const std::vector<Vector> parts =
      bins.has_levels ? std::vector<Vector>() : kernel_on_numbers(bins);
  std::vector<Vector> matrix(size, Vector(size));
  add_part([&](Index a, Index b) { return bins.has_levels ? double(a == b) : parts[a][b]; },
           slice(shares, 0, used), 1, matrix);
  Vector weighted;
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b < size; ++b)
      weighted.push_back(std::sqrt(shares[a] * shares[b]) * matrix[a][b]);
  }
  Spectrum spectrum = spectrum_of([&](Index a) { return &weighted[a * size]; }, size);
  for (const double energy : spectrum.values) {
    if (energy > kLeastEnergy) energies.push_back(energy);
  }
  table.resize((size + 1) * rank());
  for (Index c = 0; c < rank(); ++c) {
    double* vector = &spectrum.vectors[c * size];
    for (Index b = 0; b < size; ++b) vector[b] *= std::sqrt(shares[b] / energies[c]);
    for (Index a = 0; a < size; ++a) table[a * rank() + c] = dot(matrix[a].data(), vector, size);
  }
  for (Index a = 0; a < size; ++a)
    radius = std::max(radius, std::sqrt(dot(row(a), row(a), rank())));
}

}  // namespace smkl::detail

smkl::Bins smkl::binning(const Features& x, Index column, Index n_bins, bool has_levels,
                         const std::vector<double>& weights) {
  using namespace detail;
  check_features(x);
  require_indices({&column, 1}, n_columns(x), "the column");
  require(n_bins >= 2 && n_bins <= kMostKnots, "n_bins must lie from 2 to ", kMostKnots, ", not ",
          n_bins);
  if (!weights.empty()) require_weights(weights, n_rows(x), "the sample weights");
  const Vector values = column_of(x, column, 0, n_rows(x));
  auto [distinct_values, totals] = tally(values, weights);
  Bins bins{has_levels ? distinct_values : knots_among(distinct_values, std::move(totals), n_bins),
            {},
            has_levels};
  bins.shares.resize(n_cells(bins) + 1);
  for (Index i = 0; i < std::ssize(values); ++i) {
    const auto [cell, fraction] = place_of(bins, values[i]);
    const double weight = weights.empty() ? 1 : weights[i];
    bins.shares[cell] += weight * (1 - fraction);
    bins.shares[cell + 1] += weight * fraction;
  }
  bins.shares.pop_back();
  check_bins(bins);
  bins.shares = normalized(bins.shares);
  return bins;
}
