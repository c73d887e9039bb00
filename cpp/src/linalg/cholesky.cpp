#include "linalg/cholesky.hpp"

namespace smkl::detail {
namespace {
constexpr Index kPanelRows = 48;
constexpr Index kChunkColumns = 192;
}  // namespace

// Rows are stored in panels, each from its own first column on, which halves the memory.
Cholesky::Cholesky(Index n, Buffer& storage)
    : n_(n), padded_(round_up(n, simd::kPad)), rows_(padded_) {
  Index size = 0;
  for (Index i = 0; i < padded_; ++i) size += stride(i);
  double* next = storage.reserve(size);
  for (Index i = 0; i < padded_; ++i) {
    rows_[i] = next - (i - i % kPanelRows);
    next += stride(i);
  }
}

// An odd number of cache lines, so that a column spreads over all cache sets.
Index Cholesky::stride(Index i) const { return (padded_ - (i - i % kPanelRows)) | simd::kPad; }

// Whole tiles reach past the last column and left of the diagonal, so both need tame values.
void Cholesky::pad(Index first, Index last) {
  for (Index i = first; i < last; ++i) {
    std::fill(row(i) + first, row(i) + i, 0.0);
    std::fill(row(i) + std::max(n_, i), row(i) + padded_, 0.0);
    if (i >= n_) row(i)[i] = 1;
  }
}

// Finishes columns [left, right) of the panel of rows [first, last). The chunk on the diagonal must
// go first; it alone can fail.
bool Cholesky::finish_chunk(Index first, Index last, Index left, Index right) {
  const simd::Ops& ops = simd::ops();
  const auto subtract = [&](Index from, Index depth, Index to, Index count) {
    ops.subtract_product(row(from) + to, row(from) + left, stride(from), row(to) + left, stride(to),
                         depth, count, right - left);
  };
  for (Index earlier = 0; earlier < first; earlier += kPanelRows)
    subtract(earlier, kPanelRows, first, last - first);
  for (Index group = first; group < last; group += 4) {
    subtract(first, group - first, group, 4);
    for (Index i = group; i < group + 4; ++i) {
      const Index begin = std::max(left, i);
      const double* above[3];
      double weights[3];
      for (Index p = group; p < i; ++p) {
        above[p - group] = row(p) + begin;
        weights[p - group] = -row(p)[i];
      }
      double* entries = row(i);
      ops.f64.add(above, weights, i - group, entries + begin, right - begin);
      if (begin == i && !(entries[i] > 0 && entries[i] < kInfinity)) return false;
      const double factor = 1 / (begin == i ? std::sqrt(entries[i]) : entries[i]);
      for (Index c = begin; c < right; ++c) entries[c] *= factor;
    }
  }
  return true;
}

bool Cholesky::factorize(Context& context) {
  for (Index first = 0; first < padded_; first += kPanelRows) {
    const Index last = std::min(first + kPanelRows, padded_);
    pad(first, last);
    if (!finish_chunk(first, last, first, last)) return false;
    const Index width = padded_ - last > 4 * kChunkColumns ? kChunkColumns : kPanelRows;
    context.parallel_for(ceil_div(padded_ - last, width),
                         real((padded_ - last) * last * kPanelRows) / 6, [&](Index chunk) {
                           const Index left = last + chunk * width;
                           finish_chunk(first, last, left, std::min(left + width, padded_));
                         });
  }
  return true;
}

void Cholesky::forward(std::span<Vector> vectors) const {
  const auto add = simd::ops().f64.add;
  for (Index first = 0; first < n_; first += 4) {
    const Index last = std::min(first + 4, n_);
    for (Vector& x : vectors) {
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
