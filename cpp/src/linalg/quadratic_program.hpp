// Small convex quadratic programs over nonnegative variables.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

// For a row-major square matrix.
inline Vector times(Values matrix, Values x) {
  const Index n = std::ssize(x);
  Vector product(n);
  for (Index a = 0; a < n; ++a) product[a] = dot(x, matrix.subspan(a * n, n));
  return product;
}

enum class Total { free, fixed };

// Minimises x'Hx / 2 + linear . x over x >= 0 by an active-set method, from the feasible point x.
// Total::fixed keeps sum(x), which makes the domain a simplex. H is row-major and may be singular.
Vector minimize_quadratic(Values hessian, Values linear, Vector x, Total total);

}  // namespace smkl::detail
