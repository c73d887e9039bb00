// GSSP (Kyrillidis, Becker, Cevher and Koch, 2013), and the bound that it gives for a cut.
#pragma once

#include "relaxation/restriction.hpp"

namespace smkl::detail {

struct Response {
  Vector weights;
  double value;
};

// The weights that minimise s - weights . d / 2 + lambda |weights|^2 under the restriction. When
// (s, d) comes from feasible dual coefficients, the value is a lower bound on the node's optimum.
Response best_response(double s, Values d, double lambda, const Restriction& restriction);

// What rounding may add to such a bound, from terms of this size on so many kernels.
double rounding_of_bound(Index n_kernels, double size);

}  // namespace smkl::detail
