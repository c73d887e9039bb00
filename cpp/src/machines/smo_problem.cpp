// When the weights move in small steps, K_j v is kept up to date for every kernel, which gives the
// d-vector, warm starts and Hessians. When they jump, d comes from one triangle of the support.
#include "machines/smo_problem.hpp"

#include <optional>

#include "kernels/definiteness.hpp"
#include "linalg/cholesky.hpp"
#include "machines/kernel_products.hpp"
#include "machines/svm.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// The Hessian only steers, so this many free variables will do for it.
constexpr Index kSmallestHessianSample = 256;
constexpr Index kLargestHessianSample = 1024;
constexpr double kHessianGrowth = 0.6;  // It grows about as this power of their number.
// The sample takes in so many outliers, if this change of a weight would bring them to the margin.
constexpr Index kOutliersInSample = 32;
constexpr double kSmallStep = 0.05;
// Weights that overlap the last ones less than this are solved faster from 0.
constexpr double kOverlapForWarmStart = 0.8;
// Products are computed afresh once updates outnumber the support, or v has shrunk, by this much.
constexpr double kStaleness = 20;
// Kernels share most of their work, so up to this many for each in use are tracked at every step.
constexpr Index kTrackedForEachUsed = 4;
// Allowances above this share of the wanted gap are worth a careful pass over the kernels.
constexpr double kAffordableRounding = 0.2;

// Sums of terms K(i, k) c[k], with |c[k]| <= sizes[k], that went through so many roundings.
struct Summation {
  Values sizes;
  Index roundings;
};

class SmoProblem final : public InnerProblem {
 public:
  SmoProblem(const Task& task, const Setting& setting)
      : view_(setting.view),
        source_(*view_.source),
        context_(setting.context),
        samples_(checked_samples(task, view_.n_samples())),
        svm_(view_, task, setting.C, context_, setting.plan),
        loss_(svm_.loss()),
        cost_(setting.C),
        tracked_(svm_.size()),
        peaks_(svm_.size()),
        tracks_(setting.motion == Motion::small_steps && view_.n_kernels() > 1) {}

  void set_cost(double C) override {
    svm_.set_cost(C);
    if (C < cost_) {
      svm_.start_cold();
      shrink(0);
    }
    cost_ = C;
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    const std::vector<Term> terms = view_.terms(weights);
    if (tracks_ && !products_) products_.emplace(view_, loss_.size());
    start(weights, terms);
    last_weights_ = weights;
    accuracy.tol *= loss_.unit;
    accuracy.max_steps = Svm::patience(svm_.size());
    const Svm::Tracker tracker = [&](const Vector& v) {
      track(v);
      return products_->mix(weights);
    };
    const bool is_cheap =
        products_ && view_.n_kernels() <= kTrackedForEachUsed * (std::ssize(terms) + 1);
    const SvmOutcome outcome = svm_.solve(terms, accuracy, is_cheap ? tracker : Svm::Tracker());
    require(std::isfinite(outcome.primal),
            "the objective overflows; rescale the kernels, the targets or C");
    TaskSolution solution = assess(weights, terms, outcome);
    if (solution.rounding > kAffordableRounding * accuracy.relative_gap * std::abs(outcome.dual))
      solution = assess_carefully(weights, terms, outcome);
    prefer_constant(std::array<const LossFunction*, 1>{&loss_}, solution);
    return solution;
  }

  void suggest(const Vector& weights, Coefficients coefficients) override {
    if (products_ || weights == last_weights_) return;
    if (tracks_) {
      products_.emplace(view_, loss_.size());
      return track(coefficients[0]);
    }
    svm_.start_from(coefficients[0], view_.terms(weights));
    last_weights_ = weights;
  }

  Cut cut_of(Coefficients coefficients) const override {
    const Vector v = loss_.clamped(coefficients[0]);
    return proved_cut(v, view_.quadratic_forms(svm_.ids(), v, context_),
                      {v, std::ssize(nonzeros(v))});
  }

  // While the free set F stays the same, the Hessian is U'PU: U holds K_j v on F, and P is the
  // inverse of K_FF on vectors that sum to 0.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    if (!products_) return;
    const Indices all_free = svm_.state().free();
    const Indices free = sample_for_hessian(all_free, kernels);
    const Index size = std::ssize(free);
    if (size < 2) return;
    Cholesky factor(size, context_.scratch(0));
    if (!factorize_free(free, factor)) return;
    std::vector<Vector> sides;
    for (const Index j : kernels) sides.push_back(gather((*products_)[j], free));
    sides.emplace_back(size, 1.0);
    factor.forward(sides);
    // Each variable adds less than those before it, so the later half stands for the rest.
    const double rest =
        std::max(0.0, std::pow(real(std::ssize(all_free)) / real(size), kHessianGrowth) - 1) /
        (1 - std::pow(0.5, kHessianGrowth));
    for (Vector& side : sides) {
      for (Index a = size / 2; a < size; ++a) side[a] *= std::sqrt(1 + rest);
    }
    const Vector ones = std::move(sides.back());
    sides.pop_back();
    for (Vector& side : sides) add_scaled(-dot(side, ones) / dot(ones, ones), ones, side);
    hessian.add_gram(sides, 1);
  }

  Audit audit(Values weights, Coefficients coefficients,
              std::span<const Intercept> intercepts) override {
    const Intercept intercept = intercepts[0];
    const std::vector<Term> terms = view_.terms(weights);
    const Vector v = intercept.alone ? Vector(loss_.size()) : coefficients[0];
    KernelProducts products(source_, terms, loss_.size());
    products.recompute(svm_.columns(), v, context_);
    const TrainingOutputs outputs{products.mix(Vector(terms.size(), 1.0)),
                                  output_errors(terms, v, {v, Source::kCarefulRoundings})};
    return [=, this](Values defect) {
      return loss_.primal_value(v, outputs, intercept.value - loss_.offset,
                                defect_on(samples_, defect));
    };
  }

 private:
  void start(const Vector& weights, Terms terms) {
    if (!products_) {
      if (weights == last_weights_) return;
      const Vector& v = svm_.coefficients();
      const bool near = !last_weights_.empty() &&
                        dot(weights, last_weights_) > kOverlapForWarmStart * dot(weights, weights);
      if (near) svm_.start_from(v, terms);
      // Under a much larger kernel the old coefficients are worse than none.
      if (!near || dot(v, svm_.state().gradient) > loss_.linear_value(v)) svm_.start_cold();
      return;
    }
    Vector outputs = products_->mix(weights);
    // Scaling down keeps the coefficients feasible, and saves digits when the kernel has grown.
    const double linear = loss_.linear_value(tracked_);
    const double quadratic = dot(outputs, tracked_);
    if (quadratic > 2 * linear) {
      const double factor = linear > 0 ? linear / quadratic : 0;
      shrink(factor);
      scale(outputs, factor);
    }
    svm_.start_from(tracked_, outputs);
  }

  void shrink(double factor) {
    scale(tracked_, factor);
    scale(peaks_, factor);
    roundings_ = factor > 0 ? roundings_ + 2 : 0;
    if (products_) products_->shrink(factor);
  }

  void track(const Vector& v) {
    Vector change = v;
    add_scaled(-1, tracked_, change);
    if (length_of(change) == 0) return;
    const auto support = real(std::ssize(nonzeros(v)));
    if (real(std::ssize(nonzeros(change))) >= support || real(roundings_) > kStaleness * support ||
        sum(peaks_) > kStaleness * length_of(v)) {
      shrink(0);
      change = v;
    }
    const Indices moved = nonzeros(change);
    products_->add(svm_.columns(), moved, gather(change, moved), context_);
    roundings_ += std::ssize(moved) + 2;
    for (const Index i : moved)
      peaks_[i] = std::max({peaks_[i], std::abs(v[i]), std::abs(change[i])});
    tracked_ = v;
  }

  // With v moved onto the feasible set exactly, and sums as described.
  static double relative_error(Values v, Summation sums) {
    return 3 * imbalance_of(v) + real(2 * sums.roundings + 8) * kRoundoff;
  }

  Vector output_errors(Terms terms, Values v, Summation sums) const {
    Vector errors = source_.radii(terms, svm_.ids());
    const double reach = reach_of(sums.sizes, errors);
    scale(errors, (source_.error(terms) + relative_error(v, sums)) * reach);
    // A gradient holds the target beside the output.
    for (Index i = 0; i < loss_.size(); ++i)
      errors[i] += real(sums.roundings + 4) * kRoundoff * std::abs(loss_.targets[i]);
    return errors;
  }

  Cut proved_cut(const Vector& v, Vector d, Summation sums) const {
    const Indices at = nonzeros(sums.sizes);
    const Indices ids = gather(svm_.ids(), at);
    const double error = relative_error(v, sums);
    const double length = length_of(sums.sizes);
    for (Index j = 0; j < view_.n_kernels(); ++j) {
      const KernelFacts& facts = view_.facts(j);
      double reach = facts.radii.empty() ? length : 0;
      for (Index a = 0; a < std::ssize(at) && !facts.radii.empty(); ++a)
        reach += std::abs(sums.sizes[at[a]]) * facts.radii[ids[a]];
      d[j] += (facts.error + error) * view_.scales[j] * square(reach);
    }
    return {loss_.dual_value(v, imbalance_of(v)), std::move(d), {v}};
  }

  TaskSolution solution_at(Values weights, const SvmOutcome& outcome, Cut cut,
                           const TrainingOutputs& outputs) const {
    return solution_of(loss_, weights, outcome.intercept, outcome.status, std::move(cut), outputs,
                       context_);
  }

  TaskSolution assess(const Vector& weights, Terms terms, const SvmOutcome& outcome) {
    const Vector& v = svm_.coefficients();
    if (products_) {
      track(v);
      Vector d(view_.n_kernels());
      for (Index j = 0; j < view_.n_kernels(); ++j) d[j] = dot((*products_)[j], v);
      const Summation sums{peaks_, roundings_ + std::ssize(nonzeros(v))};
      return solution_at(weights, outcome, proved_cut(v, d, sums),
                         {products_->mix(weights), output_errors(terms, v, sums)});
    }
    // On its way SMO may have been anywhere in the box.
    Vector box = loss_.upper;
    add_scaled(-1, loss_.lower, box);
    const Summation sums{box, svm_.updates() + Source::kCarefulRoundings};
    const TrainingOutputs outputs{svm_.outputs(), output_errors(terms, v, sums)};
    if (view_.n_kernels() > 1) return solution_at(weights, outcome, cut_of({&v, 1}), outputs);
    const double form = dot(v, outputs.values) + reach_of(v, outputs.errors);
    return solution_at(weights, outcome,
                       proved_cut(v, {form / weights[0]}, {v, std::ssize(nonzeros(v))}), outputs);
  }

  TaskSolution assess_carefully(const Vector& weights, Terms terms, const SvmOutcome& outcome) {
    const Vector v = svm_.balanced_coefficients();
    std::optional<KernelProducts> own;
    KernelProducts& products = products_ ? *products_ : own.emplace(view_, loss_.size());
    products.recompute(svm_.columns(), v, context_);
    tracked_ = v;
    for (Index i = 0; i < loss_.size(); ++i) peaks_[i] = std::abs(v[i]);
    roundings_ = Source::kCarefulRoundings;
    Vector d(view_.n_kernels());
    for (Index j = 0; j < view_.n_kernels(); ++j) {
      double lost = 0;
      for (Index i = 0; i < loss_.size(); ++i) add_exactly(products[j][i] * v[i], d[j], lost);
      d[j] += lost;
    }
    const TrainingOutputs outputs{products.mix(weights), output_errors(terms, v, {v, roundings_})};
    svm_.start_from(v, outputs.values);
    return solution_at(weights, outcome, proved_cut(v, d, {v, roundings_}), outputs);
  }

  // In random order, but for outliers. Those go first, as they alone can hold a weight down.
  Indices sample_for_hessian(const Indices& free, IndexSpan kernels) const {
    const auto fitting = static_cast<Index>(std::sqrt(context_.cache_doubles()));
    Indices sample =
        spaced(free, std::clamp(fitting, kSmallestHessianSample, kLargestHessianSample));
    if (sample.size() == free.size()) return sample;
    const Variables& state = svm_.state();
    Vector sway(state.size());
    for (const Index j : kernels) {
      const Values product = products_.value()[j];
      const double mean = sum(product) / real(state.size());
      for (Index i = 0; i < state.size(); ++i)
        sway[i] = std::max(sway[i], std::abs(product[i] - mean));
    }
    const Indices near = where(state.size(), [&, level = state.level()](Index i) {
      return std::abs(state.gradient[i] - level) < kSmallStep * sway[i] + state.epsilon &&
             state.upper[i] > state.lower[i];
    });
    const Indices outliers = sorted(top(sway, near, kOutliersInSample));
    sample = distinct(merged(sample, outliers));
    std::ranges::stable_sort(sample, {},
                             [&](Index i) { return contains(outliers, i) ? 0 : uniform_of(0, i); });
    return sample;
  }

  bool factorize_free(IndexSpan free, Cholesky& factor) {
    Columns columns(gather(svm_.ids(), free));
    for (const double ridge : {1e-9, 1e-5}) {
      source_.combine(view_.terms(last_weights_), columns.ids, columns, factor.rows(),
                      Part::upper_triangle, context_);
      for (Index i = 0; i < columns.size(); ++i)
        factor.row(i)[i] += ridge * std::abs(factor.row(i)[i]) + 1e-100;
      if (factor.factorize(context_)) return true;
    }
    return false;
  }

  const KernelView& view_;
  const Source& source_;
  Context& context_;
  Indices samples_;
  Svm svm_;
  const BoxLoss& loss_;
  double cost_;
  Vector last_weights_;
  std::optional<KernelProducts> products_;
  Vector tracked_;  // The v of `products_`,
  Vector peaks_;    // and how large each coefficient and change has been since they were fresh.
  bool tracks_;
  Index roundings_ = 0;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_for_smo(const Task& task, const Setting& setting) {
  return std::make_unique<SmoProblem>(task, setting);
}

}  // namespace smkl::detail
