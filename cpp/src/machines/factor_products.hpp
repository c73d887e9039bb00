// Quadratic forms and outputs of some coefficients, from the factors of their kernels.
#pragma once

#include "machines/inner_problem.hpp"

namespace smkl::detail {

// L_j'v for each kernel.
struct Projections {
  Projections() = default;
  Projections(const Factors& factors, Spread v, Context& context) {
    for (const FactorPointer& factor : factors)
      doubts.push_back(factor->project(v, values.emplace_back(factor->rank()).data(), context));
  }

  // The d-vector, from above.
  Vector forms(const Factors& factors, double imbalance) const {
    Vector d;
    for (Index j = 0; j < std::ssize(factors); ++j)
      d.push_back(factors[j]->form_bound(dot(values[j], values[j]), doubts[j], imbalance));
    return d;
  }

  // K v for the kernels themselves, which differs from the centred factors' by a constant.
  TrainingOutputs outputs(const Factors& factors, Values weights, Spread v,
                          Context& context) const {
    TrainingOutputs found{Vector(v.samples.size()), Vector(v.samples.size()), 0};
    const double imbalance = imbalance_of(v.values);
    for (const Index j : nonzeros(weights)) {
      const Factor& factor = *factors[j];
      Vector w = values[j];
      scale(w, weights[j]);
      factor.add_outputs(w.data(), v.samples, found.values.data(), context);
      factor.add_errors(w.data(), weights[j], doubts[j], imbalance, v.samples, found.errors.data());
      found.least_form +=
          weights[j] * factor.least_form(dot(values[j], values[j]), doubts[j], imbalance);
      const double constant = dot(factor.mean(), w);
      for (double& value : found.values) value += constant;
    }
    return found;
  }

  std::vector<Vector> values;
  std::vector<Doubt> doubts;
};

}  // namespace smkl::detail
