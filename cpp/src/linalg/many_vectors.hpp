// Many vectors of one length, laid out so that a matrix meets them all in one read.
#pragma once

#include "linalg/cholesky.hpp"

namespace smkl::detail {

// For each vector, x <- inverse(A) x.
void solve_all(const Cholesky& factor, std::vector<Vector>& vectors, Context& context);

// The products of a row-major square matrix with each vector.
std::vector<Vector> multiply_all(const double* matrix, std::span<const Vector> vectors,
                                 Context& context);

}  // namespace smkl::detail
