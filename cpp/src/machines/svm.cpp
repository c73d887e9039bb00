#include "machines/svm.hpp"

#include <optional>
#include <utility>

namespace smkl::detail {
namespace {

constexpr Index kSmallestWorkingSet = 32;
constexpr double kCacheShareForRows = 0.9;  // Nested subproblems and Newton's method get the rest.
// Whatever the gap, a working set is solved until its violation is so many times the wanted
// relative gap. Otherwise the d-vector would not answer to a small step in the weights.
constexpr double kViolationOverGap = 8;
// A working set that lacks some of what is likely to move stops at this share of the violation.
constexpr double kAccuracyOfCutSet = 0.2;
// Above this cost, a computed row is worth forming together with others, on several threads.
constexpr double kCyclesToBatchRows = 1e4;
// While the gap is too wide, tol falls in proportion with this margin, within these limits.
constexpr double kTighteningMargin = 0.7;
constexpr double kFastestTightening = 1e-3;
constexpr double kSlowestTightening = 0.5;
constexpr double kFinestTol = 1e-13;  // Of the targets' spread.

bool rows_lie_ready(const Source& source, Terms terms, const Columns& columns, Values ridge) {
  return terms.size() == 1 && terms[0].weight == 1 && columns.contiguous && ridge.empty() &&
         source.stored_row(terms[0].kernel, 0) != nullptr;
}

}  // namespace

Svm::Svm(const KernelView& view, const Task& task, double C, Context& context, const Plan& plan)
    : source_(*view.source),
      context_(context),
      plan_(plan),
      columns_(checked_ids(task, view)),
      loss_(task) {
  state_.epsilon = loss_.epsilon;
  set_cost(C);
  start_cold();
}

void Svm::set_cost(double C) {
  loss_.set_cost(C);
  state_.lower = loss_.lower;
  state_.upper = loss_.upper;
}

Vector Svm::balanced_coefficients() const {
  Vector x = state_.x;
  const double excess = exact_sum(x);
  Indices able = where(size(), [&](Index i) { return excess > 0 ? x[i] > excess : x[i] < excess; });
  std::stable_partition(able.begin(), able.end(), [&](Index i) { return state_.is_free(i); });
  if (!able.empty()) x[able[0]] -= excess;
  return x;
}

Vector Svm::outputs() const {
  Vector values = loss_.targets;
  add_scaled(1, state_.gradient.data(), values.data(), size());
  return values;
}

void Svm::start_cold() { start_from(Vector(loss_.size()), Vector(loss_.size())); }

void Svm::start_from(Vector x, Values outputs) {
  updates_ = 0;
  state_.x = std::move(x);
  state_.gradient.assign(outputs.begin(), outputs.end());
  add_scaled(-1, loss_.targets, state_.gradient);
}

void Svm::start_from(Vector x, Terms terms) {
  start_cold();
  const Indices support = nonzeros(x);
  add_outputs(terms, support, gather(x, support));
  state_.x = std::move(x);
}

void Svm::add_outputs(Terms terms, IndexSpan positions, Values change) {
  const Index n = columns_.size();
  Vector products(terms.size() * n);
  const std::vector<double*> out = rows_of(products.data(), std::ssize(terms), n);
  source_.multiply(terms, gather(columns_.ids, positions), change, columns_, out, context_);
  updates_ += std::ssize(positions) + std::ssize(terms);
  for (const double* product : out) add_scaled(1, product, state_.gradient.data(), n);
  for (Index a = 0; a < std::ssize(positions) && !ridge_.empty(); ++a) {
    state_.gradient[positions[a]] += ridge_[positions[a]] * change[a];
  }
}

RowCache Svm::make_rows(Terms terms, Columns& columns, Values ridge) const {
  if (rows_lie_ready(source_, terms, columns, ridge)) {
    std::vector<const double*> rows;
    for (const Index id : columns.ids)
      rows.push_back(source_.stored_row(terms[0].kernel, id) + columns.first);
    return RowCache(rows);
  }
  const double row_cycles = real(columns.size() * std::ssize(terms)) * source_.entry_cycles();
  const bool batched = source_.entry_cycles() > 1 && row_cycles > kCyclesToBatchRows;
  return {columns.size(), context_.scratch(0), batched,
          [=, this, &columns](IndexSpan rows, Outputs out) {
            source_.combine(terms, gather(columns.ids, rows), columns, out, Part::whole, context_);
            for (Index r = 0; r < std::ssize(rows) && !ridge.empty(); ++r)
              out[r][rows[r]] += ridge[rows[r]];
          }};
}

// Forming rows and passing a change on cost far more than SMO's steps, so a working set is large.
// If it holds all that is likely to move, it is solved until its share of the gap is closed.
Status Svm::improve_block(Terms terms, double tol, double wanted_gap, Index limit,
                          const Tracker& tracker, Effort& effort) {
  const double violation = state_.extremes().violation();
  if (violation <= tol) return Status::converged;
  if (effort.timed && context_.out_of_time()) return Status::time_limit;
  const auto [members, is_cut] = state_.working_set(limit);
  Columns columns(gather(columns_.ids, members));
  const Vector ridge = ridge_.empty() ? Vector() : gather(ridge_, members);
  Smo smo(state_.subset(members), make_rows(terms, columns, ridge), 0, effort, context_);
  tol = std::max(tol / 2, is_cut ? kAccuracyOfCutSet * violation : 0);
  Status status = smo.minimize(tol);
  while (!is_cut && status == Status::converged && tol > kFinestTol * loss_.unit &&
         smo.variables().gap() > kTighteningMargin * wanted_gap)
    status = smo.minimize(tol *= kSlowestTightening);

  Indices moved;
  Vector change;
  for (Index a = 0; a < std::ssize(members); ++a) {
    const double value = smo.variables().x[a];
    if (value == state_.x[members[a]]) continue;
    moved.push_back(members[a]);
    change.push_back(value - std::exchange(state_.x[members[a]], value));
  }
  if (tracker)
    start_from(state_.x, tracker(state_.x));
  else
    add_outputs(terms, moved, change);
  return status == Status::converged && moved.empty() ? Status::stalled : status;
}

double Svm::dual_value() const {
  const double curvature = dot(state_.x, state_.gradient) + dot(state_.x, loss_.targets);
  return loss_.linear_value(state_.x) - curvature / 2;
}

SvmOutcome Svm::assess() const {
  const double dual = dual_value();
  return {.dual = dual, .primal = dual + state_.gap(), .intercept = -state_.level()};
}

SvmOutcome Svm::solve(Terms terms, const Accuracy& accuracy, const Tracker& tracker) {
  const Index n = size();
  state_.diagonal = ridge_.empty() ? AlignedVector(n) : aligned(ridge_);
  for (const Term& term : terms)
    add_scaled(term.weight, source_.diagonal(term.kernel, columns_.ids).data(),
               state_.diagonal.data(), n);
  Effort effort{accuracy.max_steps, accuracy.enough - dual_value(), accuracy.timed};
  const auto fitting = static_cast<Index>(std::sqrt(kCacheShareForRows * context_.cache_doubles()));
  const Index limit = std::min(std::max(fitting, kSmallestWorkingSet), plan_.smo_block);
  std::optional<Smo> whole;
  if (n <= (rows_lie_ready(source_, terms, columns_, ridge_) ? simd::kMaxBlock : limit)) {
    whole.emplace(state_, make_rows(terms, columns_, ridge_), 0, effort, context_);
  }
  const auto wanted_at = [&](double value) {
    return value < accuracy.gap_matters_below ? accuracy.relative_gap * std::abs(value) : kInfinity;
  };
  for (double tol = accuracy.tol;;) {
    const double aim = std::min(tol, kViolationOverGap * accuracy.relative_gap * loss_.unit);
    const Status status =
        whole ? whole->minimize(tol)
              : improve_block(terms, aim, wanted_at(dual_value() + state_.gap() / 2), limit,
                              tracker, effort);
    if (whole) {
      updates_ += std::exchange(effort.updates, 0);
      state_.x = whole->variables().x;
      std::copy_n(whole->variables().gradient.begin(), n, state_.gradient.begin());
    }
    SvmOutcome outcome = assess();
    outcome.status = std::isfinite(outcome.dual) ? status : Status::stalled;
    outcome.steps = accuracy.max_steps - effort.steps_left;
    outcome.negative_curvature = effort.negative_curvature;
    const double gap = outcome.primal - outcome.dual;
    const double wanted = wanted_at(outcome.dual);
    const double violation = state_.extremes().violation();
    if (outcome.status != Status::converged) return outcome;
    // A caller that tracks products will move the weights on, and goes by the gap alone.
    if (!whole && violation > (gap > wanted ? tol : tracker ? kInfinity : accuracy.tol)) continue;
    tol = std::min(tol, violation);
    if (!(gap > wanted) || tol <= kFinestTol * loss_.unit) return outcome;
    tol *= std::clamp(kTighteningMargin * wanted / gap, kFastestTightening, kSlowestTightening);
  }
}

}  // namespace smkl::detail
