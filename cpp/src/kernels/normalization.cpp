#include "kernels/factor.hpp"
#include "runtime/checks.hpp"

namespace smkl {
namespace {

using namespace detail;

// From this many distinct samples on, a factor is quicker than the whole matrix.
constexpr Index kWorthFactoring = 1500;
constexpr Index kLongestForOneThread = 20'000;

// The weighted mean of a kernel's entries, if twins or a low rank make that quick.
std::optional<double> quick_mean(const KernelView& view, Index kernel, Values shares,
                                 Context& context) {
  if (!may_factor(view, kernel)) return {};
  const Term term = view.term(kernel);
  const Indices twins = view.source->twins(term.kernel, view.ids);
  Vector merged(shares.size());
  for (Index a = 0; a < std::ssize(twins); ++a) merged[twins[a]] += shares[a];
  const Indices distinct = nonzeros(merged);
  if (std::ssize(distinct) < kWorthFactoring)
    return view.source->quadratic_forms({&term, 1}, gather(view.ids, distinct),
                                        gather(merged, distinct), context)[0];
  const std::optional<Factor> factor = Factor::of(view, kernel, {0, false}, context);
  if (!factor) return {};
  Vector center(factor->rank());
  factor->project({range(view.n_samples()), shares}, center.data(), context);
  add_scaled(1, factor->mean(), center);
  return dot(center, center);
}

}  // namespace

std::vector<double> normalization(const KernelSet& kernels, const std::vector<double>& weights,
                                  const Runtime& runtime) {
  const KernelView& view = KernelView::of(kernels);
  const Index q = view.n_kernels();
  Context context(runtime);
  const Vector shares = shares_of(weights, view.n_samples());
  std::vector<std::optional<double>> means(q);
  const auto attempt = [&](Index j, Context& own) { means[j] = quick_mean(view, j, shares, own); };
  if (view.n_samples() > kLongestForOneThread) {
    for (Index j = 0; j < q; ++j) attempt(j, context);
  } else {
    context.parallel_jobs(q, real(q) * square(real(view.n_samples())), attempt);
  }
  const Indices slow = where(q, [&](Index j) { return !means[j]; });
  const Vector forms =
      slow.empty() ? Vector() : view.only(slow).quadratic_forms(view.ids, shares, context);
  for (Index a = 0; a < std::ssize(slow); ++a) means[slow[a]] = forms[a];
  Vector factors(q);
  for (Index j = 0; j < q; ++j) {
    const double mean_diagonal = dot(view.diagonal(j, view.ids), shares);
    const double variance = mean_diagonal - means[j].value_or(0);
    factors[j] = variance > 1e-12 * std::abs(mean_diagonal) + 1e-200 ? 1 / variance : 1;
  }
  return factors;
}

}  // namespace smkl
