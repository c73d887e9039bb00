#include "kernels/pivoting.hpp"

namespace smkl::detail {
namespace {

// Pivots below this many times the entries' error are noise.
constexpr double kNoise = 30;
constexpr Index kRowsPerItem = 1024;

// Each row a is matched by a mix W(a) of the pivots, and K - LL' is the Gram matrix of what that
// leaves in feature space. Errors in the entries come back multiplied by the size of the mix.
double truncation_of(const Pivoted& found, Values left, Values radii, double error,
                     Context& context) {
  const Index n = std::ssize(radii);
  const Index rank = std::ssize(found.pivots);
  Vector worst(ceil_div(n, kRowsPerItem));
  context.parallel_for(std::ssize(worst), real(n * rank * rank) / 4, [&](Index item) {
    const Index first = item * kRowsPerItem;
    const Index count = std::min(kRowsPerItem, n - first);
    Vector mix(rank * count);
    Vector size(&radii[first], &radii[first] + count);
    const std::vector<double*> rows = rows_of(mix.data(), rank, count);
    for (Index p = rank - 1; p >= 0; --p) {
      const Vector& column = found.columns[p];
      Vector weights = gather(column, IndexSpan(found.pivots).subspan(p + 1));
      scale(weights, -1 / column[found.pivots[p]]);
      add_scaled(1 / column[found.pivots[p]], &column[first], rows[p], count);
      simd::ops().f64.add(rows.data() + p + 1, weights.data(), std::ssize(weights), rows[p], count);
      for (Index a = 0; a < count; ++a) size[a] += std::abs(rows[p][a]) * radii[found.pivots[p]];
    }
    for (Index a = 0; a < count; ++a) {
      const double radius = radii[first + a];
      if (radius > 0)
        worst[item] =
            std::max(worst[item],
                     (std::abs(left[first + a]) + 2 * error * square(size[a])) / square(radius));
    }
  });
  return largest(worst) + error;
}

}  // namespace

std::optional<Pivoted> pivoted_cholesky(const ColumnReader& read, Vector diagonal, Values radii,
                                        double error, double residual, Index most,
                                        Context& context) {
  const Index n = std::ssize(diagonal);
  Vector& left = diagonal;
  Vector units(n);
  for (Index a = 0; a < n; ++a) units[a] = radii[a] > 0 ? 1 / square(radii[a]) : 0;
  Pivoted found;
  const auto noise = [&] { return error + real(std::ssize(found.pivots) + 4) * kRoundoff; };
  for (;;) {
    Index pivot = 0;
    double share = 0;
    for (Index a = 0; a < n; ++a) {
      if (left[a] * units[a] > share) std::tie(share, pivot) = std::pair(left[a] * units[a], a);
    }
    if (share <= std::max(residual, kNoise * noise())) break;
    if (std::ssize(found.pivots) >= most) return {};
    context.poll();
    Vector column(n);
    read(pivot, column.data());
    Vector weights;
    for (const Vector& earlier : found.columns) weights.push_back(-earlier[pivot]);
    const double root = std::sqrt(left[pivot]);
    context.parallel_for(ceil_div(n, kRowsPerItem), real(n * std::ssize(weights)), [&](Index item) {
      const Index first = item * kRowsPerItem;
      const Index count = std::min(kRowsPerItem, n - first);
      std::vector<const double*> earlier(weights.size());
      for (Index p = 0; p < std::ssize(weights); ++p) earlier[p] = &found.columns[p][first];
      simd::ops().f64.add(earlier.data(), weights.data(), std::ssize(weights), &column[first],
                          count);
      const double inverse = 1 / root;
      for (Index a = first; a < first + count; ++a) left[a] -= square(column[a] *= inverse);
    });
    for (const Index earlier : found.pivots) column[earlier] = left[earlier] = 0;
    column[pivot] = root;
    left[pivot] = 0;
    found.pivots.push_back(pivot);
    found.columns.push_back(std::move(column));
  }
  found.truncation = truncation_of(found, left, radii, 2 * noise(), context);
  return found;
}

}  // namespace smkl::detail
