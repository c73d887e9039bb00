// The entry points of smkl/products.hpp.
#include "kernels/features.hpp"
#include "kernels/matrix_rows.hpp"
#include "methods/mirror_descent.hpp"
#include "methods/stepwise.hpp"

namespace smkl {
namespace {

using namespace detail;

void check_product_options(const ProductOptions& options) {
  require_at_least(options.degree, 1, "degree");
  require_positive(options.lambda, "lambda");
  require_positive(options.step, "step");
  require_at_least(options.batch, 1, "batch");
  require_at_least(options.max_iter, 1, "max_iter");
}

double monomial(const Product& product, const MatrixView& x, Index row) {
  double value = 1;
  for (const Index j : product.factors) value *= x(row, j);
  return value;
}

}  // namespace

ProductResult fit_products(const KernelSet& base, const std::vector<double>& targets,
                           const ProductOptions& options, const Runtime& runtime) {
  check_product_options(options);
  Context context(runtime);
  const KernelView& view = KernelView::of(base);
  ProductResult result =
      descend_products(*kernel_products(view, options.degree, context), targets, options, context);
  Vector in_use(view.n_kernels());
  for (const Product& product : result.products) {
    for (const Index j : product.factors) in_use[j] = 1;
  }
  result.indefinite_kernels = DefinitenessCheck(view, context).screen(in_use).culprits;
  if (!result.indefinite_kernels.empty()) result.status = Status::indefinite;
  return result;
}

ProductResult fit_monomials(const MatrixView& x, const std::vector<double>& targets,
                            const ProductOptions& options, const Runtime& runtime) {
  check_product_options(options);
  check_features(x);
  Context context(runtime);
  const std::unique_ptr<ProductSpace> space = monomials(x, options.degree, context);
  ProductResult result = options.prune && can_list_monomials(x, options.degree)
                             ? select_products(*space, x, targets, options, context)
                             : descend_products(*space, targets, options, context);
  for (Product& product : result.products) {
    for (Index i = 0; i < x.rows; ++i)
      product.coefficient += product.weight * result.alpha[i] * monomial(product, x, i);
  }
  return result;
}

std::vector<double> predict_products(const std::vector<Product>& products,
                                     const std::vector<double>& alpha,
                                     const std::vector<MatrixView>& base, const Runtime& runtime) {
  require(!base.empty(), "there are no base kernels");
  const Index n = std::ssize(alpha);
  for (const MatrixView& matrix : base) {
    require(matrix.rows == base[0].rows && matrix.cols == n, "each base kernel needs the shape (",
            base[0].rows, ", ", n, ")");
  }
  for (const Product& product : products)
    require_indices(product.factors, std::ssize(base), "a product");
  const Indices samples = range(n);
  Context context(runtime);
  Vector values(base[0].rows);
  context.parallel_for(base[0].rows, real(base[0].rows * n * std::ssize(products)), [&](Index i) {
    std::vector<Vector> rows(base.size(), Vector(n));
    for (Index j = 0; j < std::ssize(base); ++j) {
      add_picked_entries(base[j], i, 1, samples, rows[j].data());
      require(std::isfinite(sum(rows[j])), "kernel ", j, " holds NaN or infinity in row ", i);
    }
    Vector terms;
    for (const Product& product : products) {
      terms = alpha;
      for (const Index j : product.factors) {
        for (Index t = 0; t < n; ++t) terms[t] *= rows[j][t];
      }
      values[i] += product.weight * std::reduce(terms.begin(), terms.end());
    }
  });
  return values;
}

std::vector<double> predict_monomials(const std::vector<Product>& products, const MatrixView& x) {
  check_features(x);
  for (const Product& product : products) require_indices(product.factors, x.cols, "a product");
  Vector values(x.rows);
  for (Index i = 0; i < x.rows; ++i) {
    for (const Product& product : products)
      values[i] += product.coefficient * monomial(product, x, i);
    require(std::isfinite(values[i]), "row ", i,
            " holds NaN or infinity, or its monomials overflow");
  }
  return values;
}

}  // namespace smkl
