// K_j v over a task's samples for every kernel j, kept up to date as v changes.
#pragma once

#include "kernels/view.hpp"

namespace smkl::detail {

class KernelProducts {
 public:
  KernelProducts(const KernelView& view, Index n)
      : KernelProducts(*view.source, view.all_terms(), n) {}
  KernelProducts(const Source& source, std::vector<Term> terms, Index n)
      : source_(source),
        terms_(std::move(terms)),
        n_(n),
        values_(terms_.size() * n),
        rows_(rows_of(values_.data(), std::ssize(terms_), n)) {}
  KernelProducts(KernelProducts&&) = default;  // A copy's row pointers would dangle.

  Values operator[](Index kernel) const { return {rows_[kernel], std::size_t(n_)}; }
  double* row(Index kernel) { return rows_[kernel]; }
  void clear() { std::fill(values_.begin(), values_.end(), 0.0); }
  void shrink(double factor) { scale(values_, factor); }

  // v[positions[a]] += change[a]
  void add(Columns& columns, IndexSpan positions, Values change, Context& context) {
    source_.multiply(terms_, gather(columns.ids, positions), change, columns, rows_, context);
  }

  // Starts afresh from v, by Source::multiply_carefully.
  void recompute(Columns& columns, Values v, Context& context) {
    clear();
    const Indices support = nonzeros(v);
    source_.multiply_carefully(terms_, gather(columns.ids, support), gather(v, support), columns,
                               rows_, context);
  }

  // out += sum_j weights[j] K_j v
  void add_mix(Values weights, std::span<double> out) const {
    const Indices active = nonzeros(weights);
    simd::ops().f64.add(gather(rows_, active).data(), gather(weights, active).data(),
                        std::ssize(active), out.data(), n_);
  }

  Vector mix(Values weights) const {
    Vector out(n_);
    add_mix(weights, out);
    return out;
  }

 private:
  const Source& source_;
  std::vector<Term> terms_;
  Index n_;
  Vector values_;
  std::vector<double*> rows_;
};

}  // namespace smkl::detail
