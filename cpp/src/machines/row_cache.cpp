#include "machines/row_cache.hpp"

#include <utility>

namespace smkl::detail {

RowCache::RowCache(Index n, Buffer& storage, bool batched, Fill fill)
    : rows_(n),
      unused_(batched ? n : 0),
      fill_(std::move(fill)),
      next_(storage.reserve(n * round_up(n, simd::kPad))) {}

void RowCache::fetch(IndexSpan wanted, Index guesses) {
  Indices missing;
  std::vector<double*> out;
  for (const Index i : wanted) {
    if (rows_[i] != nullptr) continue;
    missing.push_back(i);
    out.push_back(next_);
    rows_[i] = next_;
    next_ += round_up(std::ssize(rows_), simd::kPad);
  }
  n_formed_ += std::ssize(missing);
  n_unused_ += guesses;
  for (const Index i : wanted.last(guesses)) unused_[i] = 1;
  if (!missing.empty()) fill_(missing, out);
}

Index RowCache::demand(Index i) {
  if (unused_.empty()) return 0;
  n_unused_ -= std::exchange(unused_[i], 0);
  if (rows_[i] != nullptr) return 0;
  const Index affordable = 24 + (n_formed_ - n_unused_) / 3 - n_unused_;
  return affordable < 16 ? 0 : std::min<Index>(affordable, 255);
}

void RowCache::add(IndexSpan rows, Values weights, double* out) {
  fetch(rows);
  simd::ops().f64.add(gather(rows_, rows).data(), weights.data(), std::ssize(rows), out,
                      std::ssize(rows_));
}

}  // namespace smkl::detail
