#include "factors/factor.hpp"
#include "runtime/checks.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr Index kLongestForExactMeans = 12'000;
constexpr Index kSamplesPerGroup = 512;
constexpr double kMostRankForExactMeans = 128;

// The weighted mean of a kernel's entries, if a low rank makes that quick.
std::optional<double> quick_mean(const KernelView& view, Index kernel, Values shares,
                                 const Plan& plan, Context& context) {
  if (view.n_samples() <= 8 * plan.most_rank || !may_factor(view, kernel, plan)) return {};
  const FactorPointer factor =
      factor_of(view, kernel, {.residual = 0, .narrow = false, .room = 0}, plan, context);
  if (!factor) return {};
  Vector center(factor->rank());
  factor->project({range(view.n_samples()), shares}, center.data(), context);
  add_scaled(1, factor->mean(), center);
  return dot(center, center);
}

// From the pairs within random groups. Every sample takes part, so the error falls quickly.
Vector estimated_means(const KernelView& view, Values shares, Context& context) {
  const Index groups = ceil_div(view.n_samples(), kSamplesPerGroup);
  std::vector<Indices> members(groups);
  for (Index i = 0; i < view.n_samples(); ++i)
    members[Index(uniform_of(0, i) * real(groups))].push_back(i);
  std::vector<Vector> forms(groups);
  const double cycles = real(view.n_samples() * kSamplesPerGroup * view.n_kernels());
  context.parallel_jobs(groups, cycles, [&](Index g, Context& own) {
    forms[g] = view.quadratic_forms(gather(view.ids, members[g]), gather(shares, members[g]), own);
  });
  const double own_share = dot(shares, shares);
  double pair_share = -own_share;
  for (const Indices& group : members) pair_share += square(sum(gather(shares, group)));
  Vector squares(shares.begin(), shares.end());
  for (double& share : squares) share *= share;
  Vector means(view.n_kernels());
  for (Index j = 0; j < view.n_kernels(); ++j) {
    const double on_diagonal = dot(view.diagonal(j, view.ids), squares);
    double pairs = -on_diagonal;
    for (const Vector& form : forms) pairs += form[j];
    means[j] = on_diagonal + pairs / pair_share * (1 - own_share);
  }
  return means;
}

Vector factors_of(const KernelView& view, const Vector& weights, bool may_estimate,
                  const Runtime& runtime) {
  const Index q = view.n_kernels();
  Context context(runtime);
  const Plan plan = plan_for_factors(view.n_samples());
  const Vector shares = shares_of(weights, view.n_samples());
  const bool estimates = may_estimate && std::ssize(nonzeros(shares)) > kLongestForExactMeans;
  std::vector<std::optional<double>> means(q);
  const auto attempt = [&](Index j, Context& own) {
    if (!estimates || view.facts(j).dimension <= 1 || view.facts(j).rank <= kMostRankForExactMeans)
      means[j] = quick_mean(view, j, shares, plan, own);
  };
  if (!are_light(view, range(q), plan)) {
    for (Index j = 0; j < q; ++j) attempt(j, context);
  } else {
    context.parallel_jobs(q, real(q) * square(real(view.n_samples())), attempt);
  }
  const Indices slow = where(q, [&](Index j) { return !means[j]; });
  const Vector forms = slow.empty() ? Vector()
                       : estimates  ? estimated_means(view.only(slow), shares, context)
                                    : view.only(slow).quadratic_forms(view.ids, shares, context);
  for (Index a = 0; a < std::ssize(slow); ++a) means[slow[a]] = forms[a];
  Vector factors(q);
  for (Index j = 0; j < q; ++j) {
    const double mean_diagonal = dot(view.diagonal(j, view.ids), shares);
    const double variance = mean_diagonal - means[j].value_or(0);
    // A long sum's rounding must not pass for variance.
    const double noise = std::max(1e-12, real(view.n_samples()) * kRoundoff);
    factors[j] = variance > noise * std::abs(mean_diagonal) + 1e-200 ? 1 / variance : 1;
  }
  return factors;
}

}  // namespace

std::vector<double> normalization(const KernelSet& kernels, const std::vector<double>& weights,
                                  const Runtime& runtime) {
  return factors_of(KernelView::of(kernels), weights, false, runtime);
}

std::vector<double> estimated_normalization(const KernelSet& kernels,
                                            const std::vector<double>& weights,
                                            const Runtime& runtime) {
  return factors_of(KernelView::of(kernels), weights, true, runtime);
}

}  // namespace smkl
