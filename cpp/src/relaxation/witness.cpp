#include "relaxation/witness.hpp"

namespace smkl::detail {
namespace {

// Under all limits.
double root_bound(const Problem& problem, const Cut& cut) {
  const double bound = best_response(cut.s, cut.d, problem.options.lambda, problem.root()).value;
  if (!problem.grouping.binds()) return bound;
  return std::max(bound, problem.grouping.bound({cut.s, range(problem.n_kernels()), cut.d},
                                                problem.options.lambda, problem.grouping.root()));
}

Cut shrunken(const Problem& problem, Cut cut) {
  const double factor = shrunken_bound({cut.s, range(problem.n_kernels()), cut.d},
                                       problem.options.lambda, problem.root())
                            .second;
  for (Vector& v : cut.coefficients) scale(v, factor);
  scale(cut.d, square(factor) * (1 + 1e-14));
  cut.s *= factor;
  return cut;
}

}  // namespace

Witness witness_of(const Problem& problem, const Oracle& oracle, const Bound& bound) {
  if (bound.proof.empty()) return {};
  const bool single = bound.proof.size() == 1 && bound.proof[0].second == 1;
  const CutPointer cut =
      single ? bound.proof[0].first : oracle.cut_of(mixed_coefficients(bound.proof));
  return {cut->coefficients, root_bound(problem, *cut)};
}

Witness witness_of(const Problem& problem, Cut cut) {
  cut = shrunken(problem, std::move(cut));
  return {cut.coefficients, root_bound(problem, cut)};
}

Witness witness_of(const Problem& problem, const Pricer& pricer, const PartialCut& priced,
                   const std::vector<Vector>& coefficients) {
  Cut cut = shrunken(problem, {priced.s, priced.d, coefficients});
  Indices deciding = problem.root().best_support(cut.d);
  const double least = cut.d[deciding.back()];
  for (const Index j :
       top(cut.d, difference(priced.kernels, sorted(deciding)), problem.plan.working_set)) {
    if (cut.d[j] > least - problem.aim * std::abs(cut.s)) deciding.push_back(j);
  }
  if (problem.plan.exact_witness && !problem.context.out_of_time()) {
    const Cut exact = pricer.exact_cut(cut.coefficients, deciding, problem.context);
    for (Index a = 0; a < std::ssize(deciding); ++a) cut.d[deciding[a]] = exact.d[a];
    cut.s = exact.s;
  }
  return {cut.coefficients, root_bound(problem, cut)};
}

}  // namespace smkl::detail
