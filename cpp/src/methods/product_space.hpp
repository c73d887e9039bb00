// Entrywise products of base kernels, and how to draw them in proportion to alpha'K_z alpha.
#pragma once

#include <random>

#include "kernels/view.hpp"
#include "smkl/products.hpp"

namespace smkl::detail {

// Matrices here are row-major n by n, and only their upper triangle is kept.
class ProductSpace {
 public:
  virtual ~ProductSpace() = default;

  Index n_samples() const { return n_; }

  // Draws ordered tuples z with probability proportional to alpha'K_z alpha / degree_costs[|z|].
  // Returns none if those all vanish.
  std::vector<Indices> draw(Values alpha, Values degree_costs, Index count,
                            std::mt19937_64& random) const;

  // matrix += sum of weight K_z
  virtual void add_products(const std::vector<Product>& products, double* matrix) const = 0;

  // K_z alpha
  virtual Vector outputs(IndexSpan factors, Values alpha) const = 0;

 protected:
  // The first factors of a tuple, and how many more come after the next one.
  struct Prefix {
    Indices factors;
    Index later;
    bool operator<(const Prefix& other) const {
      return std::tie(factors, later) < std::tie(other.factors, other.later);
    }
  };

  ProductSpace(Index n_samples, Index n_base, int degree, Context& context);

  // For each prefix and each base kernel j: alpha'(K_prefix o K_j o S^later) alpha.
  virtual std::vector<Vector> masses(const std::vector<Prefix>& prefixes, Values alpha) const = 0;

  // Fills in the entrywise powers of S, the sum of the base kernels.
  void compute_powers();
  const double* power(Index exponent) const { return &powers_[exponent * n_ * n_]; }
  double form(const double* matrix, Values v) const;

  Index n_;
  Index n_base_;
  Context& context_;

 private:
  int degree_;
  Vector powers_;
};

std::unique_ptr<ProductSpace> kernel_products(const KernelView& view, int degree, Context& context);
std::unique_ptr<ProductSpace> monomials(const MatrixView& x, int degree, Context& context);

// A uniform number in [0, 1), the same on every platform.
inline double uniform(std::mt19937_64& random) {
  return std::ldexp(real(Index(random() >> 11U)), -53);
}

}  // namespace smkl::detail
