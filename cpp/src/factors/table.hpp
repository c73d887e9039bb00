// K = LL' + R on the distinct samples of a kernel. L is centred, which no SVM notices, and turned
// so that its columns are about orthogonal and fall in size. It is stored if there is room, and
// else worked out again from the pivots, a block of rows at a time.
#pragma once

#include "factors/pivots.hpp"
#include "linalg/symmetric.hpp"

namespace smkl::detail {

struct Precision {
  double residual;  // Pivoting stops once R is this share of the diagonal, or meets rounding.
  bool narrow;      // Whether L is kept in float32.
  // If positive, the most pivots. A kernel that needs more is truncated there, and not given up.
  Index landmarks = 0;
  std::uint64_t seed = 0;
  double room = kInfinity;  // The doubles that a long table may take.
};

// The most memory that finding so many pivots takes.
double doubles_to_pivot(Index n_rows, Index rank, const Plan& plan);

class FactorTable {
 public:
  // Row r stands for counts[r] samples. Nothing if more than `most` pivots are needed.
  static std::optional<FactorTable> whole(const KernelPart& rows, Values counts,
                                          Precision precision, Index most, const Plan& plan,
                                          Context& context);
  static FactorTable truncated(const KernelPart& rows, Values counts, Precision precision,
                               const Plan& plan, Context& context);

  Index rank() const { return std::ssize(energies_); }
  Index n_rows() const { return n_rows_; }
  // The mean square of each column over the samples.
  const Vector& energies() const { return energies_; }
  // What centring took off each row.
  const Vector& mean() const { return mean_; }
  // |R(a, b)| <= leftovers[a] leftovers[b]. Empty for a truncated table, which proves nothing.
  const Vector& leftovers() const { return leftovers_; }
  // The most roundings that a term of `project` goes through in its sum.
  Index roundings() const;
  bool is_narrow() const { return narrow_; }
  double doubles() const;
  double cycles_per_pass() const;

  // out = L' sums
  void project(const double* sums, double* out, Context& context) const;
  // out = L w. It is off by so much of each row's radius, beyond the rounding of a stored table.
  void multiply(const double* w, double* out, Context& context) const;
  double product_error(const double* w) const;
  // slots(r, first + c) = scales[r] L(rows[r], c) for c below `count`.
  void write_rows(IndexSpan rows, Values scales, Index count, Index first, RowSlots slots) const;
  // Only of a stored table in float64.
  double* column(Index c) const { return storage_.data() + c * n_rows_; }

  // The function L w without its centring is a sum over the pivots, with these coefficients.
  const KernelPart& pivots() const { return pivots_.value().part(); }
  Vector coefficients(const double* w) const;
  // Frees what only those two need, unless the table itself does.
  void forget_pivots();

 private:
  FactorTable(const KernelPart& rows, Values counts, IndexSpan candidates, const Pivoted& found,
              Precision precision, const Plan& plan, Context& context);
  void find_turn(const std::vector<Vector>& columns, Values shares, Context& context);
  // `known` has the columns of L, if they cover all rows.
  void fill(const KernelPart& rows, const Pivoted* known, bool proves, Context& context);
  RowBlock turned(const RowBlock& plain, Index count) const;
  bool is_stored() const { return ids_.empty(); }
  template <class Body>
  void with_columns(const Body& body) const;

  Index n_rows_;
  bool narrow_;
  Buffer storage_;  // Column by column.
  Indices ids_;     // Of the rows, if they are not stored.
  std::optional<Pivots> pivots_;
  Vector turn_;  // A row for each column of L. Empty for none.
  Vector energies_;
  Vector mean_;
  Vector leftovers_;
};

}  // namespace smkl::detail
