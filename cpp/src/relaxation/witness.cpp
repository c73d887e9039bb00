#include "relaxation/witness.hpp"

namespace smkl::detail {
namespace {

// So many kernels are priced exactly for the witness, up to so many samples.
constexpr Index kExactInWitness = 64;
constexpr Index kLongestForExactWitness = 4000;

// Under all limits.
double root_bound(const Session& session, const Cut& cut) {
  const double bound = best_response(cut.s, cut.d, session.options.lambda, session.root()).value;
  if (!session.grouping().binds()) return bound;
  return std::max(bound,
                  session.grouping().bound({cut.s, range(session.n_kernels()), cut.d},
                                           session.options.lambda, session.grouping().root()));
}

Cut shrunken(const Session& session, Cut cut) {
  const double factor = shrunken_bound({cut.s, range(session.n_kernels()), cut.d},
                                       session.options.lambda, session.root())
                            .second;
  for (Vector& v : cut.coefficients) scale(v, factor);
  scale(cut.d, square(factor) * (1 + 1e-14));
  cut.s *= factor;
  return cut;
}

}  // namespace

Witness witness_of(const Session& session, const Bound& bound) {
  if (bound.proof.empty()) return {};
  const bool single = bound.proof.size() == 1 && bound.proof[0].second == 1;
  const CutPointer cut =
      single ? bound.proof[0].first : session.oracle.cut_of(mixed_coefficients(bound.proof));
  return {cut->coefficients, root_bound(session, *cut)};
}

Witness witness_of(const Session& session, Cut cut) {
  cut = shrunken(session, std::move(cut));
  return {cut.coefficients, root_bound(session, cut)};
}

Witness witness_of(const Session& session, const Pricer& pricer, const PartialCut& priced,
                   const std::vector<Vector>& coefficients) {
  Cut cut = shrunken(session, {priced.s, priced.d, coefficients});
  Indices deciding = session.root().best_support(cut.d);
  const double least = cut.d[deciding.back()];
  for (const Index j : top(cut.d, difference(priced.kernels, sorted(deciding)), kExactInWitness)) {
    if (cut.d[j] > least - session.options.tol * std::abs(cut.s)) deciding.push_back(j);
  }
  if (session.oracle.view().n_samples() <= kLongestForExactWitness &&
      !session.context().out_of_time()) {
    const Cut exact = pricer.exact_cut(cut.coefficients, deciding, session.context());
    for (Index a = 0; a < std::ssize(deciding); ++a) cut.d[deciding[a]] = exact.d[a];
    cut.s = exact.s;
  }
  return {cut.coefficients, root_bound(session, cut)};
}

}  // namespace smkl::detail
