// Ridge regression over all products of a few base kernels, by the randomised mirror descent of
// Afkanpour et al. It minimises J = y'(K + lambda I)^-1 y / 2, where K sums theta_z K_z over
// ordered tuples z of base kernels, theta >= 0 and |theta|_2 <= 1. The products are never
// enumerated.
#pragma once

#include "smkl/mkl.hpp"

namespace smkl {

struct ProductOptions {
  int degree = 3;  ///< The most factors in a product.
  double lambda = 1e-5;
  std::vector<double> degree_costs = {};  ///< rho_d^2 for d = 0 ... degree. Empty means 1.
  std::vector<double> weights = {};       ///< Of the samples, all positive. Empty means 1.
  double step = 3;
  Index batch = 32;
  Index max_iter = 300;
  /// Keep few products. Monomials are chosen stepwise, in place of the descent, if they can be
  /// listed. Otherwise as many stay as did best on a trial's held-out samples.
  bool prune = false;
  std::uint64_t seed = 0;
  std::function<void(const Progress&)> on_progress = {};
};

struct Product {
  std::vector<Index> factors;  ///< Base kernels, sorted. Empty for the constant kernel.
  double weight = 0;           ///< In K, summed over the orderings of the factors.
  double importance = 0;       ///< Root mean square of this product's share of the fitted values.
  double coefficient = 0;      ///< Of the monomial, after `fit_monomials`.
};

struct ProductResult {
  std::vector<Product> products;  ///< Most important first.
  std::vector<double> alpha;
  double objective = 0;
  /// `completed`; `indefinite`; or `stalled` if rounding outweighed lambda, which was then raised.
  Status status = Status::completed;
  std::vector<Index> indefinite_kernels;
  std::vector<Progress> history;
};

SMKL_API ProductResult fit_products(const KernelSet& base, const std::vector<double>& targets,
                                    const ProductOptions& options = {},
                                    const Runtime& runtime = {});

/// The fast path for the base kernels x_j z_j, one for each column.
SMKL_API ProductResult fit_monomials(const MatrixView& x, const std::vector<double>& targets,
                                     const ProductOptions& options = {},
                                     const Runtime& runtime = {});

/// Predicts from (new samples, training samples) matrices of the base kernels.
SMKL_API std::vector<double> predict_products(const std::vector<Product>& products,
                                              const std::vector<double>& alpha,
                                              const std::vector<MatrixView>& base,
                                              const Runtime& runtime = {});

SMKL_API std::vector<double> predict_monomials(const std::vector<Product>& products,
                                               const MatrixView& x);

}  // namespace smkl
