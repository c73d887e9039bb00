// With A = [1, sqrt(beta_j) L_j ...] and W = diag(costs), P x = W (x - A z), where z solves
// (A'WA + I) z = A'W x and the intercept's entry of I is 0.
#include <optional>
#include <utility>

#include "linalg/cholesky.hpp"
#include "machines/factor_products.hpp"
#include "machines/ridge_system.hpp"

namespace smkl::detail {
namespace {

class RidgeOnFactors final : public RidgeSystem {
 public:
  RidgeOnFactors(const Setting& setting, Indices samples)
      : factors_(setting.factors),
        context_(setting.context),
        samples_(std::move(samples)),
        n_(std::ssize(samples_)) {}

  void prepare(const Vector& weights, const Vector& costs) override {
    active_ = nonzeros(weights);
    if (costs != costs_ || !std::ranges::includes(covered_, active_)) cover(costs);
    Indices places{0};
    roots_ = {1};
    for (const Index j : active_) {
      for (Index c = 0; c < factors_[j]->rank(); ++c) places.push_back(starts_[j] + c);
      roots_.resize(places.size(), std::sqrt(weights[j]));
    }
    const Index size = std::ssize(places);
    Cholesky& factor = factor_.emplace(size, storage_);
    factor.factorize_shifted(
        [&](double share) {
          for (Index a = 0; a < size; ++a) {
            for (Index b = a; b < size; ++b)
              factor.row(a)[b] = roots_[a] * roots_[b] * gram_.row(places[a])[places[b]];
            factor.row(a)[a] = (1 + share) * factor.row(a)[a] + (a > 0 ? 1 : 0);
          }
        },
        context_);
  }

  // The second round mends what the subtraction has cancelled in the first.
  void solve(std::vector<Vector>& vectors) override {
    each(std::ssize(vectors), [&](Index t, Context& context) {
      Vector& v = vectors[t];
      for (Index i = 0; i < n_; ++i) v[i] *= costs_[i];
      Vector z(roots_.size());
      for (int round = 0; round < 2; ++round) {
        Vector step(roots_.size());
        step[0] = exact_sum(v);
        for (Index at = 1; const Index j : active_) {
          factors_[j]->project({samples_, v}, step.data() + at, context);
          at += factors_[j]->rank();
        }
        for (Index a = 1; a < std::ssize(step); ++a) step[a] = roots_[a] * step[a] - z[a];
        factor_.value().solve(step);
        add_scaled(1, step, z);
        for (Index a = 1; a < std::ssize(step); ++a) step[a] *= roots_[a];
        Vector fitted(n_, step[0]);
        for (Index at = 1; const Index j : active_) {
          factors_[j]->add_outputs(step.data() + at, samples_, fitted.data(), context);
          at += factors_[j]->rank();
        }
        for (Index i = 0; i < n_; ++i) v[i] -= costs_[i] * fitted[i];
      }
    });
  }

  Vector forms(Coefficients coefficients) override {
    std::vector<Vector> parts(coefficients.size());
    each(std::ssize(parts), [&](Index t, Context& context) {
      parts[t] = Projections(factors_, {samples_, coefficients[t]}, context)
                     .forms(factors_, imbalance_of(coefficients[t]));
    });
    Vector d(factors_.size());
    for (const Vector& part : parts) add_scaled(1 + real(std::ssize(parts)) * kRoundoff, part, d);
    return d;
  }

  std::vector<TrainingOutputs> outputs(Values weights, Coefficients coefficients) override {
    const Factors chosen = gather(factors_, nonzeros(weights));
    std::vector<TrainingOutputs> found(coefficients.size());
    each(std::ssize(found), [&](Index t, Context& context) {
      const Spread v{samples_, coefficients[t]};
      found[t] = Projections(chosen, v, context)
                     .outputs(chosen, gather(weights, nonzeros(weights)), v, context);
    });
    return found;
  }

  std::vector<Vector> products(IndexSpan kernels, Values v) override {
    std::vector<Vector> found(kernels.size(), Vector(n_));
    each(std::ssize(kernels), [&](Index a, Context& context) {
      const Factor& factor = *factors_[kernels[a]];
      Vector w(factor.rank());
      factor.project({samples_, v}, w.data(), context);
      factor.add_outputs(w.data(), samples_, found[a].data(), context);
    });
    return found;
  }

 private:
  void each(Index count, const std::function<void(Index, Context&)>& body) {
    context_.parallel_jobs(count, 50 * real(count * n_), body);
  }

  void cover(const Vector& costs) {
    covered_.clear();
    starts_.resize(factors_.size());
    Index width = 1;
    for (const Index j : active_) starts_[j] = std::exchange(width, width + factors_[j]->rank());
    require_memory(3 * square(real(width)), "A smooth loss on these factors",
                   "Lower rank or max_kernels.");
    Vector scales = costs;
    for (double& value : scales) value = std::sqrt(value);
    gram_.compute(
        n_, width,
        [&](Index first, Index count, RowSlots slot) {
          for (Index r = 0; r < count; ++r) slot(r, 0) = scales[first + r];
          for (const Index j : active_)
            factors_[j]->write_rows(slice(samples_, first, count), slice(scales, first, count),
                                    factors_[j]->rank(), starts_[j], slot);
        },
        context_);
    costs_ = costs;
    covered_ = active_;
  }

  Factors factors_;
  Context& context_;
  Indices samples_;
  Index n_;
  Vector costs_;
  Gram gram_;  // Of the ones and the covered factors, under those costs.
  Indices covered_;
  Indices starts_;
  Indices active_;
  Vector roots_;  // Of the weight behind each column of the system.
  Buffer storage_;
  std::optional<Cholesky> factor_;
};

}  // namespace

std::unique_ptr<RidgeSystem> ridge_on_factors(const Setting& setting, const Indices& samples) {
  return std::make_unique<RidgeOnFactors>(setting, samples);
}

}  // namespace smkl::detail
