// The passes over the samples. The quadratic model is in primal_model.cpp.
#include "machines/primal_machine.hpp"

#include "machines/inner_problem.hpp"

namespace smkl::detail {

MachineState state_of(const Machine& machine, const Factors& factors, Values weights,
                      Context& context) {
  MachineState state{{}, machine.intercept, {}};
  for (Index j = 0; j < std::ssize(factors); ++j) {
    const Vector& mean = factors[j]->mean();
    Vector& w = state.w.emplace_back(mean.size());
    factors[j]->project({machine.support, machine.coefficients}, w.data(), context);
    add_scaled(sum(machine.coefficients), mean, w);
    scale(w, weights[j]);
    state.intercept += dot(mean, w);
  }
  return state;
}

PrimalMachine::PrimalMachine(const JointLoss& loss, const Factors& factors,
                             std::span<const MachineState> start, double width, Context& context)
    : loss_(loss),
      n_(loss[0].size()),
      factors_(factors),
      context_(context),
      doubts_(loss.size(), std::vector<Doubt>(factors.size())),
      imbalances_(loss.size()) {
  for (const FactorPointer& factor : factors) {
    for (Index t = 0; t < loss.size(); ++t)
      energies_.insert(energies_.end(), factor->energies().begin(), factor->energies().end());
    starts_.push_back(std::ssize(energies_));
  }
  w_.resize(starts_.back());
  projections_.resize(starts_.back());
  for (Index t = 0; t < loss.size(); ++t) {
    const auto& [w, intercept, coefficients] = start[t];
    coefficients_.push_back(coefficients.empty() ? loss[t].constant_coefficients() : coefficients);
    for (Index j = 0; j < std::ssize(w); ++j) std::ranges::copy(w[j], w_.begin() + start_of(j, t));
    add_outputs(w_, t, fitted_.emplace_back(Vector(n_), intercept).outputs.data());
  }
  recentre(width);
}

void PrimalMachine::add_outputs(const Vector& w, Index task, double* out) {
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    if (length_of(block(w, j)) == 0) continue;
    factors_[j]->add_outputs(&w[start_of(j, task)], loss_.samples(), out, context_);
    cycles_ += factors_[j]->cycles_per_pass(n_) + 2 * real(n_);
  }
}

void PrimalMachine::recentre(double width) {
  for (Index t = 0; t < loss_.size(); ++t)
    fitted_[t].smoothing = loss_[t].smoothing(coefficients_[t], width, context_);
}

void PrimalMachine::respond() {
  loss_.settle(fitted_, real(n_) * kRoundoff * length_of(coefficients_[0]) / 16, context_);
  value_ = loss_.value(fitted_, context_);
  for (Index t = 0; t < loss_.size(); ++t)
    context_.for_each(n_, 2, [&](Index i) { coefficients_[t][i] = fitted_[t].slopes[i]; });
  if (!loss_.is_separable()) loss_.make_feasible(coefficients_);
  for (Index t = 0; t < loss_.size(); ++t) {
    Vector& v = coefficients_[t];
    // Under kinks many samples have no coefficient, and the passes skip them.
    const bool is_sparse = loss_[t].box() != nullptr;
    const Indices at =
        context_.where_in_parts(is_sparse ? n_ : 0, [&](Index i) { return v[i] != 0; });
    Indices support(at.size());
    Vector on_support(at.size());
    context_.for_each(std::ssize(at), 10, [&](Index a) {
      support[a] = loss_.samples()[at[a]];
      on_support[a] = v[at[a]];
    });
    balance(is_sparse ? on_support : v);
    context_.for_each(std::ssize(at), 5, [&](Index a) { v[at[a]] = on_support[a]; });
    const Spread spread = is_sparse ? Spread{support, on_support} : Spread{loss_.samples(), v};
    imbalances_[t] = imbalance_of(spread.values);
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      doubts_[t][j] = factors_[j]->project(spread, projections_.data() + start_of(j, t), context_);
      cycles_ += factors_[j]->cycles_per_pass(std::ssize(spread.samples)) +
                 4 * real(std::ssize(spread.samples));
    }
    cycles_ += kCyclesPerSample * real(n_) + 1500 * real(std::ssize(factors_)) + 1e4;
  }
  smoothing_gap_ = loss_[0].smoothing_gap(fitted_[0].outputs, coefficients_[0], context_);
}

void PrimalMachine::add_cut(Cut& cut, Vector& allowances) const {
  cut.d.resize(factors_.size());
  allowances.resize(factors_.size());
  for (Index t = 0; t < loss_.size(); ++t) {
    cut.s += loss_[t].dual_value(coefficients_[t], imbalances_[t]);
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      const Values projection = slice(projections_, start_of(j, t), factors_[j]->rank());
      const double projected = dot(projection, projection);
      const double form = factors_[j]->form_bound(projected, doubts_[t][j], imbalances_[t]);
      cut.d[j] += form;
      allowances[j] += form - projected;
    }
    cut.coefficients.push_back(coefficients_[t]);
  }
}

void PrimalMachine::add_states(std::vector<MachineState>& states, bool with_coefficients) const {
  for (Index t = 0; t < loss_.size(); ++t) {
    states.push_back({{}, fitted_[t].intercept, with_coefficients ? coefficients_[t] : Vector()});
    for (Index j = 0; j < std::ssize(factors_); ++j)
      states.back().w.emplace_back(w_.begin() + start_of(j, t), w_.begin() + start_of(j, t + 1));
  }
}

void PrimalMachine::aim() {
  Vector change = target_;
  add_scaled(-1, w_, change);
  for (Index t = 0; t < loss_.size(); ++t) {
    AlignedVector& direction = fitted_[t].direction;
    context_.for_each(std::ssize(direction), 2,
                      [&](Index i) { direction[i] = intercept_steps_[t]; });
    add_outputs(change, t, direction.data());
  }
}

simd::LineSums PrimalMachine::along(double step) {
  cycles_ += 2 * real(n_ * loss_.size());
  if (step > 0) return loss_.along(fitted_, step, context_);
  simd::LineSums sums{};
  for (const Fitted& own : fitted_) sums.pull += dot(own.slopes, own.direction);
  return sums;
}

void PrimalMachine::move(double step) {
  w_ = blend(std::move(w_), target_, step);
  for (Index t = 0; t < loss_.size(); ++t) {
    fitted_[t].intercept += step * intercept_steps_[t];
    add_scaled(step, fitted_[t].direction.data(), fitted_[t].outputs.data(), n_);
  }
}

}  // namespace smkl::detail
