// Pieces that the methods share.
#pragma once

#include "mkl/oracle.hpp"
#include "runtime/checks.hpp"
#include "smkl/methods.hpp"

namespace smkl::detail {

using Listener = std::function<void(const Progress&)>;

inline void report(std::vector<Progress>& history, const Listener& listener,
                   const Progress& progress) {
  history.push_back(progress);
  if (listener) listener(progress);
}

// Runs body(view, context), where the view is stored if `passes` over it make that worthwhile. An
// interrupt gives an empty result.
template <class Body>
auto run_method(const KernelSet& kernels, const std::vector<Task>& tasks, double passes,
                const Runtime& runtime, const Body& body) {
  require(!tasks.empty(), "there are no tasks");
  Context context(runtime);
  using Result = decltype(body(KernelView::of(kernels), context));
  try {
    return body(KernelView::of(kernels).stored_if_worthwhile(passes, context), context);
  } catch (const Interrupted&) {
    return Result();
  }
}

inline void require_classification(const std::vector<Task>& tasks) {
  for (const Task& task : tasks) require(task.loss == Loss::hinge, "this method only classifies");
}

// K_j v over a task's samples, for every kernel j.
class KernelProducts {
 public:
  KernelProducts(const KernelView& view, Index n)
      : source_(*view.source), terms_(view.all_terms()), n_(n), values_(terms_.size() * n) {
    for (Index j = 0; j < view.n_kernels(); ++j) rows_.push_back(&values_[j * n]);
  }
  KernelProducts(KernelProducts&&) = default;  // A copy's row pointers would dangle.

  Values operator[](Index kernel) const { return {rows_[kernel], std::size_t(n_)}; }
  double* row(Index kernel) { return rows_[kernel]; }
  void clear() { std::fill(values_.begin(), values_.end(), 0.0); }

  // v[positions[a]] += change[a]
  void add(Columns& columns, IndexSpan positions, Values change, Context& context) {
    source_.multiply(terms_, gather(columns.ids, positions), change, columns, rows_, context);
  }

  // out += sum_j weights[j] K_j v
  void add_mix(Values weights, std::span<double> out) const {
    const Indices active = nonzeros(weights);
    simd::ops().f64.add(gather(rows_, active).data(), gather(weights, active).data(),
                        std::ssize(active), out.data(), n_);
  }

 private:
  const Source& source_;
  std::vector<Term> terms_;
  Index n_;
  Vector values_;
  std::vector<double*> rows_;
};

}  // namespace smkl::detail
