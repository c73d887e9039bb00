#include "machines/least_squares.hpp"

#include "machines/losses.hpp"
#include "machines/ridge_system.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// The Hessian only steers, so this many random mixtures of the targets will do for it.
constexpr Index kMostMixtures = 4;

double mean_of(Values values, Values weights) { return dot(values, weights) / sum(weights); }

Vector less_mean(Vector values, Values weights) {
  const double mean = mean_of(values, weights);
  for (double& value : values) value -= mean;
  return values;
}

// For centred targets. Shrinking one side of v, to make it sum to 0 exactly, lowers its squares.
double proved_linear_value(Values targets, Values weights, double C, Values v) {
  double squares = 0;
  double size = 0;
  for (Index i = 0; i < std::ssize(v); ++i) {
    squares += v[i] != 0 ? v[i] * (v[i] / (2 * C * weights[i])) : 0;
    size += std::abs(v[i] * targets[i]);
  }
  return dot(targets, v) - squares -
         (imbalance_of(v) + real(std::ssize(v) + 16) * kRoundoff) * (size + squares);
}

class LeastSquares final : public InnerProblem {
 public:
  LeastSquares(std::span<const Task> tasks, const Setting& setting)
      : context_(setting.context),
        length_(std::ssize(tasks[0].targets)),
        kept_(nonzeros(weights_of(tasks[0]))),
        weights_(gather(weights_of(tasks[0]), kept_)),
        samples_(gather(checked_samples(tasks[0], setting.view.n_samples()), kept_)),
        cost_(setting.C),
        system_(
            (setting.factors.empty() ? ridge_on_kernels : ridge_on_factors)(setting, samples_)) {
    for (const Task& task : tasks) {
      if (task.loss != Loss::squared || task.samples != tasks[0].samples ||
          task.weights != tasks[0].weights)
        break;
      require_finite(task.targets, length_, "targets");
      offsets_.push_back(mean_of(gather(task.targets, kept_), weights_));
      targets_.push_back(less_mean(gather(task.targets, kept_), weights_));
    }
  }

  Index n_tasks() const override { return std::ssize(targets_); }
  void set_cost(double C) override { cost_ = C; }
  void suggest(const Vector& /*weights*/, Coefficients /*coefficients*/) override {}

  TaskSolution solve(const Vector& weights, Accuracy /*accuracy*/) override {
    Vector costs = weights_;
    scale(costs, cost_);
    const bool exact = system_->prepare(weights, costs);
    last_ = targets_;
    system_->solve(last_);
    const std::vector<TrainingOutputs> outputs = system_->outputs(weights, last_);
    TaskSolution solution{proved_cut(last_), {}, 0, 0, exact ? Status::converged : Status::stalled};
    solution.intercepts.resize(n_tasks());
    solution.primal = summed([&](Index t) {
      const double intercept = offsets_[t] - mean_of(outputs[t].values, weights_);
      solution.intercepts[t] = {intercept};
      return upper_bound(t, last_[t], outputs[t], intercept, {});
    });
    require(std::isfinite(solution.primal),
            "the objective overflows; rescale the kernels, the targets or C");
    solution.rounding = std::max(0.0, solution.primal - solution.cut.at(weights));
    if (!exact && !(solution.primal < constant_value())) {
      solution.primal = constant_value();
      for (Index t = 0; t < n_tasks(); ++t) solution.intercepts[t] = {offsets_[t], true};
    }
    return solution;
  }

  Cut cut_of(Coefficients coefficients) const override { return proved_cut(on_kept(coefficients)); }

  // The Hessian sums (K_j v)' P (K_k v) over the targets.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    const Index count = std::min(n_tasks(), kMostMixtures);
    const Index size = std::ssize(kernels);
    Vector total(size * size);
    for (Index m = 0; m < count; ++m) {
      Vector mixture(kept_.size());
      for (Index t = m; t < n_tasks(); t += count)
        add_scaled(uniform_of(0, t) < 0.5 ? -1 : 1, last_[t], mixture);
      const std::vector<Vector> sides = system_->products(kernels, mixture);
      std::vector<Vector> solved = sides;
      system_->solve(solved);
      for (Index a = 0; a < size; ++a) {
        for (Index b = 0; b <= a; ++b)
          total[b * size + a] = total[a * size + b] += dot(sides[a], solved[b]);
      }
    }
    hessian.add(total);
  }

  Audit audit(Values weights, Coefficients coefficients,
              std::span<const Intercept> intercepts) override {
    if (intercepts[0].alone) return [value = constant_value()](Values /*defect*/) { return value; };
    const std::vector<Vector> vectors = on_kept(coefficients);
    return [this, vectors, outputs = system_->outputs(weights, vectors),
            constants = std::vector(intercepts.begin(), intercepts.end())](Values defect) {
      const Vector own = defect_on(samples_, defect);
      return summed(
          [&](Index t) { return upper_bound(t, vectors[t], outputs[t], constants[t].value, own); });
    };
  }

  double constant_value() const override {
    const Vector zeros(kept_.size());
    const TrainingOutputs none{zeros, zeros};
    return summed([&](Index t) { return upper_bound(t, zeros, none, offsets_[t], {}); });
  }

 private:
  double summed(const std::function<double(Index)>& part_of) const {
    Vector parts(n_tasks());
    context_.parallel_for(n_tasks(), 20 * real(n_tasks() * length_),
                          [&](Index t) { parts[t] = part_of(t); });
    return sum(parts);
  }

  std::vector<Vector> on_kept(Coefficients coefficients) const {
    std::vector<Vector> vectors;
    for (const Vector& v : coefficients) vectors.push_back(gather(v, kept_));
    return vectors;
  }

  Cut proved_cut(const std::vector<Vector>& vectors) const {
    Cut cut{0, system_->forms(vectors), std::vector<Vector>(n_tasks())};
    cut.s = summed([&](Index t) {
      cut.coefficients[t] = scatter(vectors[t], kept_, length_);
      const double s = proved_linear_value(targets_[t], weights_, cost_, vectors[t]);
      return s - real(n_tasks()) * kRoundoff * std::abs(s);
    });
    return cut;
  }

  // As for a box loss, the dual splits by sample: each part is the most that
  // u r - u^2 / 2c + defect (u - v)^2 / 2 reaches over u, for the sample's cost c.
  double upper_bound(Index t, Values v, const TrainingOutputs& outputs, double intercept,
                     Values defect) const {
    const double shift = intercept - offsets_[t];
    double total = 0;
    double size = 0;
    for (Index i = 0; i < std::ssize(v); ++i) {
      const double bend = defect.empty() ? 0 : defect[i];
      const double give = 1 / (cost_ * weights_[i]) - bend;
      if (!(give > bend)) return kInfinity;
      const auto [residual, error] = outputs.residual(i, targets_[t][i] - shift);
      const double worst =
          std::abs(residual - bend * v[i]) + error + 2 * kRoundoff * std::abs(shift);
      const double rest = std::abs(v[i]) * error + bend * square(v[i]) + worst * (worst / give);
      total += (v[i] * outputs.values[i] + rest) / 2;
      size += std::abs(v[i] * outputs.values[i]) + rest;
    }
    return total + real(std::ssize(v) + n_tasks() + 16) * kRoundoff * size;
  }

  Context& context_;
  Index length_;
  Indices kept_;  // The positions that have weight. All that follows is on those.
  Vector weights_;
  Indices samples_;
  double cost_;
  std::unique_ptr<RidgeSystem> system_;
  std::vector<Vector> targets_;  // Less their offsets.
  Vector offsets_;
  std::vector<Vector> last_;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_least_squares(std::span<const Task> tasks,
                                                 const Setting& setting) {
  return std::make_unique<LeastSquares>(tasks, setting);
}

double squared_total(const Task& task, double C, const TrainingOutputs& outputs, double intercept) {
  const Vector weights = weights_of(task);
  double total = 0;
  for (Index i = 0; i < std::ssize(weights); ++i) {
    const auto [residual, error] = outputs.residual(i, task.targets[i] - intercept);
    total += C * weights[i] * square(std::abs(residual) + error) / 2;
  }
  return total;
}

double squared_linear_value(const Task& task, double C, Values v) {
  const Vector weights = weights_of(task);
  return proved_linear_value(less_mean(task.targets, weights), weights, C, v);
}

Vector squared_constant(const Task& task, double C) {
  const Vector weights = weights_of(task);
  Vector v = less_mean(task.targets, weights);
  for (Index i = 0; i < std::ssize(v); ++i) v[i] *= C * weights[i];
  return v;
}

}  // namespace smkl::detail
