#include "machines/finishing.hpp"

#include "machines/svm.hpp"

namespace smkl::detail {
namespace {

constexpr Index kFinishingRounds = 40;
// In units of the targets' spread. It falls whenever all samples meet it.
constexpr double kFirstFinishingTol = 1e-3;
constexpr double kLastFinishingTol = 1e-10;

// The columns of sqrt(weight_j) L_j on some samples, one after the other.
Vector scaled_columns(const Factors& factors, Values weights, IndexSpan samples) {
  const Index n = std::ssize(samples);
  Vector columns;
  for (const Index j : nonzeros(weights)) {
    Vector packed(round_up(factors[j]->rank(), simd::kPad) * n);
    const RowSlots slots{packed.data(), n * simd::kPad};
    factors[j]->write_rows(samples, Vector(n, std::sqrt(weights[j])), factors[j]->rank(), 0, slots);
    for (Index c = 0; c < factors[j]->rank(); ++c) {
      for (Index r = 0; r < n; ++r) columns.push_back(slots(r, c));
    }
  }
  return columns;
}

// Empty if the solve does not converge.
Vector solved(Variables part, Vector columns, double tol, Context& context) {
  const Index n = part.size();
  const std::vector<double*> starts = rows_of(columns.data(), std::ssize(columns) / n, n);
  for (const double* column : starts) {
    for (Index r = 0; r < n; ++r) part.diagonal[r] += square(column[r]);
  }
  const auto fill = [&](IndexSpan rows, Outputs out) {
    for (Index a = 0; a < std::ssize(rows); ++a) {
      Vector own;
      for (const double* column : starts) own.push_back(column[rows[a]]);
      std::fill_n(out[a], n, 0.0);
      simd::ops().f64.add(starts.data(), own.data(), std::ssize(own), out[a], n);
    }
  };
  Effort effort{Svm::patience(n)};
  Smo smo(std::move(part), RowCache(n, context.scratch(0), false, fill), 0, effort, context);
  return smo.minimize(tol) != Status::max_iter ? smo.variables().x : Vector();
}

}  // namespace

void finish_by_smo(const FactoredTask& task, const Factors& factors, Values weights,
                   MachineState& point, const std::function<bool()>& is_enough, Context& context) {
  const BoxLoss& loss = task.loss;
  const Index n = loss.size();
  Variables all{point.coefficients, {}, loss.lower, loss.upper, AlignedVector(n), loss.epsilon};
  const auto follow_weights = [&] {
    all.gradient.assign(n, 0.0);
    add_scaled(-1, loss.targets, all.gradient);
    for (const Index j : nonzeros(weights))
      factors[j]->add_outputs(point.weights[j].data(), task.samples, all.gradient.data(), context);
  };
  const auto follow_coefficients = [&] {
    for (const Index j : nonzeros(weights)) {
      factors[j]->project({task.samples, all.x}, point.weights[j].data(), context);
      scale(point.weights[j], weights[j]);
    }
    follow_weights();
  };
  // At first w knows better than the coefficients where the margin lies.
  follow_weights();
  for (auto [round, tol] = std::pair(Index{0}, kFirstFinishingTol);
       round < kFinishingRounds && tol >= kLastFinishingTol; ++round) {
    Vector urgency(n);
    for (Index i = 0; i < n; ++i)
      urgency[i] =
          all.is_free(i) ? kInfinity : all.urgency(i, {-point.intercept, -point.intercept});
    const Indices near = sorted(top(urgency, range(n), kSamplesNearMargin));
    if (round == 0) follow_coefficients();
    Variables part = all.subset(near);
    part.x = solved(part, scaled_columns(factors, weights, gather(task.samples, near)),
                    tol * loss.unit, context);
    if (part.x.empty()) return;
    for (Index a = 0; a < part.size(); ++a) all.x[near[a]] = part.x[a];
    follow_coefficients();
    point.coefficients = all.x;
    point.intercept = -all.level();
    if (is_enough()) return;
    if (all.extremes().violation() <= 2 * tol * loss.unit) tol /= 30;
  }
}

}  // namespace smkl::detail
