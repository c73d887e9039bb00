#include "machines/smo.hpp"

#include <utility>

#include "machines/free_step.hpp"

namespace smkl::detail {
namespace {

// Keeps a slope of exactly 0 from becoming a denormal when it is tagged with an index.
constexpr double kNudge = 1e-200;
// Tagging blurs slopes by this share, so no smaller violation can be resolved.
constexpr double kResolution = 1e-10;

// Curvature this far below 0, as a share of the diagonal, is more than rounding.
constexpr double kClearlyConcave = 1e-4;

// Steps between reviews: n / 8, within these limits. Reviews cost a few steps and save many.
constexpr Index kShortestPeriod = 48;
constexpr Index kLongestPeriod = 256;
// A Newton step that gains nothing makes the next one wait this many times as long.
constexpr double kNewtonBackoff = 4;
// The shares of the cache that Newton's factor and a shrunken subproblem may take.
constexpr double kCacheShareForNewton = 1.0 / 3;
constexpr double kCacheShareForShrinking = 0.25;
// Below this size, copying the active variables costs more than it saves.
constexpr Index kSmallestToShrink = 64;
// A subproblem is reviewed once the violation has fallen to this share, as its choice of variables
// ages while the solution moves.
constexpr double kReviewOfActive = 0.02;
constexpr double kNoReviewWithin = 10;  // Times tol.

// Measured costs, which decide when to escalate.
double step_cycles(Index n) { return 2 * real(n) + 150; }
double newton_cycles(double free, double n) {
  return 2000 + free * (free * (free / 24 + 6) + n / 2);
}
double blocked_newton_cycles(double free, double block, double n) {
  return 2000 + free * (block * (block / 2 + 50) + 1.5 * n);
}

}  // namespace

Smo::Smo(Variables variables, RowCache rows, Index level, Effort& effort, Context& context)
    : state_(std::move(variables)),
      rows_(std::move(rows)),
      level_(level),
      effort_(effort),
      context_(context) {
  const Index padded = round_up(state_.size(), simd::kPad);
  state_.gradient.resize(padded);
  state_.diagonal.resize(padded);
  rise_cost_.assign(padded, simd::kBlocked);
  fall_cost_.assign(padded, -simd::kBlocked);
  for (Index i = 0; i < state_.size(); ++i) set(i, state_.x[i]);
}

void Smo::set(Index i, double value) {
  state_.x[i] = value;
  rise_cost_[i] = state_.rise_cost(i) + kNudge;
  fall_cost_[i] = state_.fall_cost(i);
}

// A missing row brings along those of the variables most likely to move next.
const double* Smo::row(Index i) {
  const Index guesses = rows_.demand(i);
  if (rows_[i] != nullptr) return rows_[i];
  Indices wanted{i};
  if (guesses > 0) {
    const Variables::Extremes extremes = state_.extremes();
    Vector urgency(state_.size());
    Indices rising;
    Indices falling;
    for (Index t = 0; t < state_.size(); ++t) {
      if (rows_[t] != nullptr || t == i) continue;
      const double rise = extremes.highest_fall - state_.gradient[t] - rise_cost_[t];
      const double fall = state_.gradient[t] + fall_cost_[t] - extremes.lowest_rise;
      urgency[t] = std::max(rise, fall);
      if (urgency[t] > 0) (rise > fall ? rising : falling).push_back(t);
    }
    for (const Index t : top(urgency, rising, guesses / 2)) wanted.push_back(t);
    for (const Index t : top(urgency, falling, guesses + 1 - std::ssize(wanted)))
      wanted.push_back(t);
  }
  rows_.fetch(wanted, std::ssize(wanted) - 1);
  return rows_[i];
}

// Raises i and lowers j by the best step. False if that changes nothing.
bool Smo::move_pair(Index i, Index j, double gain, double& step) {
  const double own = state_.diagonal[i] + state_.diagonal[j];
  const double curvature = own - 2 * rows_[i][j];
  if (curvature < -kClearlyConcave * std::abs(own)) effort_.negative_curvature = true;
  const double old_i = state_.x[i];
  const double old_j = state_.x[j];
  const double ceiling = state_.ceiling(i);
  const double floor = state_.floor(j);
  step = std::min({curvature > 0 ? gain / curvature : kInfinity, ceiling - old_i, old_j - floor});
  if (!(step > 0 && step < kInfinity)) return false;
  set(i, step == ceiling - old_i ? ceiling : std::min(ceiling, old_i + step));
  set(j, step == old_j - floor ? floor : std::max(floor, old_j - step));
  effort_.gain_left -= step * (gain - step * curvature / 2);
  return state_.x[i] != old_i || state_.x[j] != old_j;
}

Smo::Pause Smo::take_steps(double tol, Index count) {
  const simd::Ops& ops = simd::ops();
  const Index n = state_.size();
  double* gradient = state_.gradient.data();
  const double* diagonal = state_.diagonal.data();
  Index i = ops.step_and_select(gradient, rise_cost_.data(), diagonal, diagonal, 0, n);
  for (Index taken = 0; taken < count && effort_.gain_left > 0; ++taken) {
    if (i >= n || rise_cost_[i] >= simd::kBlocked) return Pause::converged;
    const double slope = gradient[i] + rise_cost_[i];
    const double* rising = row(i);
    const auto [j, violation] =
        ops.select_partner(gradient, fall_cost_.data(), diagonal, rising, slope, diagonal[i], n);
    violation_ = violation;
    if (violation <= tol) return Pause::converged;
    if (violation <= kResolution * std::abs(slope) || j >= n || j == i) return Pause::stalled;
    const double* falling = row(j);
    double step = 0;
    if (!move_pair(i, j, gradient[j] + fall_cost_[j] - slope, step)) return Pause::stalled;
    i = ops.step_and_select(gradient, rise_cost_.data(), rising, falling, step, n);
    --effort_.steps_left;
    ++effort_.updates;
  }
  return Pause::period;
}

// Takes Newton's step on some free variables. False if it gains nothing.
bool Smo::move_block(IndexSpan block, double allowance) {
  const auto [target, rank] =
      newton_point(state_, rows_, block, allowance, context_.scratch(level_ + 1), context_);
  if (target.empty()) {
    effort_.rank = std::max(effort_.rank, rank);
    return sweep_blocks(block, rank, allowance);
  }
  Vector change = target;
  add_scaled(-1, gather(state_.x, block), change);
  AlignedVector gradient = state_.gradient;
  rows_.add(block, change, gradient.data());
  double rise = 0;
  for (Index a = 0; a < std::ssize(block); ++a) {
    const Index i = block[a];
    rise += change[a] * ((state_.gradient[i] + gradient[i]) / 2 + state_.rise_cost(i));
  }
  if (!(rise < 0)) return false;
  state_.gradient = std::move(gradient);
  for (Index a = 0; a < std::ssize(block); ++a) set(block[a], target[a]);
  effort_.gain_left += rise;
  effort_.updates += std::ssize(block);
  return true;
}

// Under a low-rank kernel most free variables end at a bound, and each costs the square of its
// block's size to get there. So they join a few at a time, beside those that have stayed free.
bool Smo::sweep_blocks(IndexSpan free, Index rank, double allowance) {
  const Index width = newton_block(rank) - rank;
  bool gained = false;
  Indices block;
  for (Index first = 0; first < std::ssize(free); first += width) {
    std::erase_if(block, [&](Index i) { return !state_.is_free(i); });
    if (std::ssize(block) > newton_block(rank)) block.clear();
    for (Index a = first; a < std::min(first + width, std::ssize(free)); ++a)
      block.push_back(free[a]);
    gained = move_block(block, allowance) || gained;
  }
  return gained;
}

// SMO crawls on ill-conditioned kernels. Newton's method is tried once the steps have cost as much
// as it would, and look set to cost that again. So it can at worst double the time.
void Smo::try_newton(double cycles_left) {
  const Indices free = state_.free();
  const double f = real(std::ssize(free));
  const bool low_rank = effort_.rank > 0 && worth_splitting(std::ssize(free), effort_.rank);
  const double n = real(state_.size());
  const double block = real(newton_block(effort_.rank));
  const double cycles = low_rank ? blocked_newton_cycles(f, block, n) : newton_cycles(f, n);
  if (f < 3 || std::min(cycles_since_newton_, cycles_left) < newton_reluctance_ * cycles ||
      f * f > kCacheShareForNewton * context_.cache_doubles()) {
    return;
  }
  const double allowance = 2 * std::exchange(cycles_since_newton_, 0);
  rows_.fetch(free);
  if (!(low_rank ? sweep_blocks(free, effort_.rank, allowance) : move_block(free, allowance)))
    newton_reluctance_ *= kNewtonBackoff;
}

// Copies the variables that can still move into a compact subproblem and works on that.
Status Smo::try_shrinking(double tol, double allowance) {
  const Index n = state_.size();
  const Variables::Extremes extremes = state_.extremes();
  const Indices active = where(n, [&](Index i) { return state_.urgency(i, extremes) > 0; });
  const Index size = std::ssize(active);
  if (n < kSmallestToShrink || size < 2 || 2 * size > n ||
      square(real(size)) > kCacheShareForShrinking * context_.cache_doubles() ||
      allowance < real(size) * step_cycles(n)) {
    return Status::converged;
  }
  const auto pick = [&](IndexSpan wanted, Outputs out) {
    for (Index r = 0; r < std::ssize(wanted); ++r) {
      const double* whole = row(active[wanted[r]]);
      for (Index c = 0; c < size; ++c) out[r][c] = whole[active[c]];
    }
  };
  Smo inner(state_.subset(active), RowCache(size, context_.scratch(level_ + 1), false, pick),
            level_ + 1, effort_, context_);
  inner.cycles_since_newton_ = cycles_since_newton_;
  inner.newton_reluctance_ = newton_reluctance_;
  const double review = kReviewOfActive * extremes.violation();
  const Status status = inner.minimize(review < kNoReviewWithin * tol ? tol : review);
  cycles_since_newton_ = inner.cycles_since_newton_;
  newton_reluctance_ = inner.newton_reluctance_;
  Indices moved;
  Vector change;
  for (Index a = 0; a < size; ++a) {
    if (inner.state_.x[a] == state_.x[active[a]]) continue;
    moved.push_back(active[a]);
    change.push_back(inner.state_.x[a] - state_.x[active[a]]);
    set(active[a], inner.state_.x[a]);
  }
  effort_.updates += std::ssize(moved);
  rows_.add(moved, change, state_.gradient.data());
  return status;
}

Status Smo::minimize(double tol) {
  const Index n = state_.size();
  const Index period = std::clamp<Index>(n / 8, kShortestPeriod, kLongestPeriod);
  if (level_ == 0) effort_.tol = tol;
  const double first_violation = state_.extremes().violation();
  if (level_ == 0 && first_violation > tol) rows_.fetch(state_.free());
  for (double spent = 0, next_review = 0;;) {
    const Pause pause = take_steps(tol, std::min(period, effort_.steps_left));
    if (pause == Pause::converged) return Status::converged;
    if (pause == Pause::stalled) return Status::stalled;
    context_.poll();
    if (effort_.steps_left <= 0 || effort_.gain_left <= 0) return Status::max_iter;
    if (effort_.timed && context_.out_of_time()) return Status::time_limit;
    cycles_since_newton_ += real(period) * step_cycles(n);
    spent += real(period) * step_cycles(n);
    if (spent < next_review) continue;
    next_review = spent + std::min(spent / 4, real(n) * step_cycles(n) / 4);
    // The rate so far, which tends to flatter: SMO slows down as it goes.
    const double progress = std::max(1e-9, std::log(first_violation / violation_));
    const double cycles_left = 2 * spent * std::log(violation_ / effort_.tol) / progress;
    try_newton(cycles_left);
    const Status inner = try_shrinking(tol, std::min(2 * spent, cycles_left / 3));
    if (inner != Status::converged) return inner;
  }
}

}  // namespace smkl::detail
