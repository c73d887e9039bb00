// Ridge regression over products of kernels, on weights that are sampled or chosen.
#pragma once

#include "methods/product_space.hpp"
#include "smkl/products.hpp"

namespace smkl::detail {

// The paper's step size is unusable, as the first gradient is of order 1 / lambda^2. Each draw here
// adds step / (batch sqrt(k)) to its coordinate instead.
ProductResult descend_products(const ProductSpace& space, Values targets,
                               const ProductOptions& options, Context& context);

// For the monomials of x. Those that stepwise least squares chooses get equal weights.
ProductResult select_products(const ProductSpace& space, const MatrixView& x, Values targets,
                              const ProductOptions& options, Context& context);

}  // namespace smkl::detail
