// Rows of a subproblem's matrix, formed when first asked for.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

class RowCache {
 public:
  using Fill = std::function<void(IndexSpan rows, Outputs out)>;

  // `batched` says that rows are cheaper several at a time than one by one.
  RowCache(Index n, Buffer& storage, bool batched, Fill fill);
  explicit RowCache(std::vector<const double*> stored) : rows_(std::move(stored)) {}

  const double* operator[](Index i) const { return rows_[i]; }  // Null until fetched.
  // The last `guesses` of the rows may never be needed.
  void fetch(IndexSpan wanted, Index guesses = 0);

  // Notes that row i is needed. If it is missing, returns how many rows to form with it: guesses
  // grow while they pay off, and stop while too many lie unused.
  Index demand(Index i);

  // out += sum_r weights[r] row(rows[r])
  void add(IndexSpan rows, Values weights, double* out);

 private:
  std::vector<const double*> rows_;
  std::vector<char> unused_;  // Formed on a guess. Empty unless batched.
  Index n_unused_ = 0;
  Index n_formed_ = 0;
  Fill fill_;
  double* next_ = nullptr;
};

}  // namespace smkl::detail
