#include "kernels/cancellation.hpp"

namespace smkl::detail {
namespace {

constexpr double kMapError = 2e-15;  // Of the vector exp and tanh, absolute.

// Of a quantity from overlaps, as a share of its parts. It covers the shift and the scaling.
double overlap_error(Index entries) { return real(2 * entries + 16) * kRoundoff; }

}  // namespace

TileRow CancellationGuard::recompute(const Quantity& quantity, double gamma, const BlockRows& rows,
                                     Index row, TileRow quick) {
  const Index width = std::ssize(columns_);
  const Index padded = round_up(width, simd::kStrip);
  const double own = rows.terms[quantity.sample_term][row];
  Indices found(lossy_.begin(), lossy_.end());
  if (quantity.is_distance()) {
    // Beyond this distance the entry is so small that the error of its exponent does not show.
    const double reach = std::log(2 * gamma * own / kFarthestExponent) / gamma;
    const Index entries = std::max(rows.extent.entries, store_.extent(block_).entries);
    const double weight = (overlap_error(entries) - 1) / 2;
    const double threshold = -reach / 2 - weight * own;
    if (simd::ops().highest(quick.overlaps, quick.column_terms, weight, padded) < threshold)
      return quick;
    found = where(width, [&](Index c) {
      return quick.overlaps[c] + weight * quick.column_terms[c] >= threshold;
    });
  } else if (is_lossy(rows, row)) {
    found = range(width);
  }
  if (!training_.blocks) training_ = store_.training({&block_, 1}, columns_);
  overlaps_.assign(quick.overlaps, quick.overlaps + padded);
  column_terms_.assign(quick.column_terms, quick.column_terms + padded);
  for (const Index c : found) {
    const double exact = exact_quantity(quantity, store_.layout(block_), rows, row,
                                        training_[block_], training_.rows[c]);
    overlaps_[c] = quantity.is_distance() ? -exact / 2 : exact;
    column_terms_[c] = -own;
  }
  return {overlaps_.data(), column_terms_.data()};
}

double CancellationGuard::entry_error(const Quantity& quantity, const simd::Formula& formula,
                                      const BlockLayout& layout, const Extent& extent,
                                      bool may_be_squared) {
  // Nothing cancels, as the overlap is at most half of the sizes.
  if (formula.shape == simd::Shape::ratio) return 2 * overlap_error(extent.entries);
  if (quantity.is_distance()) {
    const double exponent =
        std::min(kFarthestExponent, formula.gamma * extent.terms[quantity.sample_term]);
    return overlap_error(extent.entries) * (3 * exponent + 1) +
           kMapError * (may_be_squared ? kMostRatioBySquaring : 1);
  }
  const bool any_lossy = extent.inflation > kMostInflation;
  const double error = overlap_error(any_lossy ? layout.width() : extent.entries);
  if (formula.shape == simd::Shape::power) return std::expm1(formula.degree * error);
  const double parts =
      std::sqrt(extent.terms[kSquaredNorm]) + std::sqrt(dot(layout.offset, layout.offset));
  return std::min(2.0, error * (formula.gamma * square(parts) + std::abs(formula.coef0))) +
         kMapError;
}

}  // namespace smkl::detail
