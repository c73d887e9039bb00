#include "linalg/cholesky.hpp"

namespace smkl::detail {
namespace {
constexpr Index kPanelRows = 48;
constexpr Index kChunkColumns = 48;
}  // namespace

// The stride is an odd number of cache lines, so that a column spreads over all cache sets.
Cholesky::Cholesky(Index n, Buffer& storage)
    : n_(n),
      padded_(round_up(n, simd::kPad)),
      stride_(padded_ | simd::kPad),
      data_(storage.reserve(padded_ * stride_)) {}

std::vector<double*> Cholesky::rows() const {
  std::vector<double*> all(n_);
  for (Index i = 0; i < n_; ++i) all[i] = row(i);
  return all;
}

// Whole tiles reach past the last column and left of the diagonal, so both need tame values.
void Cholesky::pad() {
  for (Index i = 0; i < padded_; ++i) {
    std::fill(row(i) + i - i % kChunkColumns, row(i) + i, 0.0);
    std::fill(row(i) + std::max(n_, i), row(i) + padded_, 0.0);
    if (i >= n_) row(i)[i] = 1;
  }
}

bool Cholesky::factorize_panel(Index first, Index last) {
  const simd::Ops& ops = simd::ops();
  for (Index group = first; group < last; group += 4) {
    const Index left = group - group % simd::kPad;
    ops.subtract_product(row(first) + group, row(first) + left, row(group) + left, stride_,
                         group - first, 4, padded_ - left);
    for (Index i = group; i < group + 4; ++i) {
      const double* earlier[3];
      double weights[3];
      for (Index p = group; p < i; ++p) {
        earlier[p - group] = row(p) + i;
        weights[p - group] = -row(p)[i];
      }
      double* entries = row(i);
      ops.f64.add(earlier, weights, i - group, entries + i, padded_ - i);
      if (!(entries[i] > 0 && entries[i] < kInfinity)) return false;
      const double factor = 1 / std::sqrt(entries[i]);
      for (Index c = i; c < padded_; ++c) entries[c] *= factor;
    }
  }
  return true;
}

bool Cholesky::factorize(Context& context) {
  pad();
  for (Index first = 0; first < padded_; first += kPanelRows) {
    const Index last = std::min(first + kPanelRows, padded_);
    if (!factorize_panel(first, last)) return false;
    const Index chunks = ceil_div(padded_ - last, kChunkColumns);
    context.parallel_for(chunks, square(real(padded_ - last)) * kPanelRows / 12, [&](Index item) {
      const Index left = last + (chunks - 1 - item) * kChunkColumns;  // The tallest go first.
      const Index right = std::min(left + kChunkColumns, padded_);
      simd::ops().subtract_product(row(first) + last, row(first) + left, row(last) + left, stride_,
                                   last - first, right - last, right - left);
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
