#include "machines/primal_machine.hpp"

#include <utility>

#include "linalg/root.hpp"

namespace smkl::detail {
namespace {

// A direction enters the Hessian if the loss bends along it this much, beside its norm's bend.
// The bar falls with the width, down to the least, as the later stages must converge closely.
constexpr double kWorthCoupling = 1;
constexpr double kLeastCoupling = 0.05;
// The Hessian is summed over at most this many rows for each of its columns, or the least.
// Past many rows, their cost counts for more than their accuracy.
constexpr Index kRowsPerColumn = 100;
constexpr Index kManyRows = 10'000;
constexpr Index kFewRowsPerColumn = 25;
constexpr Index kLeastRows = 512;

}  // namespace

PrimalMachine::PrimalMachine(const FactoredTask& task, const Factors& factors,
                             const MachineState& start, double width, Context& context)
    : task_(task),
      factors_(factors),
      context_(context),
      intercept_(start.intercept),
      residuals_(task.lower.size()),
      shifts_(task.samples.size()),
      slopes_(residuals_.size()),
      ones_(residuals_.size(), 1.0),
      direction_(residuals_.size()),
      coefficients_(start.coefficients) {
  for (const FactorPointer& factor : factors) starts_.push_back(starts_.back() + factor->rank());
  for (Index i = std::ssize(coefficients_); i < task.loss.size(); ++i)
    coefficients_.push_back((task.lower[i] + task.upper[i]) / 2);
  doubts_.resize(factors.size());
  weights_.resize(starts_.back());
  projections_.resize(starts_.back());
  for (Index j = 0; j < std::ssize(start.weights); ++j)
    std::copy(start.weights[j].begin(), start.weights[j].end(), weights_.begin() + starts_[j]);
  add_outputs(weights_, residuals_.data());
  for (Index i = 0; i < task.loss.size(); ++i)
    residuals_[i] = task.loss.targets[i] - residuals_[i] - intercept_;
  recentre(width);
}

void PrimalMachine::add_outputs(const Vector& weights, double* out) {
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    if (length_of(block(weights, j)) == 0) continue;
    factors_[j]->add_outputs(&weights[starts_[j]], task_.samples, out, context_);
    cycles_ += factors_[j]->cycles_per_pass(task_.loss.size()) + 2 * real(task_.loss.size());
  }
}

void PrimalMachine::recentre(double width) {
  width_ = width * (task_.loss.unit > 0 ? task_.loss.unit : 1);
  for (Index i = 0; i < task_.loss.size(); ++i) {
    const double cost = std::max(task_.upper[i], -task_.lower[i]);
    const double shift = cost > 0 ? width_ * coefficients_[i] / cost : 0;
    residuals_[i] += shift - std::exchange(shifts_[i], shift);
  }
}

simd::LineSums PrimalMachine::sums(const AlignedVector& direction, double step) {
  cycles_ += 2 * real(std::ssize(residuals_));
  const auto pass = [&](Index begin, Index end) {
    return simd::ops().respond({&residuals_[begin], &task_.lower[begin], &task_.upper[begin],
                                task_.loss.epsilon, 1 / width_, end - begin},
                               &direction[begin], step, &slopes_[begin]);
  };
  simd::LineSums total{};
  for (const simd::LineSums part : context_.in_parts(std::ssize(residuals_), 4, pass))
    total = {total.pull + part.pull, total.curvature + part.curvature};
  return total;
}

// Moves the intercept, and makes the slopes there into feasible coefficients.
void PrimalMachine::take_slopes(double shift) {
  const BoxLoss& loss = task_.loss;
  intercept_ += shift;
  loss_ = sum(context_.in_parts(loss.size(), 10, [&](Index begin, Index end) {
    double total = 0;
    for (Index i = begin; i < end; ++i) {
      total += loss.cost_of(i, (residuals_[i] -= shift) - shifts_[i]);
      coefficients_[i] = 0;
    }
    return total;
  }));
  const Indices at = context_.where_in_parts(loss.size(), [&](Index i) { return slopes_[i] != 0; });
  on_support_ = gather(slopes_, at);
  balance(on_support_);
  support_.resize(at.size());
  rounding_gap_ = loss_ + sum(context_.in_parts(std::ssize(at), 10, [&](Index begin, Index end) {
                    double gap = 0;
                    for (Index a = begin; a < end; ++a) {
                      const Index i = at[a];
                      const double v = coefficients_[i] = on_support_[a];
                      support_[a] = task_.samples[i];
                      gap += loss.epsilon * std::abs(v) - v * (residuals_[i] - shifts_[i]);
                    }
                    return gap;
                  }));
}

void PrimalMachine::respond() {
  const Index n = task_.loss.size();
  take_slopes(find_root(
      [&](double step) {
        const simd::LineSums found = sums(ones_, step);
        return std::pair(-found.pull, found.curvature);
      },
      0, -kInfinity, kInfinity,
      real(n) * kRoundoff * length_of(on_support_.empty() ? coefficients_ : on_support_) / 16,
      width_));
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    doubts_[j] =
        factors_[j]->project({support_, on_support_}, projections_.data() + starts_[j], context_);
    cycles_ += factors_[j]->cycles_per_pass(std::ssize(support_)) + 4 * real(std::ssize(support_));
  }
  cycles_ += 30 * real(n) + 1500 * real(std::ssize(factors_)) + 1e4;
}

void PrimalMachine::add_cut(Cut& cut, Vector& allowances) const {
  const double imbalance = imbalance_of(on_support_);
  cut.d.resize(factors_.size());
  cut.s += task_.loss.proved_linear_value(coefficients_, imbalance);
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
  for (Index j = 0; j < std::ssize(factors_); ++j)
    state.weights.emplace_back(weights(j).begin(), weights(j).end());
  return state;
}

void PrimalMachine::linearize(Values beta, double damping) {
  damping_ = damping * task_.total_range / width_;
  Indices zone = context_.where_in_parts(task_.loss.size(), [&](Index i) {
    return std::min({slopes_[i] - task_.lower[i], task_.upper[i] - slopes_[i],
                     std::abs(slopes_[i])}) > 0;
  });
  const auto curvature = [&](Index i) {
    return std::max(task_.upper[i], -task_.lower[i]) / width_;
  };
  mean_curvature_ = 0;
  for (const Index i : zone) mean_curvature_ += curvature(i);
  double bar = std::clamp(width_ / task_.loss.unit, kLeastCoupling, kWorthCoupling);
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
  rows_in_zone_ = std::ssize(zone);
  zone = spaced(zone, std::max({kLeastRows, std::min(kRowsPerColumn * size, kManyRows),
                                kFewRowsPerColumn * size}));
  const Indices samples = gather(task_.samples, zone);
  Vector roots(zone.size());
  for (Index r = 0; r < std::ssize(zone); ++r)
    roots[r] = std::sqrt(curvature(zone[r]) * real(rows_in_zone_) / real(std::ssize(zone)));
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
  Vector present = gather(weights_, kept_);
  present.push_back(0);
  right_side_ = hessian_.times(present);
  add_scaled(1, gather(projections_, kept_), right_side_);
  factor_.emplace(size + 1, storage_);
  cycles_ += real(std::ssize(zone) * size) * (2 + real(size) / 24) + 10 * real(task_.loss.size());
}

double PrimalMachine::minimize_model(Values beta) {
  const Index size = std::ssize(kept_);
  Vector bends(size + 1, 1e-9 * mean_curvature_ + damping_ + 1e-200);
  Vector pulls = right_side_;
  target_.resize(weights_.size());
  double value = 0;
  for (Index j = 0, next = 0; j < std::ssize(factors_); ++j) {
    for (Index at = starts_[j]; at < starts_[j + 1]; ++at) {
      const double energy = factors_[j]->table().energies()[at - starts_[j]];
      if (next < size && kept_[next] == at) {
        pulls[next] += damping_ * energy * weights_[at];
        bends[next++] = 1 / beta[j] + damping_ * energy;
        continue;
      }
      const double bend = (mean_curvature_ + damping_) * energy;
      const double pull = projections_[at] + bend * weights_[at];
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
  add_scaled(-1, weights_, change);
  std::fill(direction_.begin(), direction_.end(), intercept_step_);
  add_outputs(change, direction_.data());
}

simd::LineSums PrimalMachine::along(double step) { return sums(direction_, step); }

void PrimalMachine::move(double step) {
  weights_ = blend(std::move(weights_), target_, step);
  intercept_ += step * intercept_step_;
  add_scaled(-step, direction_.data(), residuals_.data(), task_.loss.size());
}

}  // namespace smkl::detail
