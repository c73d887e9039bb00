#include "linalg/cholesky.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {
using simd::kPad;
// A panel's packed rows, across one chunk of columns, stay in the second-level cache.
constexpr Index kPanelRows = 128;
constexpr Index kChunkColumns = 192;
constexpr Index kChunkRows = 512;
}  // namespace

// Rows are stored in bands, each from its own first column on, which halves the memory.
Cholesky::Cholesky(Index n, Buffer& storage)
    : n_(n),
      padded_(round_up(n, kPad)),
      sliver_((std::min(kPanelRows, padded_) + 1) * kPad),
      rows_(padded_) {
  const Index packed_size = padded_ / kPad * sliver_;
  Index size = packed_size;
  for (Index i = 0; i < padded_; ++i) size += stride(i);
  packed_ = storage.reserve(size);
  double* next = packed_ + packed_size;
  for (Index i = 0; i < padded_; ++i) {
    rows_[i] = next - (i - i % kPad);
    next += stride(i);
  }
}

// An odd number of cache lines, so that a column spreads over all cache sets.
Index Cholesky::stride(Index i) const { return (padded_ - (i - i % kPad)) | kPad; }

// Whole tiles reach past the last column and left of the diagonal, so both need tame values.
void Cholesky::pad() {
  for (Index i = 0; i < padded_; ++i) {
    std::fill(row(i) + i - i % kPad, row(i) + i, 0.0);
    std::fill(row(i) + std::max(n_, i), row(i) + padded_, 0.0);
    if (i >= n_) row(i)[i] = 1;
  }
}

bool Cholesky::factorize_tile(Index first) {
  const Index last = first + kPad;
  for (Index i = first; i < last; ++i) {
    double* entries = row(i);
    if (!(entries[i] > 0 && entries[i] < kInfinity)) return false;
    const double factor = 1 / std::sqrt(entries[i]);
    for (Index c = i; c < last; ++c) entries[c] *= factor;
    for (Index below = i + 1; below < last; ++below) {
      for (Index c = below; c < last; ++c) row(below)[c] -= entries[below] * entries[c];
    }
  }
  return true;
}

// Finishes and packs columns [left, right) of the panel of rows [first, last). The chunk on the
// diagonal must go first; it alone can fail.
bool Cholesky::finish_chunk(Index first, Index last, Index left, Index right) {
  const simd::Ops& ops = simd::ops();
  for (Index i = first; i < last; i += kPad) {
    const simd::PackedRows above{packed_, sliver_, i - first};
    ops.subtract_product(above, {row(i), stride(i), i, std::max(left, i), right});
    if (left <= i && !factorize_tile(i)) return false;
    ops.eliminate(above, {row(i), stride(i), i, std::max(left, i + kPad), right});
  }
  return true;
}

// Takes a whole panel out of the rows from `first` on.
void Cholesky::subtract_panel(Index first, Context& context) {
  std::vector<std::pair<Index, Index>> corners;
  for (Index left = first; left < padded_; left += kChunkColumns) {
    for (Index top = first; top < std::min(left + kChunkColumns, padded_); top += kChunkRows)
      corners.emplace_back(top, left);
  }
  const auto subtract = simd::ops().subtract_product;
  const double cycles = square(real(padded_ - first)) * kPanelRows / 16;
  context.parallel_for(std::ssize(corners), cycles, [&](Index item) {
    const auto [top, left] = corners[item];
    const Index right = std::min(left + kChunkColumns, padded_);
    for (Index i = top; i < std::min(top + kChunkRows, right); i += kPad)
      subtract({packed_, sliver_, kPanelRows}, {row(i), stride(i), i, std::max(left, i), right});
  });
}

bool Cholesky::factorize(Context& context) {
  pad();
  for (Index first = 0; first < padded_; first += kPanelRows) {
    const Index last = std::min(first + kPanelRows, padded_);
    if (!finish_chunk(first, last, first, last)) return false;
    context.parallel_for(ceil_div(padded_ - last, kChunkColumns),
                         real((padded_ - last) * kPanelRows * kPanelRows) / 8, [&](Index chunk) {
                           const Index left = last + chunk * kChunkColumns;
                           finish_chunk(first, last, left, std::min(left + kChunkColumns, padded_));
                         });
    subtract_panel(last, context);
  }
  return true;
}

bool Cholesky::factorize_shifted(const std::function<void(double)>& fill, Context& context) {
  for (double share = 0;; share = std::max(1e-14, 10 * share)) {
    require(share < 1e100, "the kernels or the ridge overflow; rescale them");
    fill(share);
    if (factorize(context)) return share == 0;
  }
}

void Cholesky::forward(std::span<Vector> vectors) const {
  const auto add = simd::ops().f64.add;
  for (Index first = 0; first < n_; first += 4) {
    const Index last = std::min(first + 4, n_);
    for (Vector& x : vectors) {
      if (std::all_of(&x[first], x.data() + last, [](double value) { return value == 0; }))
        continue;
      const double* tails[4];
      double weights[4];
      for (Index i = first; i < last; ++i) {
        x[i] /= row(i)[i];
        for (Index c = i + 1; c < last; ++c) x[c] -= x[i] * row(i)[c];
        tails[i - first] = row(i) + last;
        weights[i - first] = -x[i];
      }
      add(tails, weights, last - first, x.data() + last, n_ - last);
    }
  }
}

void Cholesky::backward(Vector& x) const {
  const auto dot_rows = simd::ops().f64.dot;
  for (Index last = n_; last > 0; last -= 4) {
    const Index first = std::max<Index>(last - 4, 0);
    const double* tails[4];
    double known[4];
    for (Index i = first; i < last; ++i) tails[i - first] = row(i) + last;
    dot_rows(tails, last - first, x.data() + last, n_ - last, known);
    for (Index i = last - 1; i >= first; --i) {
      for (Index c = i + 1; c < last; ++c) x[i] -= row(i)[c] * x[c];
      x[i] = (x[i] - known[i - first]) / row(i)[i];
    }
  }
}

void Cholesky::solve(Vector& x) const {
  forward({&x, 1});
  backward(x);
}

void Cholesky::drop(Index k) {
  const auto rotate = simd::ops().rotate;
  double* dropped = row(k);
  for (Index i = k + 1; i < n_; ++i) {
    if (dropped[i] == 0) continue;
    const double length = std::sqrt(square(row(i)[i]) + square(dropped[i]));
    rotate(row(i) + i, dropped + i, row(i)[i] / length, dropped[i] / length, n_ - i);
  }
  std::fill(dropped + k, dropped + n_, 0.0);
  for (Index i = 0; i < k; ++i) row(i)[k] = 0;
  dropped[k] = 1;
}

}  // namespace smkl::detail
