#include "factors/table.hpp"

namespace smkl::detail {
namespace {
constexpr Index kRowsPerItem = 2048;  // Also keeps the rounding of long sums small.
}  // namespace

double FactorTable::doubles() const {
  const double per_row = is_stored() ? real(rank()) / (narrow_ ? 2 : 1) : 1;
  return real(n_rows_) * per_row +
         real(std::ssize(leftovers_) + std::ssize(turn_) + (pivots_ ? rank() * rank() : 0));
}

Index FactorTable::roundings() const {
  const Index step = is_stored() ? kRowsPerItem : RowBlock::samples_for(rank());
  return std::min(n_rows_, step) + n_rows_ / step + 8;
}

double FactorTable::cycles_per_pass() const {
  return real(rank() * n_rows_) * (is_stored() ? 1.0 / 3 : pivots().source->entry_cycles() + 2);
}

// Calls body(table, vector routines) in the table's own precision.
template <class Body>
void FactorTable::with_columns(const Body& body) const {
  narrow_ ? body(reinterpret_cast<const float*>(storage_.data()), simd::ops().f32)
          : body(static_cast<const double*>(storage_.data()), simd::ops().f64);
}

void FactorTable::project(const double* sums, double* out, Context& context) const {
  const Indices used = is_stored() ? Indices() : nonzeros({sums, std::size_t(n_rows_)});
  const Index step = RowBlock::samples_for(rank());
  const Index items =
      is_stored() ? ceil_div(n_rows_, kRowsPerItem) : ceil_div(std::ssize(used), step);
  Vector parts(items * rank());
  if (is_stored()) {
    with_columns([&]<class T>(const T* table, const simd::RowOps<T>& ops) {
      context.parallel_for(items, cycles_per_pass(), [&](Index item) {
        const Index first = item * kRowsPerItem;
        std::vector<const T*> columns(rank());
        for (Index c = 0; c < rank(); ++c) columns[c] = table + c * n_rows_ + first;
        ops.dot(columns.data(), rank(), sums + first, std::min(kRowsPerItem, n_rows_ - first),
                parts.data() + item * rank());
      });
    });
  } else {
    context.parallel_jobs(items, cycles_per_pass(), [&](Index item, Context& own) {
      const IndexSpan rows = slice(used, item * step, step);
      const RowBlock plain = pivots_.value().rows(gather(ids_, rows), own);
      const Vector values = gather(Values(sums, n_rows_), rows);
      Vector unturned(rank());
      for (Index c = 0; c < rank(); ++c)
        unturned[c] = dot(plain.column(c), values.data(), plain.size);
      const double total = sum(values);
      for (Index c = 0; c < rank(); ++c)
        parts[item * rank() + c] =
            (turn_.empty() ? unturned[c] : dot(&turn_[c * rank()], unturned.data(), rank())) -
            total * mean_[c];
    });
  }
  std::fill_n(out, rank(), 0.0);
  for (Index item = 0; item < items; ++item)
    add_scaled(1, parts.data() + item * rank(), out, rank());
}

void FactorTable::multiply(const double* w, double* out, Context& context) const {
  if (is_stored()) {
    return with_columns([&]<class T>(const T* table, const simd::RowOps<T>& ops) {
      context.parallel_for(ceil_div(n_rows_, kRowsPerItem), cycles_per_pass(), [&](Index item) {
        const Index first = item * kRowsPerItem;
        const Index count = std::min(kRowsPerItem, n_rows_ - first);
        std::vector<const T*> columns(rank());
        for (Index c = 0; c < rank(); ++c) columns[c] = table + c * n_rows_ + first;
        std::fill_n(out + first, count, 0.0);
        ops.add(columns.data(), w, rank(), out + first, count);
      });
    });
  }
  // Going through the pivots' coefficients saves the substitution for every row.
  std::fill_n(out, n_rows_, -dot(mean_.data(), w, rank()));
  add_function(pivots(), coefficients(w), ids_, out, context);
}

double FactorTable::product_error(const double* w) const {
  return is_stored() ? 0 : 3 * function_error(pivots(), coefficients(w));
}

void FactorTable::write_rows(IndexSpan rows, Values scales, Index count, Index first,
                             RowSlots slots) const {
  const auto write = [&](Index c, const auto& entry) {
    double* out = &slots(0, first + c);
    for (Index r = 0; r < std::ssize(rows); ++r) out[r * simd::kPad] = scales[r] * entry(r);
  };
  if (is_stored()) {
    return with_columns([&](const auto* table, const auto& /*ops*/) {
      for (Index c = 0; c < count; ++c)
        write(c, [&, column = table + c * n_rows_](Index r) { return column[rows[r]]; });
    });
  }
  Context alone(Runtime{.threads = 1});
  const RowBlock block = turned(pivots_.value().rows(gather(ids_, rows), alone), count);
  for (Index c = 0; c < count; ++c) write(c, [&](Index r) { return block.column(c)[r]; });
}

Vector FactorTable::coefficients(const double* w) const {
  if (turn_.empty()) return pivots_.value().coefficients({w, w + rank()});
  Vector unturned(rank());
  for (Index c = 0; c < rank(); ++c) add_scaled(w[c], &turn_[c * rank()], unturned.data(), rank());
  return pivots_.value().coefficients(std::move(unturned));
}

void FactorTable::forget_pivots() {
  if (!is_stored()) return;
  pivots_.reset();
  turn_ = Vector();
}

}  // namespace smkl::detail
