#include "machines/primal_machine.hpp"

#include "machines/inner_problem.hpp"

namespace smkl::detail {
namespace {

// A direction enters the Hessian if the loss bends along it this much, beside its norm's bend.
// The bar falls with the width, down to the least, as the later stages must converge closely.
constexpr double kWorthCoupling = 1;
constexpr double kLeastCoupling = 0.05;
// The Hessian is summed over at most this many rows for each of its columns, or the least, or as
// many as cost no more than the step's passes over all samples.
constexpr Index kRowsPerColumn = 25;
constexpr Index kLeastRows = 512;
constexpr double kCyclesPerSample = 40;

}  // namespace

PrimalMachine::PrimalMachine(const PosedTask& task, const Factors& factors,
                             const MachineState& start, double width, Context& context)
    : task_(task),
      loss_(*task.loss),
      factors_(factors),
      context_(context),
      intercept_(start.intercept),
      outputs_(round_up(loss_.size(), simd::kPad), intercept_),
      slopes_(outputs_.size()),
      direction_(outputs_.size()),
      coefficients_(start.coefficients) {
  for (const FactorPointer& factor : factors) starts_.push_back(starts_.back() + factor->rank());
  if (coefficients_.empty()) coefficients_ = loss_.constant_coefficients();
  doubts_.resize(factors.size());
  w_.resize(starts_.back());
  projections_.resize(starts_.back());
  for (Index j = 0; j < std::ssize(start.w); ++j)
    std::copy(start.w[j].begin(), start.w[j].end(), w_.begin() + starts_[j]);
  add_outputs(w_, outputs_.data());
  recentre(width);
}

void PrimalMachine::add_outputs(const Vector& w, double* out) {
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    if (length_of(block(w, j)) == 0) continue;
    factors_[j]->add_outputs(&w[starts_[j]], task_.samples, out, context_);
    cycles_ += factors_[j]->cycles_per_pass(loss_.size()) + 2 * real(loss_.size());
  }
}

void PrimalMachine::recentre(double width) { smoothing_ = loss_.smoothing(coefficients_, width); }

void PrimalMachine::respond() {
  const Index n = loss_.size();
  const double size = length_of(on_support_.empty() ? coefficients_ : on_support_);
  const double shift = intercept_step(loss_, smoothing_, outputs_, real(n) * kRoundoff * size / 16,
                                      slopes_, context_);
  intercept_ += shift;
  for (double& output : outputs_) output += shift;
  const Indices at = context_.where_in_parts(n, [&](Index i) { return slopes_[i] != 0; });
  on_support_ = gather(slopes_, at);
  balance(on_support_);
  support_ = gather(task_.samples, at);
  std::fill(coefficients_.begin(), coefficients_.end(), 0.0);
  for (Index a = 0; a < std::ssize(at); ++a) coefficients_[at[a]] = on_support_[a];
  value_ = loss_.value(outputs_, context_);
  smoothing_gap_ = loss_.smoothing_gap(outputs_, coefficients_, context_);
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    doubts_[j] =
        factors_[j]->project({support_, on_support_}, projections_.data() + starts_[j], context_);
    cycles_ += factors_[j]->cycles_per_pass(std::ssize(support_)) + 4 * real(std::ssize(support_));
  }
  cycles_ += kCyclesPerSample * real(n) + 1500 * real(std::ssize(factors_)) + 1e4;
}

void PrimalMachine::add_cut(Cut& cut, Vector& allowances) const {
  const double imbalance = imbalance_of(on_support_);
  cut.d.resize(factors_.size());
  cut.s += loss_.dual_value(coefficients_, imbalance);
  allowances.resize(factors_.size());
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    const double projected = dot(projection(j), projection(j));
    const double form = factors_[j]->form_bound(projected, doubts_[j], imbalance);
    cut.d[j] += form;
    allowances[j] += form - projected;
  }
  cut.coefficients.push_back(coefficients_);
}

MachineState PrimalMachine::state(bool with_coefficients) const {
  MachineState state{{}, intercept_, with_coefficients ? coefficients_ : Vector()};
  for (Index j = 0; j < std::ssize(factors_); ++j) state.w.emplace_back(w(j).begin(), w(j).end());
  return state;
}

void PrimalMachine::linearize(Values beta, double damping, bool is_exact) {
  const Vector curvatures = loss_.curvatures(smoothing_, slopes_);
  Indices zone = context_.where_in_parts(loss_.size(), [&](Index i) { return curvatures[i] > 0; });
  mean_curvature_ = sum(gather(curvatures, zone));
  damping_ = 4 * damping * loss_.typical_curvature() / (loss_.box() ? smoothing_.width : 1);
  double bar = is_exact ? 0 : std::clamp(smoothing_.width, kLeastCoupling, kWorthCoupling);
  if (starts_.back() > kMostCoupled) {
    Vector bends;
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      for (const double energy : factors_[j]->table().energies())
        bends.push_back(beta[j] * energy * mean_curvature_);
    }
    bar = std::max(bar, bends[top(bends, range(starts_.back()), kMostCoupled).back()]);
  }
  kept_.clear();
  Indices counts(factors_.size());
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    for (const double energy : factors_[j]->table().energies()) {
      if (beta[j] * energy * mean_curvature_ > bar) kept_.push_back(starts_[j] + counts[j]++);
    }
  }
  const Index size = std::ssize(kept_);
  const Index rows_in_zone = std::ssize(zone);
  const double cycles_per_row = real(size) * (2 + real(size) / 24);
  const auto affordable = Index(kCyclesPerSample * real(loss_.size()) / (1 + cycles_per_row));
  if (!is_exact) zone = spaced(zone, std::max({kLeastRows, kRowsPerColumn * size, affordable}));
  const Indices samples = gather(task_.samples, zone);
  Vector roots(zone.size());
  for (Index r = 0; r < std::ssize(zone); ++r)
    roots[r] = std::sqrt(curvatures[zone[r]] * real(rows_in_zone) / real(std::ssize(zone)));
  hessian_.compute(
      std::ssize(zone), size + 1,
      [&](Index first, Index count, RowSlots slots) {
        const Values scales = Values(roots).subspan(first, count);
        for (Index j = 0, column = 0; j < std::ssize(factors_); column += counts[j++])
          factors_[j]->write_rows(IndexSpan(samples).subspan(first, count), scales, counts[j],
                                  column, slots);
        for (Index r = 0; r < count; ++r) slots(r, size) = scales[r];
      },
      context_);
  Vector present = gather(w_, kept_);
  present.push_back(0);
  right_side_ = hessian_.times(present);
  add_scaled(1, gather(projections_, kept_), right_side_);
  factor_.emplace(size + 1, storage_);
  cycles_ += real(std::ssize(zone)) * cycles_per_row + 10 * real(loss_.size());
}

double PrimalMachine::minimize_model(Values beta) {
  const Index size = std::ssize(kept_);
  Vector bends(size + 1, 1e-9 * mean_curvature_ + damping_ + 1e-200);
  Vector pulls = right_side_;
  target_.resize(w_.size());
  double value = 0;
  for (Index j = 0, next = 0; j < std::ssize(factors_); ++j) {
    for (Index at = starts_[j]; at < starts_[j + 1]; ++at) {
      const double energy = factors_[j]->table().energies()[at - starts_[j]];
      if (next < size && kept_[next] == at) {
        pulls[next] += damping_ * energy * w_[at];
        bends[next++] = 1 / beta[j] + damping_ * energy;
        continue;
      }
      const double bend = (mean_curvature_ + damping_) * energy;
      const double pull = projections_[at] + bend * w_[at];
      target_[at] = pull * beta[j] / (1 + bend * beta[j]);
      value -= pull * target_[at] / 2;
    }
  }
  Cholesky& factor = factor_.value();
  for (const double lift : {0.0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 0.1}) {
    for (Index a = 0; a <= size; ++a) {
      std::copy(hessian_.row(a) + a, hessian_.row(a) + size + 1, factor.row(a) + a);
      factor.row(a)[a] = (1 + lift) * factor.row(a)[a] + bends[a];
    }
    cycles_ += square(real(size)) * (3 + real(size) / 40) + 1e4;
    if (!factor.factorize(context_)) continue;
    Vector solution = pulls;
    factor.solve(solution);
    for (Index a = 0; a < size; ++a) target_[kept_[a]] = solution[a];
    intercept_step_ = solution[size];
    return value - dot(solution, pulls) / 2;
  }
  return std::nan("");
}

// With a_j = w_j / beta_j the value's slope in beta_j is -|a_j|^2 / 2, and w moves with beta
// through the inverse of the model's Hessian.
void PrimalMachine::add_curvature(Values beta, Vector& hessian) {
  const Index q = std::ssize(factors_);
  const Index size = std::ssize(kept_);
  std::vector<Vector> sides(q, Vector(size + 1));
  for (Index j = 0, next = 0; j < q; ++j) {
    for (Index at = starts_[j]; at < starts_[j + 1] && beta[j] > 0; ++at) {
      const double a = target_[at] / beta[j];
      const double bend =
          (mean_curvature_ + damping_) * factors_[j]->table().energies()[at - starts_[j]];
      const bool coupled = next < size && kept_[next] == at;
      hessian[j * q + j] += square(a) * (coupled ? 1 / beta[j] : bend / (1 + bend * beta[j]));
      if (coupled) sides[j][next++] = a / beta[j];
    }
  }
  factor_.value().forward(sides);
  for (Index a = 0; a < q; ++a) {
    for (Index b = 0; b <= a; ++b)
      hessian[b * q + a] = hessian[a * q + b] -= dot(sides[a], sides[b]);
  }
  cycles_ += real(q * size * (size + q)) / 5;
}

void PrimalMachine::aim() {
  Vector change = target_;
  add_scaled(-1, w_, change);
  std::fill(direction_.begin(), direction_.end(), intercept_step_);
  add_outputs(change, direction_.data());
}

simd::LineSums PrimalMachine::along(double step) {
  cycles_ += 2 * real(loss_.size());
  return loss_.slopes(smoothing_, {outputs_.data(), direction_.data(), step}, slopes_.data(),
                      context_);
}

void PrimalMachine::move(double step) {
  w_ = blend(std::move(w_), target_, step);
  intercept_ += step * intercept_step_;
  add_scaled(step, direction_.data(), outputs_.data(), loss_.size());
}

}  // namespace smkl::detail
