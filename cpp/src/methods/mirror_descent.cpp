#include "methods/mirror_descent.hpp"

#include <map>
#include <utility>

#include "linalg/cholesky.hpp"
#include "methods/stepwise.hpp"

namespace smkl::detail {
namespace {

constexpr Index kHoldOutEvery = 5;

class MirrorDescent {
 public:
  MirrorDescent(const ProductSpace& space, Values targets, const ProductOptions& options,
                Context& context)
      : space_(space),
        n_(space.n_samples()),
        targets_(targets.begin(), targets.end()),
        options_(options),
        context_(context),
        costs_(options.degree_costs.empty() ? Vector(options.degree + 1, 1.0)
                                            : options.degree_costs),
        ridge_(options.weights.empty() ? Vector(n_, 1.0) : options.weights),
        kernel_(n_ * n_),
        random_(options.seed) {
    require_finite(targets, n_, "targets");
    require_finite(costs_, options.degree + 1, "degree_costs");
    for (const double cost : costs_) require_positive(cost, "each of degree_costs");
    require_finite(ridge_, n_, "weights");
    for (double& value : ridge_) {
      require_positive(value, "each sample weight");
      value = options.lambda / value;
    }
  }

  ProductResult run() {
    ProductResult result;
    const Index kept = options_.prune && n_ >= 2 * kHoldOutEvery ? best_size() : kUnlimited;
    result.products = descend(range(n_));
    while (std::ssize(result.products) > kept) {
      rebuild(result.products);
      halve(result.products, solve(range(n_)), kept);
    }
    return finish(std::move(result));
  }

  ProductResult run_stepwise(const MatrixView& x) {
    const std::vector<Indices> chosen = choose_monomials(
        x, targets_, options_, [&](double error) { note(error / 2); }, context_);
    ProductResult result;
    for (const Indices& factors : chosen)
      result.products.push_back(
          {factors, 1 / (costs_[factors.size()] * std::sqrt(real(std::ssize(chosen))))});
    result = finish(std::move(result));
    note(result.objective);
    result.history = history_;
    return result;
  }

 private:
  void note(double value) {
    const Index step = std::ssize(history_) + 1;
    report(history_, options_.on_progress, {step, step, value, value, -kInfinity});
  }

  ProductResult finish(ProductResult result) {
    result.history = history_;
    rebuild(result.products);
    result.alpha = solve(range(n_));
    result.objective = dot(result.alpha, targets_) / 2;
    if (shifted_) result.status = Status::stalled;
    rank(result.products, result.alpha);
    return result;
  }

  // Ridge regression on some samples, in rising order; the others get alpha = 0.
  Vector solve(const Indices& samples) {
    const Index size = std::ssize(samples);
    Cholesky factor(size, context_.scratch(0));
    // Rounding, or an indefinite kernel, can outweigh a small ridge.
    const auto fill = [&](double share) {
      context_.poll();
      for (Index a = 0; a < size; ++a) {
        const double* row = &kernel_[samples[a] * n_];
        for (Index b = a; b < size; ++b) factor.row(a)[b] = row[samples[b]];
        factor.row(a)[a] +=
            ridge_[samples[a]] + share * (std::abs(row[samples[a]]) + ridge_[samples[a]]);
      }
    };
    shifted_ = !factor.factorize_shifted(fill, context_);
    Vector alpha = gather(targets_, samples);
    factor.solve(alpha);
    return scatter(alpha, samples, n_);
  }

  std::vector<Product> descend(const Indices& samples) {
    rebuild({});
    theta_.clear();
    unit_ = 1;
    squared_norm_ = 0;
    for (Index k = 1; k <= options_.max_iter; ++k) {
      const Vector alpha = solve(samples);
      note(dot(alpha, targets_) / 2);
      step(alpha, options_.step / (real(options_.batch) * std::sqrt(real(k))));
    }
    return merged();
  }

  void step(Values alpha, double size) {
    std::vector<Product> added;
    for (const Indices& tuple : space_.draw(alpha, costs_, options_.batch, random_)) {
      double& value = theta_[tuple];
      squared_norm_ += size * (2 * value * unit_ + size);
      value += size / unit_;
      added.push_back({tuple, size / costs_[tuple.size()]});
    }
    space_.add_products(added, kernel_.data());
    if (squared_norm_ <= 1) return;
    const double factor = 1 / std::sqrt(std::exchange(squared_norm_, 1.0));
    scale(kernel_, factor);
    unit_ *= factor;
    if (unit_ > 1e-100) return;
    for (auto& entry : theta_) entry.second *= unit_;
    unit_ = 1;
  }

  // Orderings are separate coordinates of the norm, so they are merged only at the end.
  std::vector<Product> merged() const {
    std::map<Indices, double> weights;
    for (const auto& [tuple, value] : theta_) {
      Indices factors = tuple;
      std::sort(factors.begin(), factors.end());
      weights[factors] += value * unit_ / costs_[tuple.size()];
    }
    std::vector<Product> products;
    products.reserve(weights.size());
    for (const auto& [factors, weight] : weights) products.push_back({factors, weight});
    return products;
  }

  void rebuild(const std::vector<Product>& products) {
    std::fill(kernel_.begin(), kernel_.end(), 0.0);
    space_.add_products(products, kernel_.data());
  }

  void rank(std::vector<Product>& products, Values alpha) const {
    context_.parallel_for(
        std::ssize(products), real(std::ssize(products) * n_) * 100, [&](Index p) {
          const Vector outputs = space_.outputs(products[p].factors, alpha);
          products[p].importance = products[p].weight * std::sqrt(dot(outputs, outputs) / real(n_));
        });
    std::stable_sort(products.begin(), products.end(), [](const Product& a, const Product& b) {
      return a.importance > b.importance;
    });
  }

  // Keeps the more important half, but at least `least` products. The constant always stays: it is
  // the intercept, however small its share.
  void halve(std::vector<Product>& products, Values alpha, Index least) const {
    rank(products, alpha);
    const auto constant = std::find_if(products.begin(), products.end(),
                                       [](const Product& p) { return p.factors.empty(); });
    if (constant == products.end()) {
      products.insert(products.begin(),
                      {{}, 1 / (costs_[0] * std::sqrt(real(std::ssize(theta_) + 1)))});
    } else {
      std::rotate(products.begin(), constant, constant + 1);
    }
    products.resize(std::max(least, std::ssize(products) / 2));
  }

  // How many products predict held-out samples best. These take no part in this descent: weights
  // that had seen them would flatter the largest sets.
  Index best_size() {
    Vector lots(n_);
    for (double& lot : lots) lot = uniform(random_);
    const Indices held_out = top(lots, range(n_), n_ / kHoldOutEvery);
    for (const Index i : held_out) lots[i] = 0;
    const Indices training = nonzeros(lots);
    std::vector<Product> products = descend(training);
    Index best = kUnlimited;
    double least = kInfinity;
    for (Index size = kUnlimited; std::ssize(products) > 1; size = std::ssize(products)) {
      rebuild(products);
      const Vector alpha = solve(training);
      double error = 0;
      for (const Index i : held_out) {
        double residual = targets_[i];
        for (const Index t : training)
          residual -= alpha[t] * kernel_[std::min(i, t) * n_ + std::max(i, t)];
        error += square(residual) / ridge_[i];
      }
      if (error <= least) std::tie(least, best) = std::pair(error, size);
      halve(products, alpha, 1);
    }
    return best;
  }

  const ProductSpace& space_;
  Index n_;
  Vector targets_;
  const ProductOptions& options_;
  Context& context_;
  Vector costs_;
  Vector ridge_;
  Vector kernel_;
  std::vector<Progress> history_;
  std::mt19937_64 random_;
  std::map<Indices, double> theta_;  // In multiples of unit_, so that rescaling takes O(1).
  double unit_ = 1;
  double squared_norm_ = 0;
  bool shifted_ = false;  // Whether the last solve had to add to its diagonal.
};

}  // namespace

ProductResult descend_products(const ProductSpace& space, Values targets,
                               const ProductOptions& options, Context& context) {
  return MirrorDescent(space, targets, options, context).run();
}

ProductResult select_products(const ProductSpace& space, const MatrixView& x, Values targets,
                              const ProductOptions& options, Context& context) {
  return MirrorDescent(space, targets, options, context).run_stepwise(x);
}

}  // namespace smkl::detail
