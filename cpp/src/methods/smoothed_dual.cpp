#include "methods/smoothed_dual.hpp"

#include <utility>

namespace smkl::detail {

SmoothedDual::SmoothedDual(const KernelView& view, const std::vector<Task>& tasks, double C,
                           Context& context)
    : context_(context), squared_norms_(view.n_kernels()) {
  for (const Task& task : tasks) {
    const Svm svm(view, task, C, context);
    const Index n = svm.size();
    std::vector<Vector> diagonals;
    for (Index j = 0; j < view.n_kernels(); ++j) {
      diagonals.push_back(view.diagonal(j, svm.ids()));
    }
    members_.push_back(
        {svm, svm.state(), task.targets, {}, {view, n}, {view, n}, {view, n}, diagonals});
  }
}

SmoothedDual::Multipliers SmoothedDual::multipliers(Values squared_norms) const {
  Multipliers at;
  for (const double value : squared_norms) at.norms.push_back(std::sqrt(std::max(value, 1e-200)));
  Vector sorted = at.norms;
  std::sort(sorted.rbegin(), sorted.rend());
  double total = 0;
  for (Index k = 0; k < std::ssize(sorted); ++k) {
    total += sorted[k];
    at.gamma = std::max(at.gamma, total / (square(smoothing_) + real(k + 1)));
  }
  for (const double norm : at.norms)
    at.eta.push_back(std::max(0.0, 1 - at.gamma / norm) / square(smoothing_));
  return at;
}

// The second-order choice, from row i and the diagonal of G's Hessian.
Index SmoothedDual::choose_partner(const Member& member, Index i, const Multipliers& at) const {
  const Variables& state = member.state;
  const Index n = state.size();
  const Index padded = round_up(n, simd::kPad);
  const Indices active = nonzeros(at.eta);
  const double a2 = square(smoothing_);
  const double shared = 1 / (a2 * (a2 + real(std::ssize(active))));
  Vector row(padded);
  Vector diagonal(padded);
  Vector directions(n);  // The sum of K_j v / s_j.
  member.rising_rows.add_mix(at.eta, row);
  for (const Index j : active) {
    const Values output = member.outputs[j];
    const double own = at.gamma / (a2 * at.norms[j]) / square(at.norms[j]);
    const double eta = at.eta[j];
    const double* entries = member.diagonals[j].data();
    add_scaled(own * output[i], output, row);
    add_scaled(1 / at.norms[j], output, directions);
    for (Index c = 0; c < n; ++c) diagonal[c] += eta * entries[c] + own * square(output[c]);
  }
  add_scaled(-shared * directions[i], directions, row);
  Vector fall_cost(padded, -simd::kBlocked);
  for (Index c = 0; c < n; ++c) {
    diagonal[c] -= shared * square(directions[c]);
    fall_cost[c] = state.x[c] > state.lower[c] ? 0 : -simd::kBlocked;
  }
  return simd::ops()
      .select_partner(state.gradient.data(), fall_cost.data(), diagonal.data(), row.data(),
                      state.gradient[i], diagonal[i], n)
      .index;
}

// Each s_j^2 is a quadratic in the step, so a trial costs O(q). Finds where G's slope is 0 by the
// Illinois variant of false position.
double SmoothedDual::line_search(Values slopes, Values curvatures, double target_slope,
                                 double limit) const {
  const auto slope_at = [&](double t) {
    Vector squares = squared_norms_;
    add_scaled(2 * t, slopes, squares);
    add_scaled(t * t, curvatures, squares);
    const Vector eta = multipliers(squares).eta;
    return dot(eta, slopes) + t * dot(eta, curvatures) - target_slope;
  };
  double ends[2] = {0, limit};
  double values[2] = {slope_at(0), slope_at(limit)};
  if (values[1] <= 0) return limit;
  const double small = -1e-3 * values[0];
  for (int trial = 0, last_side = -1; trial < 60; ++trial) {
    const double t = ends[0] + (ends[1] - ends[0]) * values[0] / (values[0] - values[1]);
    const double value = slope_at(t);
    if (std::abs(value) <= small) return t;
    const int side = value > 0 ? 1 : 0;
    if (side == last_side) values[1 - side] /= 2;
    ends[side] = t;
    values[side] = value;
    last_side = side;
  }
  return ends[0];
}

// False if the task is optimal within tol.
bool SmoothedDual::step(Member& member, double tol, bool& stalled) {
  Variables& state = member.state;
  const Index n = state.size();
  const Multipliers at = multipliers(squared_norms_);
  state.gradient.assign(round_up(n, simd::kPad), 0.0);
  add_scaled(-1, member.targets, state.gradient);
  member.outputs.add_mix(at.eta, state.gradient);
  Index i = 0;
  double lowest = kInfinity;
  double highest = -kInfinity;
  for (Index c = 0; c < n; ++c) {
    const double slope = state.gradient[c];
    if (slope < lowest && state.x[c] < state.upper[c]) std::tie(lowest, i) = std::pair(slope, c);
    if (slope > highest && state.x[c] > state.lower[c]) highest = slope;
  }
  if (!(highest - lowest > tol)) return false;

  const auto load = [&](KernelProducts& rows, Index sample) {
    rows.clear();
    rows.add(member.svm.columns(), {&sample, 1}, Vector{1.0}, context_);
  };
  load(member.rising_rows, i);
  const Index k = std::min(choose_partner(member, i, at), n - 1);
  load(member.falling_rows, k);
  Vector slopes;
  Vector curvatures;
  for (Index j = 0; j < std::ssize(squared_norms_); ++j) {
    slopes.push_back(member.outputs[j][i] - member.outputs[j][k]);
    curvatures.push_back(member.diagonals[j][i] + member.diagonals[j][k] -
                         2 * member.rising_rows[j][k]);
  }
  const double rise_room = state.upper[i] - state.x[i];
  const double fall_room = state.x[k] - state.lower[k];
  const double t = line_search(slopes, curvatures, member.targets[i] - member.targets[k],
                               std::min(rise_room, fall_room));
  stalled = !(t > 0) || i == k;
  if (stalled) return false;
  state.x[i] = t >= rise_room ? state.upper[i] : state.x[i] + t;
  state.x[k] = t >= fall_room ? state.lower[k] : state.x[k] - t;
  for (Index j = 0; j < std::ssize(squared_norms_); ++j) {
    squared_norms_[j] += t * (2 * slopes[j] + t * curvatures[j]);
    const double* rows[2] = {member.rising_rows[j].data(), member.falling_rows[j].data()};
    const double weights[2] = {t, -t};
    simd::ops().f64.add(rows, weights, 2, member.outputs.row(j), n);
  }
  return true;
}

void SmoothedDual::refresh_norms() {
  for (Index j = 0; j < std::ssize(squared_norms_); ++j) {
    squared_norms_[j] = 0;
    for (const Member& member : members_)
      squared_norms_[j] += dot(member.outputs[j], member.state.x);
  }
}

bool SmoothedDual::minimize(double smoothing, double tol, Index& steps_left) {
  smoothing_ = smoothing;
  refresh_norms();
  bool stalled = false;
  for (bool moved = true; moved && !stalled;) {
    moved = false;
    for (Member& member : members_) {
      if (steps_left <= 0) return false;
      context_.poll();
      if (stalled || !step(member, tol, stalled)) continue;
      moved = true;
      --steps_left;
    }
  }
  return !stalled;
}

void SmoothedDual::extrapolate() {
  for (Member& member : members_) {
    Variables& state = member.state;
    const Vector previous = std::exchange(member.previous, state.x);
    if (previous.empty()) continue;
    Indices moving = state.free();
    Vector change;
    // Variables that the guess would take out of their box stay where they are.
    for (std::size_t count = 0; count != moving.size() && !moving.empty();) {
      count = moving.size();
      Vector guess(state.size());
      for (const Index i : moving) guess[i] = (state.x[i] - previous[i]) / 4;
      const double mean = sum(guess) / real(std::ssize(moving));
      for (const Index i : moving) guess[i] -= mean;
      std::erase_if(moving, [&](Index i) {
        return state.x[i] + guess[i] < state.lower[i] || state.x[i] + guess[i] > state.upper[i];
      });
      change = gather(guess, moving);
    }
    for (Index a = 0; a < std::ssize(moving); ++a) state.x[moving[a]] += change[a];
    member.outputs.add(member.svm.columns(), moving, change, context_);
  }
}

Vector SmoothedDual::kernel_weights() const {
  const Multipliers at = multipliers(squared_norms_);
  Vector weights;
  for (const double norm : at.norms) weights.push_back(std::max(0.0, norm - at.gamma));
  if (!(sum(weights) > 0)) weights.assign(weights.size(), 1.0);
  scale(weights, 1 / sum(weights));
  return weights;
}

std::vector<Vector> SmoothedDual::coefficients() const {
  std::vector<Vector> all;
  for (const Member& member : members_) all.push_back(member.state.x);
  return all;
}

Vector SmoothedDual::output_gram(IndexSpan kernels) const {
  Vector gram;
  for (const Index a : kernels) {
    for (const Index b : kernels) {
      double total = 0;
      for (const Member& member : members_) total += dot(member.outputs[a], member.outputs[b]);
      gram.push_back(total);
    }
  }
  return gram;
}

}  // namespace smkl::detail
