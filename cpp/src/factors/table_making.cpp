// How a FactorTable comes about. Pivots are found among candidates, and one pass then works out the
// other rows. Those that turn out to be poorly matched join the candidates for another round.
#include "factors/table.hpp"

namespace smkl::detail {
namespace {

constexpr Index kCandidatesPerPivot = 3;
constexpr Index kMostToTurn = 512;  // Beyond it, the eigenvectors cost more than they save.
constexpr Index kRounds = 8;
constexpr Index kNewCandidates = 2048;
// Candidates are matched more closely than is asked, and the other rows may be this much worse.
constexpr double kCandidateMargin = 8;
constexpr double kStraySlack = 30;

Index candidates_for(Index rank, const Plan& plan) {
  return std::max(plan.pivot_rows, kCandidatesPerPivot * rank);
}

// The worst rows, and an even choice among the other poor ones. Empty if there is none.
Indices strays(Vector shares, Values radii, IndexSpan candidates, double residual) {
  for (Index a = 0; a < std::ssize(shares); ++a)
    shares[a] = radii[a] > 0 ? square(shares[a] / radii[a]) : 0;
  const double threshold =
      kStraySlack * std::max(residual / kCandidateMargin, largest(gather(shares, candidates)));
  const Indices poor =
      where(std::ssize(shares), [&](Index a) { return !(shares[a] <= threshold); });
  Indices picked = top(shares, poor, kNewCandidates / 2);
  for (const Index a : spaced(poor, kNewCandidates / 2)) picked.push_back(a);
  return picked;
}

}  // namespace

double doubles_to_pivot(Index n_rows, Index rank, const Plan& plan) {
  return real(rank) * real(std::min(n_rows, 2 * candidates_for(rank, plan)) + rank);
}

std::optional<FactorTable> FactorTable::whole(const KernelPart& rows, Values counts,
                                              Precision precision, Index most, const Plan& plan,
                                              Context& context) {
  const bool few = rows.size() <= 2 * candidates_for(most, plan);
  Indices candidates = spaced(range(rows.size()), few ? rows.size() : candidates_for(most, plan));
  for (Index round = 0; round < kRounds; ++round) {
    const std::optional<Pivoted> found = pivot_greedily(
        rows.only(candidates), precision.residual / (few ? 1 : kCandidateMargin), most, context);
    if (!found) break;
    FactorTable table(rows, counts, candidates, *found, precision, plan, context);
    table.fill(rows, few ? &*found : nullptr, true, context);
    const Indices more =
        few ? Indices() : strays(table.leftovers_, rows.radii(), candidates, precision.residual);
    if (more.empty()) return table;
    candidates.insert(candidates.end(), more.begin(), more.end());
    candidates = distinct(std::move(candidates));
  }
  return {};
}

FactorTable FactorTable::truncated(const KernelPart& rows, Values counts, Precision precision,
                                   const Plan& plan, Context& context) {
  Vector luck(rows.size());
  for (Index a = 0; a < rows.size(); ++a) luck[a] = -uniform_of(precision.seed, rows.ids[a]);
  const Index rank = std::min(precision.landmarks, rows.size());
  const Indices candidates = sorted(top(luck, range(rows.size()), candidates_for(rank, plan)));
  const Pivoted found = pivot_randomly(rows.only(candidates), precision.seed, rank, context);
  precision.narrow = true;
  FactorTable table(rows, counts, candidates, found, precision, plan, context);
  table.fill(rows, std::ssize(candidates) == rows.size() ? &found : nullptr, false, context);
  return table;
}

FactorTable::FactorTable(const KernelPart& rows, Values counts, IndexSpan candidates,
                         const Pivoted& found, Precision precision, const Plan& plan,
                         Context& context)
    : n_rows_(rows.size()), pivots_(std::in_place, rows.only(candidates), found) {
  const double radius = largest(rows.radii());
  narrow_ = precision.narrow && radius < 1e15 && radius > 1e-15;  // The range of float32.
  const bool turns = std::ssize(found.pivots) <= kMostToTurn;
  const Vector shares = normalized(gather(counts, candidates));
  for (const Vector& column : found.columns) {
    mean_.push_back(dot(column, shares));
    energies_.push_back(0);
    for (Index a = 0; !turns && a < std::ssize(shares); ++a)
      energies_.back() += shares[a] * square(column[a] - mean_.back());
  }
  if (turns) find_turn(found.columns, shares, context);
  const Index doubles = ceil_div(rank() * n_rows_, narrow_ ? 2 : 1);
  if (!plan.streams_factors || n_rows_ <= plan.pivot_rows || real(doubles) <= precision.room) {
    require_memory(real(doubles), "A factor of this rank", "Lower rank.");
    storage_.reserve(doubles);
  } else {
    ids_ = rows.ids;
  }
}

void FactorTable::find_turn(const std::vector<Vector>& columns, Values shares, Context& context) {
  const Index rank = std::ssize(columns);
  const Vector center = mean_;
  Vector roots(shares.begin(), shares.end());
  for (double& root : roots) root = std::sqrt(root);
  Gram gram;
  gram.compute(
      std::ssize(roots), rank,
      [&](Index first, Index count, RowSlots slots) {
        for (Index c = 0; c < rank; ++c) {
          for (Index r = 0; r < count; ++r)
            slots(r, c) = roots[first + r] * (columns[c][first + r] - center[c]);
        }
      },
      context);
  Spectrum spectrum = spectrum_of([&](Index i) { return gram.row(i); }, rank);
  energies_ = std::move(spectrum.values);
  turn_ = std::move(spectrum.vectors);
  for (Index c = 0; c < rank; ++c) mean_[c] = dot(&turn_[c * rank], center.data(), rank);
}

RowBlock FactorTable::turned(const RowBlock& plain, Index count) const {
  RowBlock block(count, plain.size);
  for (Index c = 0; c < count; ++c) std::fill_n(block.column(c), block.size, -mean_[c]);
  if (!turn_.empty()) block.add_mix(0, count, turn_.data(), rank(), plain, 0, rank());
  for (Index c = 0; turn_.empty() && c < count; ++c)
    add_scaled(1, plain.column(c), block.column(c), block.size);
  return block;
}

void FactorTable::fill(const KernelPart& rows, const Pivoted* known, bool proves,
                       Context& context) {
  if (!proves && !is_stored()) return;
  const Pivots& pivots = pivots_.value();
  leftovers_.resize(proves ? n_rows_ : 0);
  const Index step = RowBlock::samples_for(rank());
  const double cycles = real(n_rows_ * rank()) * (10 + real(rank()) / 2);
  context.parallel_jobs(ceil_div(n_rows_, step), cycles, [&](Index item, Context& own) {
    const Index first = item * step;
    const KernelPart part = rows.only(range(first, std::min(first + step, n_rows_)));
    RowBlock plain = known != nullptr ? RowBlock(rank(), part.size()) : pivots.rows(part.ids, own);
    for (Index c = 0; known != nullptr && c < rank(); ++c)
      std::copy_n(&known->columns[c][first], part.size(), plain.column(c));
    if (is_stored()) {
      const RowBlock block = turned(plain, rank());
      for (Index c = 0; c < rank(); ++c) {
        if (narrow_) {
          std::copy_n(block.column(c), block.size,
                      reinterpret_cast<float*>(storage_.data()) + c * n_rows_ + first);
        } else {
          std::copy_n(block.column(c), block.size, column(c) + first);
        }
      }
    }
    if (proves) std::ranges::copy(pivots.leftovers(std::move(plain), part), &leftovers_[first]);
  });
}

}  // namespace smkl::detail
