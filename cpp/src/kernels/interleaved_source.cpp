#include "kernels/interleaved_source.hpp"

namespace smkl::detail {

InterleavedSource::InterleavedSource(const KernelView& view, std::vector<KernelFacts> facts,
                                     Context& context)
    : Source(view.n_kernels(), view.n_samples()) {
  facts_ = std::move(facts);
  const Index q = n_kernels();
  const Index n = n_samples();
  double* values = storage_.reserve(q * n * n);
  const std::vector<Term> terms = view.all_terms();
  constexpr Index kParts = 8;
  context.parallel_jobs(kParts, 10 * real(q * n * n), [&](Index part, Context& own) {
    Columns columns(view.ids);
    for (Index row = n * part / kParts; row < n * (part + 1) / kParts; ++row) {
      Vector by_kernel(q * n);
      view.source->multiply(terms, {&view.ids[row], 1}, Vector{1.0}, columns,
                            rows_of(by_kernel.data(), q, n), own);
      for (Index column = 0; column < n; ++column) {
        for (Index j = 0; j < q; ++j)
          values[(row * n + column) * q + j] = by_kernel[j * n + column];
      }
    }
  });
}

void InterleavedSource::combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out,
                                Part part, Context& context) const {
  const bool few = simd::kPad * std::ssize(terms) < n_kernels();
  Vector weights(n_kernels());
  for (const Term& term : terms) weights[term.kernel] += term.weight;
  const double cycles = real(std::ssize(rows) * columns.size() * n_kernels());
  context.parallel_for(std::ssize(rows), cycles, [&](Index r) {
    const Index skip = part == Part::upper_triangle ? r : 0;
    std::vector<const double*> starts(columns.size() - skip);
    for (Index c = skip; c < columns.size(); ++c)
      starts[c - skip] = values_at(rows[r], columns.ids[c]);
    if (!few)
      return simd::ops().f64.dot(starts.data(), std::ssize(starts), weights.data(), n_kernels(),
                                 out[r] + skip);
    for (Index c = skip; c < columns.size(); ++c) {
      out[r][c] = 0;
      for (const Term& term : terms) out[r][c] += term.weight * starts[c - skip][term.kernel];
    }
  });
}

void InterleavedSource::multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                                 Outputs out, Context& context) const {
  constexpr Index kColumnsPerItem = 64;
  const double cycles = real(std::ssize(rows) * columns.size() * n_kernels());
  context.parallel_for(ceil_div(columns.size(), kColumnsPerItem), cycles, [&](Index item) {
    std::vector<const double*> starts(rows.size());
    Vector sums(n_kernels());
    const Index end = std::min(columns.size(), (item + 1) * kColumnsPerItem);
    for (Index c = item * kColumnsPerItem; c < end; ++c) {
      // By symmetry, so that the reads stay within one row.
      for (Index r = 0; r < std::ssize(rows); ++r) starts[r] = values_at(columns.ids[c], rows[r]);
      std::fill(sums.begin(), sums.end(), 0.0);
      simd::ops().f64.add(starts.data(), coefficients.data(), std::ssize(rows), sums.data(),
                          n_kernels());
      for (Index t = 0; t < std::ssize(terms); ++t)
        out[t][c] += terms[t].weight * sums[terms[t].kernel];
    }
  });
}

Vector InterleavedSource::quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                          Context& context) const {
  const Index n = std::ssize(samples);
  Vector totals(n_kernels());
  std::vector<const double*> starts(n);
  for (Index a = 0; a < n; ++a) {
    if (a % 64 == 0) context.poll();
    for (Index b = 0; b <= a; ++b) starts[b] = values_at(samples[a], samples[b]);
    Vector sums(n_kernels());
    simd::ops().f64.add(starts.data(), v.data(), a, sums.data(), n_kernels());
    add_scaled(v[a] / 2, starts[a], sums.data(), n_kernels());
    add_scaled(2 * v[a], sums, totals);
  }
  Vector forms;
  for (const Term& term : terms) forms.push_back(term.weight * totals[term.kernel]);
  return forms;
}

}  // namespace smkl::detail
