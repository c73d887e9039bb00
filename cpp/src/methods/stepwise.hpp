// Stepwise least squares over all monomials. It minimises n log(squared error) plus a price for
// each monomial, which is about what the best of its kind would gain on pure noise.
#pragma once

#include "methods/common.hpp"
#include "smkl/products.hpp"

namespace smkl::detail {

// Whether a pass over all monomials is quick enough for each step.
bool can_list_monomials(const MatrixView& x, int degree);

// The factors of the chosen monomials, with the constant first. `on_step` gets the squared error.
std::vector<Indices> choose_monomials(const MatrixView& x, Values targets,
                                      const ProductOptions& options,
                                      const std::function<void(double)>& on_step, Context& context);

}  // namespace smkl::detail
