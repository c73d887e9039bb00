#include "kernels/source.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

Columns::Columns(Indices samples) : ids(std::move(samples)) {
  if (ids.empty()) return;
  const auto [low, high] = std::minmax_element(ids.begin(), ids.end());
  first = *low;
  extent = *high - *low + 1;
  for (Index c = 0; c < size(); ++c) contiguous = contiguous && ids[c] == first + c;
}

std::string kernel_label(const std::string& name, Index kernel) {
  return name.empty() ? std::to_string(kernel) : "'" + name + "'";
}

Source::Source(Index n_kernels, Index n_samples) {
  require(n_kernels > 0, "there are no kernels");
  require(n_samples > 0, "there are no samples");
  require_memory(real(n_kernels) * real(n_samples), "This number of kernels and samples",
                 "Use fewer kernels.");
  facts_.resize(n_kernels);
  ones_.assign(n_samples, 1.0);
}

Vector Source::radii(Terms terms, IndexSpan samples) const {
  Vector combined(samples.size());
  for (const Term& term : terms) {
    const Values own = radii(term.kernel);
    for (Index i = 0; i < std::ssize(samples); ++i)
      combined[i] += term.weight * square(own[samples[i]]);
  }
  for (double& radius : combined) radius = std::sqrt(radius);
  return combined;
}

double Source::error(Terms terms) const {
  double worst = 0;
  for (const Term& term : terms) worst = std::max(worst, facts_[term.kernel].error);
  return worst + real(std::ssize(terms) + 2) * kRoundoff;
}

void Source::multiply_carefully(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                                Outputs out, Context& context) const {
  constexpr Index kChunk = kCarefulRoundings - 4;
  const Index n = columns.size();
  Vector part(terms.size() * n);
  Vector lost(part.size());
  const std::vector<double*> parts = rows_of(part.data(), std::ssize(terms), n);
  for (Index first = 0; first < std::ssize(rows); first += kChunk) {
    const Index count = std::min(kChunk, std::ssize(rows) - first);
    context.poll();
    std::fill(part.begin(), part.end(), 0.0);
    multiply_symmetric(terms, rows.subspan(first, count), coefficients.subspan(first, count),
                       columns, parts, context);
    for (Index t = 0; t < std::ssize(terms); ++t) {
      for (Index c = 0; c < n; ++c) add_exactly(parts[t][c], out[t][c], lost[t * n + c]);
    }
  }
  for (Index t = 0; t < std::ssize(terms); ++t) add_scaled(1, &lost[t * n], out[t], n);
}

void Source::stack(Terms terms, Columns& columns, double* out, Context& context) const {
  const Index n = columns.size();
  for (Index t = 0; t < std::ssize(terms); ++t)
    combine(terms.subspan(t, 1), columns.ids, columns, rows_of(out + t * n * n, n, n), Part::whole,
            context);
}

void Source::check_new(const Features& /*x*/) const {
  reject("precomputed kernels cannot be evaluated on new features");
}

std::vector<double*> rows_of(double* matrix, Index count, Index stride) {
  std::vector<double*> rows(count);
  for (Index r = 0; r < count; ++r) rows[r] = matrix + r * stride;
  return rows;
}

}  // namespace smkl::detail
