#include "kernels/definiteness.hpp"

#include "linalg/cholesky.hpp"

namespace smkl::detail {
namespace {
constexpr Index kScreened = 128;
constexpr Index kAlwaysProved = 4096;  // 67 MB, so that a small cache costs no certificate.
}  // namespace

bool is_semidefinite(const Source& source, Terms terms, IndexSpan samples, Context& context) {
  const Index n = std::ssize(samples);
  Cholesky factor(n, context.scratch(0));
  Columns columns(Indices(samples.begin(), samples.end()));
  source.combine(terms, samples, columns, factor.rows(), Part::upper_triangle, context);
  double mean = 0;
  for (Index i = 0; i < n; ++i) mean += std::abs(factor.row(i)[i]) / real(n);
  // Independent rounding errors move the eigenvalues by about sqrt(n) of their own size.
  const double slack = 4e-7 * std::sqrt(real(n));
  for (Index i = 0; i < n; ++i) {
    factor.row(i)[i] += slack * (std::abs(factor.row(i)[i]) + 1e-3 * mean) + 1e-280;
  }
  return factor.factorize(context);
}

Indices spaced(IndexSpan samples, Index count) {
  const Index n = std::ssize(samples);
  Indices picked(std::min(count, n));
  for (Index i = 0; i < std::ssize(picked); ++i) picked[i] = samples[i * n / std::ssize(picked)];
  return picked;
}

DefinitenessCheck::DefinitenessCheck(const KernelView& view, Context& context,
                                     bool many_combinations)
    : view_(view),
      context_(context),
      proved_(many_combinations ? view.n_kernels() : 0, Definiteness::unknown) {}

Indices DefinitenessCheck::samples_for(Scrutiny scrutiny) const {
  const Index n = view_.n_samples();
  const bool fits = n <= kAlwaysProved || square(real(n)) / 2 <= context_.cache_doubles();
  return spaced(view_.ids, scrutiny == Scrutiny::proof && fits ? n : kScreened);
}

Verdict DefinitenessCheck::examine(Values weights, Scrutiny scrutiny) {
  const Source& source = *view_.source;
  const std::vector<Term> terms = view_.terms(weights);
  Indices found;
  std::vector<Term> doubtful;
  for (const Term& term : terms) {
    const Definiteness known = source.definiteness(term.kernel);
    if (known == Definiteness::indefinite) found.push_back(term.kernel);
    if (known == Definiteness::unknown) doubtful.push_back(term);
  }
  if (!found.empty()) return {found, false};
  const Indices samples = samples_for(scrutiny);
  const bool whole = std::ssize(samples) == view_.n_samples();
  std::erase_if(doubtful, [&](const Term& term) {
    if (proved_.empty()) return false;
    Definiteness& known = proved_[term.kernel];
    if (known == Definiteness::unknown && whole) {
      const bool sound = is_semidefinite(source, {&term, 1}, samples, context_);
      known = sound ? Definiteness::semidefinite : Definiteness::indefinite;
    }
    return known == Definiteness::semidefinite;
  });
  if (doubtful.empty()) return {{}, true};

  if (is_semidefinite(source, terms, samples, context_)) return {{}, whole};
  for (const Term& term : doubtful) {
    if (!is_semidefinite(source, {&term, 1}, samples, context_)) found.push_back(term.kernel);
  }
  return {found, found.empty() && whole};
}

}  // namespace smkl::detail
