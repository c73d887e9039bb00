#include <optional>

#include "linalg/many_vectors.hpp"
#include "machines/conjugate_gradients.hpp"
#include "machines/kernel_products.hpp"
#include "machines/ridge_system.hpp"
#include "machines/rough_kernel.hpp"

namespace smkl::detail {
namespace {

// For more vectors than this, their summed outer products meet each kernel only once.
constexpr Index kMostFormsOneByOne = 4;
constexpr Index kRowsPerPass = 64;

class RidgeOnKernels final : public RidgeSystem {
 public:
  RidgeOnKernels(const Setting& setting, const Indices& samples)
      : view_(setting.view),
        context_(setting.context),
        plan_(setting.plan),
        columns_(gather(view_.ids, samples)),
        n_(columns_.size()) {
    // Whatever the cache holds, hundreds of products with a kernel beyond all memory take days.
    require_memory(square(real(n_)) / 4, "A smooth loss on whole kernels",
                   "Set rank, or use fewer samples.");
    for (Index j = 0; j < view_.n_kernels(); ++j) {
      const Vector& radii = view_.facts(j).radii;
      radii_.push_back(radii.empty() ? Vector() : gather(radii, columns_.ids));
    }
  }

  bool is_direct() const override { return plan_.ridge_landmarks == 0; }

  void prepare(const Vector& weights, const Vector& costs) override {
    if (is_direct()) return factorize(weights, costs);
    rough(weights, largest(costs));
    iterative_.emplace(*view_.source, view_.terms(weights), columns_, costs, plan_.ridge_landmarks,
                       context_);
  }

  void solve(std::vector<Vector>& vectors) override {
    if (!is_direct()) {
      for (Vector& x : vectors)
        x = iterative_.value().solve(x, [&](const Vector& v) { return rough_.value().times(v); });
      return;
    }
    solve_all(factor_.value(), vectors, context_);
    const double total = sum(of_ones_);
    for (Vector& x : vectors) add_scaled(-sum(x) / total, of_ones_, x);
  }

  void estimate(std::vector<Vector>& vectors) override {
    if (is_direct()) return solve(vectors);
    for (Vector& x : vectors) x = iterative_.value().estimate(x);
  }

  Vector forms(Coefficients coefficients) override {
    Vector d(view_.n_kernels());
    if (is_direct() && std::ssize(coefficients) > kMostFormsOneByOne) {
      d = summed_forms(coefficients);
    } else {
      for (const Vector& v : coefficients)
        add_scaled(1, view_.quadratic_forms(columns_.ids, v, context_), d);
    }
    std::vector<Vector> allowances(coefficients.size());
    context_.parallel_for(
        std::ssize(coefficients), 10 * real(std::ssize(coefficients) * n_), [&](Index t) {
          const Vector& v = coefficients[t];
          const double length = length_of(v);
          const double error = relative_error(v) + real(std::ssize(coefficients)) * kRoundoff;
          for (Index j = 0; j < view_.n_kernels(); ++j) {
            const double reach = radii_[j].empty() ? length : reach_of(v, radii_[j]);
            allowances[t].push_back((view_.facts(j).error + error) * view_.scales[j] *
                                    square(reach));
          }
        });
    for (const Vector& allowance : allowances) add_scaled(1, allowance, d);
    return d;
  }

  std::vector<TrainingOutputs> outputs(Values weights, Coefficients coefficients) override {
    const std::vector<Term> terms = view_.terms(weights);
    const Vector radii = view_.source->radii(terms, columns_.ids);
    std::vector<Vector> values = times(weights, coefficients);
    std::vector<TrainingOutputs> found(values.size());
    context_.parallel_for(std::ssize(found), 10 * real(std::ssize(found) * n_), [&](Index t) {
      found[t] = {std::move(values[t]), radii};
      scale(found[t].errors, (view_.source->error(terms) + relative_error(coefficients[t])) *
                                 reach_of(coefficients[t], radii));
    });
    return found;
  }

  std::vector<TrainingOutputs> steering_outputs(Values weights,
                                                Coefficients coefficients) override {
    if (is_direct()) return outputs(weights, coefficients);
    std::vector<TrainingOutputs> found;
    for (const Vector& v : coefficients) found.push_back({rough(weights, 0).times(v)});
    return found;
  }

  std::vector<Vector> products(IndexSpan kernels, Values v) override {
    std::vector<Vector> found(kernels.size(), Vector(n_));
    std::vector<double*> out;
    for (Vector& product : found) out.push_back(product.data());
    view_.source->multiply(view_.only(kernels).all_terms(), columns_.ids, v, columns_, out,
                           context_);
    return found;
  }

 private:
  double relative_error(Values v) const {
    return 3 * imbalance_of(v) + real(2 * n_ + 8) * kRoundoff;
  }

  // Rounding to float32 moves the kernel's eigenvalues, which must stay below the ridge 1 / cost.
  const RoughKernel& rough(Values weights, double cost) {
    const std::vector<Term> terms = view_.terms(weights);
    const double blur = std::numeric_limits<float>::epsilon() * std::sqrt(real(n_)) *
                        square(largest(view_.source->radii(terms, columns_.ids)));
    steepest_cost_ = std::max(steepest_cost_, cost);
    const bool is_safe = blur * steepest_cost_ < 1 && blur > std::numeric_limits<float>::min();
    if (!rough_ || !is_safe || !std::ranges::equal(weights, weights_))
      rough_.emplace(*view_.source, terms, columns_.ids,
                     is_safe ? plan_.stored_share * real(n_ * n_) : 0, context_);
    weights_.assign(weights.begin(), weights.end());
    return *rough_;
  }

  // Centring changes nothing on vectors that sum to 0, and removes what is indefinite elsewhere.
  void factorize(const Vector& weights, const Vector& costs) {
    const double* kernel = combined(weights);
    Vector means(n_);
    double size = real(n_) / sum(costs);
    for (Index i = 0; i < n_; ++i) {
      means[i] = std::reduce(kernel + i * n_, kernel + (i + 1) * n_) / real(n_);
      size += std::abs(kernel[i * n_ + i]) / real(n_);
    }
    // A constant stands in for the direction that centring has emptied.
    const double constant = sum(means) / real(n_) + size / real(n_);
    Cholesky& factor = factor_.emplace(n_, factor_storage_);
    factor.factorize_shifted(
        [&](double share) {
          for (Index i = 0; i < n_; ++i) {
            double* row = factor.row(i);
            for (Index k = i; k < n_; ++k)
              row[k] = kernel[i * n_ + k] - means[k] + (constant - means[i]);
            row[i] += 1 / costs[i] + share * size;
          }
        },
        context_);
    of_ones_.assign(n_, 1.0);
    factor.solve(of_ones_);
  }

  std::vector<Vector> times(Values weights, Coefficients coefficients) {
    if (is_direct()) return multiply_all(combined(weights), coefficients, context_);
    const std::vector<Term> terms = view_.terms(weights);
    std::vector<Vector> found;
    for (const Vector& v : coefficients) {
      KernelProducts products(*view_.source, terms, n_);
      products.recompute(columns_, v, context_);
      found.push_back(products.mix(Vector(terms.size(), 1.0)));
    }
    return found;
  }

  // The symmetric part, in full.
  const double* combined(Values weights) {
    if (std::ranges::equal(weights, combined_weights_)) return kernel_.data();
    require_memory(1.6 * square(real(n_)), "A full kernel matrix and its factorisation",
                   "Set rank, or use fewer samples or targets.");
    combined_weights_.clear();
    double* kernel = kernel_.reserve(n_ * n_);
    view_.source->combine(view_.terms(weights), columns_.ids, columns_, rows_of(kernel, n_, n_),
                          Part::upper_triangle, context_);
    context_.parallel_for(ceil_div(n_, simd::kStrip), real(n_ * n_), [&](Index strip) {
      const Index last = std::min(n_, (strip + 1) * simd::kStrip);
      for (Index k = 0; k < last; ++k) {
        for (Index i = std::max(k + 1, strip * simd::kStrip); i < last; ++i)
          kernel[i * n_ + k] = kernel[k * n_ + i];
      }
    });
    combined_weights_.assign(weights.begin(), weights.end());
    return kernel;
  }

  Vector summed_forms(Coefficients coefficients) {
    require_memory(3 * square(real(n_)), "The squared loss with many targets",
                   "Set rank, or use fewer samples.");
    Gram outer;
    outer.compute(
        std::ssize(coefficients), n_,
        [&](Index first, Index count, RowSlots slot) {
          for (Index t = 0; t < count; ++t) {
            for (Index i = 0; i < n_; ++i) slot(t, i) = coefficients[first + t][i];
          }
        },
        context_);
    Vector d(view_.n_kernels());
    context_.parallel_jobs(
        view_.n_kernels(), real(view_.n_kernels() * n_ * n_), [&](Index j, Context& own) {
          const Term term = view_.term(j);
          Vector block(kRowsPerPass * n_);
          for (Index first = 0; first < n_; first += kRowsPerPass) {
            Columns later(Indices(columns_.ids.begin() + first, columns_.ids.end()));
            const IndexSpan rows = slice(columns_.ids, first, kRowsPerPass);
            view_.source->combine({&term, 1}, rows, later,
                                  rows_of(block.data(), std::ssize(rows), n_), Part::upper_triangle,
                                  own);
            for (Index r = 0; r < std::ssize(rows); ++r) {
              double* tail = &block[r * n_ + r];
              tail[0] /= 2;
              d[j] += 2 * dot(tail, outer.row(first + r) + first + r, n_ - first - r);
            }
          }
        });
    return d;
  }

  const KernelView& view_;
  Context& context_;
  const Plan& plan_;
  Columns columns_;
  Index n_;
  std::vector<Vector> radii_;  // Of each kernel on our samples. Empty for all ones.
  Buffer kernel_;
  Vector combined_weights_;
  Buffer factor_storage_;
  std::optional<Cholesky> factor_;
  Vector of_ones_;  // The factor's solution for a vector of ones.
  std::optional<ConjugateGradients> iterative_;
  std::optional<RoughKernel> rough_;
  Vector weights_;  // Of the kernels in that.
  double steepest_cost_ = 0;
};

}  // namespace

std::unique_ptr<RidgeSystem> ridge_on_kernels(const Setting& setting, const Indices& samples) {
  return std::make_unique<RidgeOnKernels>(setting, samples);
}

}  // namespace smkl::detail
