#include "methods/product_space.hpp"

#include <map>

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kRowChunk = 32;

// Negative masses are rounding, or come from indefinite kernels, and count as 0.
Index choose(Vector masses, std::mt19937_64& random) {
  double total = 0;
  for (double& mass : masses) mass = total += std::max(mass, 0.0);
  const auto found = std::upper_bound(masses.begin(), masses.end(), uniform(random) * total);
  return std::min(found - masses.begin(), std::ssize(masses) - 1);
}

void multiply_entries(double* out, const double* by, Index n) {
  for (Index c = 0; c < n; ++c) out[c] *= by[c];
}

class KernelProductSpace final : public ProductSpace {
 public:
  KernelProductSpace(const KernelView& view, int degree, Context& context)
      : ProductSpace(view.n_samples(), view.n_kernels(), degree, context) {
    require_memory(real(n_base_) * square(real(n_)), "Storing the base kernels",
                   "Use fewer samples or kernels.");
    base_.reserve(n_base_ * n_ * n_);
    Columns columns(view.ids);
    for (const Term& term : view.all_terms()) {
      std::vector<double*> rows;
      for (Index i = 0; i < n_; ++i) rows.push_back(tail(term.kernel, i) - i);
      view.source->combine({&term, 1}, view.ids, columns, rows, Part::upper_triangle, context);
    }
    compute_powers();
  }

  void add_products(const std::vector<Product>& products, double* matrix) const override {
    context_.parallel_for(n_, real(std::ssize(products) * n_ * n_), [&](Index i) {
      Vector row(n_ - i);
      for (const Product& product : products) {
        std::fill(row.begin(), row.end(), 1.0);
        multiply_by(product.factors, i, row.data());
        add_scaled(product.weight, row.data(), matrix + i * n_ + i, n_ - i);
      }
    });
  }

  Vector outputs(IndexSpan factors, Values alpha) const override {
    Vector result(n_);
    Vector row(n_);
    for (Index i = 0; i < n_; ++i) {
      std::fill_n(row.begin(), n_ - i, 1.0);
      multiply_by(factors, i, row.data());
      result[i] += dot(row.data(), &alpha[i], n_ - i);
      add_scaled(alpha[i], row.data() + 1, result.data() + i + 1, n_ - i - 1);
    }
    return result;
  }

 private:
  // Row i of a base kernel, from the diagonal on.
  double* tail(Index kernel, Index i) const { return base_.data() + (kernel * n_ + i) * n_ + i; }

  void multiply_by(IndexSpan factors, Index i, double* row) const {
    for (const Index j : factors) multiply_entries(row, tail(j, i), n_ - i);
  }

  // Row by row for all prefixes together, so that each base kernel is read once.
  std::vector<Vector> masses(const std::vector<Prefix>& prefixes, Values alpha) const override {
    const Index count = std::ssize(prefixes);
    std::vector<std::vector<Vector>> shares(ceil_div(n_, kRowChunk),
                                            std::vector<Vector>(count, Vector(n_base_)));
    context_.parallel_for(
        std::ssize(shares), real(count * n_base_ * n_ * n_) / 8, [&](Index chunk) {
          Vector row(n_);
          Vector products(n_base_);
          std::vector<const double*> tails(n_base_);
          for (Index i = chunk * kRowChunk; i < std::min(n_, (chunk + 1) * kRowChunk); ++i) {
            for (Index j = 0; j < n_base_; ++j) tails[j] = tail(j, i);
            for (Index p = 0; p < count; ++p) {
              std::copy(alpha.begin() + i, alpha.end(), row.begin());
              row[0] /= 2;
              if (prefixes[p].later > 0)
                multiply_entries(row.data(), power(prefixes[p].later) + i * n_ + i, n_ - i);
              multiply_by(prefixes[p].factors, i, row.data());
              simd::ops().f64.dot(tails.data(), n_base_, row.data(), n_ - i, products.data());
              add_scaled(2 * alpha[i], products, shares[chunk][p]);
            }
          }
        });
    for (Index chunk = 1; chunk < std::ssize(shares); ++chunk) {
      for (Index p = 0; p < count; ++p) add_scaled(1, shares[chunk][p], shares[0][p]);
    }
    return shares[0];
  }

  Buffer base_;
};

// With base kernels x_j x_j', every product is the outer product of one monomial's values.
class MonomialSpace final : public ProductSpace {
 public:
  MonomialSpace(const MatrixView& x, int degree, Context& context)
      : ProductSpace(x.rows, x.cols, degree, context), columns_(x.cols, Vector(x.rows)) {
    for (Index j = 0; j < n_base_; ++j) {
      for (Index i = 0; i < n_; ++i) columns_[j][i] = x(i, j);
      require_finite(columns_[j], n_, ("column " + std::to_string(j)).c_str());
      starts_.push_back(columns_[j].data());
    }
    compute_powers();
  }

  void add_products(const std::vector<Product>& products, double* matrix) const override {
    constexpr Index kBatch = 64;
    for (Index first = 0; first < std::ssize(products); first += kBatch) {
      const Index count = std::min(kBatch, std::ssize(products) - first);
      std::vector<Vector> values;
      for (Index p = 0; p < count; ++p)
        values.push_back(times(products[first + p].factors, Vector(n_, 1.0)));
      context_.parallel_for(n_, real(count * n_ * n_) / 8, [&](Index i) {
        const double* tails[kBatch];
        double weights[kBatch];
        for (Index p = 0; p < count; ++p) {
          tails[p] = &values[p][i];
          weights[p] = products[first + p].weight * values[p][i];
        }
        simd::ops().f64.add(tails, weights, count, matrix + i * n_ + i, n_ - i);
      });
    }
  }

  Vector outputs(IndexSpan factors, Values alpha) const override {
    Vector values = times(factors, Vector(n_, 1.0));
    scale(values, dot(values, alpha));
    return values;
  }

 private:
  Vector times(IndexSpan factors, Vector v) const {
    for (const Index j : factors) multiply_entries(v.data(), starts_[j], n_);
    return v;
  }

  std::vector<Vector> masses(const std::vector<Prefix>& prefixes, Values alpha) const override {
    std::vector<Vector> found(prefixes.size(), Vector(n_base_));
    const double cycles = real(std::ssize(prefixes) * n_base_ * n_base_ * n_) / 4;
    context_.parallel_for(std::ssize(prefixes), cycles, [&](Index p) {
      const Vector v = times(prefixes[p].factors, Vector(alpha.begin(), alpha.end()));
      Vector products(n_base_);
      for (Index j = 0; j < n_base_; ++j) {
        if (prefixes[p].later == 0) {
          found[p][j] = square(dot(v, columns_[j]));
        } else if (prefixes[p].later == 1 && n_base_ < n_) {
          // The squared entries of the symmetric X' diag(v) X, summed by column.
          simd::ops().f64.dot(starts_.data(), j + 1, times({&j, 1}, v).data(), n_, products.data());
          for (Index k = 0; k < j; ++k) found[p][k] += square(products[k]);
          found[p][j] += dot(products.data(), products.data(), j + 1);
        } else {
          found[p][j] = form(power(prefixes[p].later), times({&j, 1}, v));
        }
      }
    });
    return found;
  }

  std::vector<Vector> columns_;
  std::vector<const double*> starts_;
};

}  // namespace

ProductSpace::ProductSpace(Index n_samples, Index n_base, int degree, Context& context)
    : n_(n_samples), n_base_(n_base), context_(context), degree_(degree) {
  require_memory((degree + 3) * square(real(n_)), "Regression over kernel products",
                 "Use fewer samples.");
}

void ProductSpace::compute_powers() {
  const Index entries = n_ * n_;
  powers_.assign((degree_ + 1) * entries, 0.0);
  std::fill_n(powers_.begin(), entries, 1.0);
  std::vector<Product> singles;
  for (Index j = 0; j < n_base_; ++j) singles.push_back({{j}, 1});
  add_products(singles, &powers_[entries]);
  for (Index at = 2 * entries; at < std::ssize(powers_); ++at)
    powers_[at] = powers_[at - entries] * powers_[entries + at % entries];
  require(std::all_of(powers_.begin(), powers_.end(),
                      [](double value) { return std::abs(value) < 1e140; }),
          "products of the base kernels overflow; standardize the features or lower the degree");
}

double ProductSpace::form(const double* matrix, Values v) const {
  double total = 0;
  for (Index i = 0; i < n_; ++i) {
    const double* tail = matrix + i * n_ + i;
    total += v[i] * (2 * dot(tail, &v[i], n_ - i) - tail[0] * v[i]);
  }
  return total;
}

std::vector<Indices> ProductSpace::draw(Values alpha, Values degree_costs, Index count,
                                        std::mt19937_64& random) const {
  Vector by_degree;
  for (Index d = 0; d <= degree_; ++d) by_degree.push_back(form(power(d), alpha) / degree_costs[d]);
  if (!(largest(by_degree) > 0)) return {};
  Indices degrees(count);
  for (Index& degree : degrees) degree = choose(by_degree, random);
  std::vector<Indices> tuples(count);
  for (Index length = 0; length < degree_; ++length) {
    // The masses do not depend on the order within a prefix, so equal sets share them.
    std::map<Prefix, Index> known;
    std::vector<Prefix> prefixes;
    Indices slots(count, -1);
    for (Index t = 0; t < count; ++t) {
      if (degrees[t] <= length) continue;
      Prefix prefix{tuples[t], degrees[t] - length - 1};
      std::sort(prefix.factors.begin(), prefix.factors.end());
      const auto [entry, is_new] = known.try_emplace(prefix, std::ssize(prefixes));
      if (is_new) prefixes.push_back(prefix);
      slots[t] = entry->second;
    }
    const std::vector<Vector> found = masses(prefixes, alpha);
    for (Index t = 0; t < count; ++t) {
      if (slots[t] >= 0) tuples[t].push_back(choose(found[slots[t]], random));
    }
  }
  return tuples;
}

std::unique_ptr<ProductSpace> kernel_products(const KernelView& view, int degree,
                                              Context& context) {
  return std::make_unique<KernelProductSpace>(view, degree, context);
}

std::unique_ptr<ProductSpace> monomials(const MatrixView& x, int degree, Context& context) {
  return std::make_unique<MonomialSpace>(x, degree, context);
}

}  // namespace smkl::detail
