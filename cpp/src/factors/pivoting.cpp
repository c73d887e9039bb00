#include "factors/pivoting.hpp"

namespace smkl::detail {
namespace {

// Random pivots stop well before the noise, as they do not keep L as well conditioned.
constexpr double kLeastRandomResidual = 1e-8;
constexpr Index kCandidatesPerItem = 1024;

class Elimination {
 public:
  Elimination(const KernelPart& part, Context& context)
      : part_(part),
        context_(context),
        samples_(part.ids),
        left_(part.diagonal()),
        units_(part.radii()) {
    for (double& unit : units_) unit = unit > 0 ? 1 / square(unit) : 0;
  }

  Index rank() const { return std::ssize(found.pivots); }
  double left(Index a) const { return left_[a]; }
  double share_left(Index a) const { return left_[a] * units_[a]; }
  double floor() const { return part_.least_pivot(rank()); }

  // The sample with the highest positive score, if there is one.
  template <class Score>
  std::optional<Index> best(const Score& score) const {
    std::optional<Index> leader;
    double highest = 0;
    for (Index a = 0; a < part_.size(); ++a) {
      if (const double own = score(a); own > highest) std::tie(highest, leader) = std::pair(own, a);
    }
    return leader;
  }

  void eliminate(Index pivot) {
    context_.poll();
    const Index n = part_.size();
    Vector column(n);
    double* out = column.data();
    part_.source->combine({&part_.term, 1}, {&part_.ids[pivot], 1}, samples_, {&out, 1},
                          Part::whole, context_);
    Vector weights;
    for (const Vector& earlier : found.columns) weights.push_back(-earlier[pivot]);
    const double root = std::sqrt(left_[pivot]);
    context_.parallel_for(ceil_div(n, kCandidatesPerItem), real(n * rank()), [&](Index item) {
      const Index first = item * kCandidatesPerItem;
      const Index count = std::min(kCandidatesPerItem, n - first);
      std::vector<const double*> earlier(rank());
      for (Index p = 0; p < rank(); ++p) earlier[p] = &found.columns[p][first];
      simd::ops().f64.add(earlier.data(), weights.data(), rank(), &column[first], count);
      const double inverse = 1 / root;
      for (Index a = first; a < first + count; ++a) left_[a] -= square(column[a] *= inverse);
    });
    for (const Index earlier : found.pivots) column[earlier] = left_[earlier] = 0;
    column[pivot] = root;
    left_[pivot] = 0;
    found.pivots.push_back(pivot);
    found.columns.push_back(std::move(column));
  }

  Pivoted found;

 private:
  const KernelPart& part_;
  Context& context_;
  Columns samples_;
  Vector left_;
  Vector units_;
};

}  // namespace

KernelPart::KernelPart(const KernelView& view, Index kernel, Indices view_samples)
    : source(view.source),
      term(view.term(kernel)),
      samples(std::move(view_samples)),
      ids(gather(view.ids, samples)) {}

KernelPart KernelPart::only(IndexSpan positions) const {
  KernelPart part(source, term);
  part.samples = gather(samples, positions);
  part.ids = gather(ids, positions);
  return part;
}

Vector KernelPart::diagonal() const {
  Vector entries = source->diagonal(term.kernel, ids);
  scale(entries, term.weight);
  return entries;
}

std::optional<Pivoted> pivot_greedily(const KernelPart& part, double residual, Index most,
                                      Context& context) {
  Elimination state(part, context);
  for (;;) {
    const std::optional<Index> pivot = state.best([&](Index a) { return state.share_left(a); });
    if (!pivot || state.share_left(*pivot) <= std::max(residual, state.floor()))
      return std::move(state.found);
    if (state.rank() >= most) return {};
    state.eliminate(*pivot);
  }
}

// In a race of exponential clocks, each wins in proportion to its rate.
Pivoted pivot_randomly(const KernelPart& part, std::uint64_t seed, Index most, Context& context) {
  Elimination state(part, context);
  while (state.rank() < most) {
    const double floor = std::max(kLeastRandomResidual, state.floor());
    const std::uint64_t round = seed + (std::uint64_t(state.rank() + 1) << 32U);
    const std::optional<Index> pivot = state.best([&](Index a) {
      return state.share_left(a) > floor ? state.left(a) / -std::log(uniform_of(round, part.ids[a]))
                                         : 0;
    });
    if (!pivot) break;
    state.eliminate(*pivot);
  }
  return std::move(state.found);
}

}  // namespace smkl::detail
