#include "machines/smooth_problem.hpp"

#include <utility>

#include "linalg/root.hpp"
#include "machines/ridge_system.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// The Hessian in the kernel weights only steers, so this many random mixtures of the tasks will do.
constexpr Index kMostMixtures = 4;
constexpr Index kMostNewtonSteps = 60;
constexpr Index kMostIdleSteps = 3;
// Steps that miss how tasks or samples are coupled converge only linearly, and can fall short.
constexpr Index kStepsPerCoupledStep = 5;
constexpr double kLongestCoupledStep = 100;
// They keep their linear systems until the curvatures have changed by this share.
constexpr double kStaleCurvature = 0.3;
// Of the mean curvature. The linear systems divide by each sample's own.
constexpr double kLeastCurvature = 1e-8;

// The models of all tasks.
struct Iterates {
  std::vector<Vector> v;
  std::vector<TrainingOutputs> outputs;  // K v
  std::vector<Fitted> fitted = {};       // To those. At the solution the slopes equal v.
  bool is_fresh = true;  // Whether the outputs were computed from v, and not added up.
};

// A change of the coefficients, and that of the outputs.
struct Move {
  std::vector<Vector> v;
  std::vector<TrainingOutputs> outputs;
  double descent = 0;  // Of the step that it was made from, before that was made conjugate.
};

class SmoothProblem final : public InnerProblem {
 public:
  SmoothProblem(std::span<const Task> tasks, const Setting& setting)
      : context_(setting.context),
        length_(std::ssize(tasks[0].targets)),
        kept_(nonzeros(weights_of(tasks[0]))) {
    for (const Task& task : tasks) {
      if (!tasks_.empty() &&
          !((is_coupled() || loss(0).is_quadratic()) && share_samples(task, tasks[0])))
        break;
      const Indices samples = checked_samples(task, setting.view.n_samples());
      Task own = part_of(task, kept_);
      own.samples = gather(samples, kept_);
      tasks_.emplace_back(own, setting.view.n_samples(), setting.C);
      if (systems_.empty() || is_coupled())
        systems_.push_back((setting.factors.empty() ? ridge_on_kernels : ridge_on_factors)(
            setting, tasks_[0].samples));
    }
    losses_ = JointLoss::of(tasks_);
    prepared_.resize(systems_.size());
  }

  Index n_tasks() const override { return std::ssize(tasks_); }

  void set_cost(double C) override {
    for (PosedTask& task : tasks_) task.loss->set_cost(C);
  }

  void suggest(const Vector& /*weights*/, Coefficients coefficients) override {
    last_ = on_kept(coefficients);
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    Iterates now = constant_models();
    if (!last_.empty() && !(loss(0).is_quadratic() && system().is_direct()))
      follow({last_, system().steering_outputs(weights, last_)}, now);
    const double wanted = std::min(accuracy.relative_gap, accuracy.tol);
    TaskSolution solution;
    Index steps_left = kMostNewtonSteps * (is_separable() ? 1 : kStepsPerCoupledStep);
    // Bringing the coefficients into their boxes can reopen the gap, and then it takes more steps.
    for (double goal = kShareOfWantedGap * wanted;; goal *= kShareOfWantedGap, --steps_left) {
      const Status status = descend(weights, goal, accuracy.timed, steps_left, now);
      solution = assess(weights, now);
      const double dual = solution.cut.at(weights);
      if (solution.primal - dual - solution.rounding <= wanted * std::abs(dual)) break;
      solution.status = status;
      if (status != Status::converged) break;
    }
    require(std::isfinite(losses_[0].constant_value()),
            "the objective overflows; rescale the targets or C");
    prefer_constant(tasks_, solution);
    return solution;
  }

  Cut cut_of(Coefficients coefficients) const override {
    std::vector<Vector> feasible = on_kept(coefficients);
    for (const JointLoss& loss : losses_) loss.make_feasible(loss.own(feasible));
    return proved_cut(feasible);
  }

  // The Hessian sums (K_j v)' P (K_k v) over the tasks, with the P of the last step.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    if (prepared_[0].first.empty()) return;
    const Index count = is_coupled() ? n_tasks() : std::min(n_tasks(), kMostMixtures);
    const Index size = std::ssize(kernels);
    Vector total(size * size);
    for (Index m = 0; m < count; ++m) {
      Vector mixture(kept_.size());
      for (Index t = m; t < n_tasks(); t += count)
        add_scaled(uniform_of(0, t) < 0.5 ? -1 : 1, last_[t], mixture);
      const std::vector<Vector> sides = system().products(kernels, mixture);
      std::vector<Vector> solved = sides;
      systems_[is_coupled() ? m : 0]->estimate(solved);
      for (Index a = 0; a < size; ++a) {
        for (Index b = 0; b <= a; ++b)
          total[b * size + a] = total[a * size + b] += dot(sides[a], solved[b]);
      }
    }
    hessian.add(total);
  }

  Audit audit(Values weights, Coefficients coefficients,
              std::span<const Intercept> intercepts) override {
    const std::vector<Vector> vectors = on_kept(coefficients);
    return [this, vectors, outputs = system().outputs(weights, vectors),
            constants = std::vector(intercepts.begin(), intercepts.end())](Values defect) mutable {
      return primal_value(tasks_, vectors, outputs, constants,
                          defect_on(tasks_[0].samples, defect));
    };
  }

 private:
  const LossFunction& loss(Index task) const { return *tasks_[task].loss; }
  bool is_coupled() const { return loss(0).coupling != nullptr; }
  bool is_separable() const { return losses_[0].is_separable(); }
  RidgeSystem& system() const { return *systems_[0]; }

  void each_loss(const std::function<void(const JointLoss&, Context&)>& body) const {
    context_.parallel_jobs(std::ssize(losses_), 50 * real(n_tasks() * length_),
                           [&](Index a, Context& own) { body(losses_[a], own); });
  }

  std::vector<Vector> on_kept(Coefficients coefficients) const {
    std::vector<Vector> vectors;
    for (const Vector& v : coefficients) vectors.push_back(gather(v, kept_));
    return vectors;
  }

  // Finds the intercepts and the slopes for the present outputs.
  void settle(Iterates& now) const {
    for (Index t = 0; t < n_tasks(); ++t)
      now.fitted[t] = {now.outputs[t].values, now.fitted[t].intercept};
    each_loss([&](const JointLoss& joint, Context& context) {
      joint.settle(joint.own(now.fitted), context);
    });
  }

  Iterates constant_models() const {
    const Vector zeros(kept_.size());
    Iterates models{{tasks_.size(), zeros}, {tasks_.size(), {zeros, zeros}}};
    for (const PosedTask& task : tasks_) models.fitted.emplace_back(zeros, task.loss->constant);
    settle(models);
    return models;
  }

  // As far as the primal value falls. The intercepts offset the outputs' mean change.
  void follow(const Move& move, Iterates& now) const {
    const Indices all = range(n_tasks());
    Vector steps(n_tasks());
    each_loss([&](const JointLoss& joint, Context& context) {
      Vector drifts;
      double first = 0;
      double bend = 0;
      double descent = 0;
      for (const Index t : joint.own(all)) {
        Fitted& own_fit = now.fitted[t];
        const Vector bends = loss(t).curvatures({}, own_fit.slopes, context_);
        const Vector& change = move.outputs[t].values;
        const double drift =
            drifts.emplace_back(sum(bends) > 0 ? dot(bends, change) / sum(bends) : 0);
        for (Index i = 0; i < loss(t).size(); ++i) own_fit.direction[i] = change[i] - drift;
        first += dot(now.v[t], own_fit.direction);
        bend += dot(move.v[t], own_fit.direction);
        descent += dot(own_fit.slopes, own_fit.direction);
      }
      const auto slope_at = [&](double step) {
        const simd::LineSums sums = joint.along(joint.own(now.fitted), step, context);
        return std::pair(first + step * bend - sums.pull, bend + sums.curvature);
      };
      // Under an indefinite kernel the value can fall for ever, so Newton's own step is taken.
      const double longest = is_separable() ? 1 : kLongestCoupledStep;
      const double step =
          bend < 0 ? 1 : find_root(slope_at, 1, 0, longest, kLineAccuracy * (descent - first), 1);
      for (Index a = 0; const Index t : joint.own(all)) {
        now.fitted[t].intercept -= step * drifts[a++];
        steps[t] = step;
      }
    });
    now.is_fresh = system().is_direct();
    for (const Index t : all) {
      now.is_fresh = now.is_fresh && steps[t] == 1 && length_of(now.v[t]) == 0;
      add_scaled(steps[t], move.v[t], now.v[t]);
      add_scaled(steps[t], move.outputs[t].values, now.outputs[t].values);
      now.outputs[t].errors = move.outputs[t].errors;
      now.outputs[t].least_form = move.outputs[t].least_form;
    }
    settle(now);
  }

  // Newton's step for each task on its own, from its residual over its curvature.
  std::vector<Vector> newton_steps(const Vector& weights, const std::vector<Vector>& bends,
                                   std::vector<Vector> sides) {
    for (Index s = 0; s < std::ssize(systems_); ++s) {
      if (prepared_[s] != std::pair(weights, bends[s])) systems_[s]->prepare(weights, bends[s]);
      prepared_[s] = {weights, bends[s]};
    }
    if (!is_coupled()) {
      system().solve(sides);
      return sides;
    }
    // The coefficients of a sample must keep their sum of 0.
    Vector mean(kept_.size());
    for (Index t = 0; t < n_tasks(); ++t) {
      std::vector<Vector> own{sides[t]};
      systems_[t]->solve(own);
      add_scaled(1 / real(n_tasks()), sides[t] = own[0], mean);
    }
    for (Vector& step : sides) add_scaled(-1, mean, step);
    return sides;
  }

  // Those steps miss what couples tasks or samples. Polak and Ribiere's conjugate directions make
  // up for it.
  void make_conjugate(Move& move, const Move& last, const std::vector<Vector>& residuals,
                      const std::vector<Vector>& earlier) const {
    double overlap = 0;
    for (Index t = 0; t < n_tasks(); ++t) {
      move.descent += dot(residuals[t], move.outputs[t].values);
      if (last.descent > 0) overlap += dot(earlier[t], move.outputs[t].values);
    }
    for (Index t = 0; t < n_tasks() && last.descent > 0 && move.descent > overlap; ++t) {
      const double share = (move.descent - overlap) / last.descent;
      add_scaled(share, last.v[t], move.v[t]);
      add_scaled(share, last.outputs[t].values, move.outputs[t].values);
    }
  }

  // Steps, until the gap seems to be within the share `goal` of the value.
  Status descend(const Vector& weights, double goal, bool timed, Index& steps_left, Iterates& now) {
    double least_gap = kInfinity;
    Move last;
    std::vector<Vector> earlier;
    for (Index idle = 0;; --steps_left) {
      std::vector<Vector> bends(systems_.size());
      for (Index s = 0; s < std::ssize(systems_); ++s) {
        bends[s] = loss(s).curvatures({}, now.fitted[s].slopes, context_);
        const double floor = kLeastCurvature * sum(bends[s]) / real(loss(s).size()) + 1e-200;
        for (double& bend : bends[s]) bend = std::max(bend, floor);
        if (loss(s).is_separable() || prepared_[s].first != weights) continue;
        Vector change = bends[s];
        add_scaled(-1, prepared_[s].second, change);
        if (length_of(change) < kStaleCurvature * sum(bends[s]) && idle == 0)
          bends[s] = prepared_[s].second;
      }
      std::vector<Vector> residuals(n_tasks(), Vector(kept_.size()));
      std::vector<Vector> sides = residuals;
      double gap = 0;
      double value = 0;
      for (const JointLoss& joint : losses_) value += joint.value(joint.own(now.fitted), context_);
      for (Index t = 0; t < n_tasks(); ++t) {
        const Vector& own = bends[is_coupled() ? t : 0];
        for (Index i = 0; i < loss(t).size(); ++i)
          sides[t][i] = (residuals[t][i] = now.fitted[t].slopes[i] - now.v[t][i]) / own[i];
        gap += dot(sides[t], residuals[t]) / 2;
        value += dot(now.v[t], now.outputs[t].values) / 2;
      }
      idle = gap < least_gap ? 0 : idle + 1;
      least_gap = std::min(least_gap, gap);
      if (steps_left <= 0 || idle > kMostIdleSteps * (is_separable() ? 1 : kStepsPerCoupledStep) ||
          !std::isfinite(gap))
        return Status::stalled;
      if (gap <= goal * std::abs(value)) return Status::converged;
      if (timed && context_.out_of_time()) return Status::time_limit;
      Move move{newton_steps(weights, bends, std::move(sides)), {}};
      move.outputs = system().steering_outputs(weights, move.v);
      if (!is_separable()) make_conjugate(move, last, residuals, earlier);
      follow(move, now);
      last = std::move(move);
      earlier = std::move(residuals);
    }
  }

  TaskSolution assess(const Vector& weights, Iterates& now) {
    last_ = now.v;
    for (Index t = 0; t < n_tasks(); ++t)
      now.is_fresh = now.is_fresh && loss(t).clamped(last_[t]) == last_[t];
    if (!now.is_fresh || !is_separable()) {
      for (const JointLoss& joint : losses_) joint.make_feasible(joint.own(last_));
      now = {last_, system().outputs(weights, last_), std::move(now.fitted)};
      settle(now);
    }
    Cut cut = proved_cut(last_);
    // Steps that rounding has sent astray are dropped. That is no fault of the input.
    if (!std::isfinite(sum(cut.d))) {
      now = constant_models();
      cut = proved_cut(last_ = now.v);
    }
    std::vector<Vector> whole = std::exchange(cut.coefficients, last_);
    TaskSolution solution =
        solution_of(tasks_, weights, std::move(cut), now.outputs, now.fitted, context_);
    solution.cut.coefficients = std::move(whole);
    return solution;
  }

  Cut proved_cut(const std::vector<Vector>& vectors) const {
    Cut cut{0, system().forms(vectors), std::vector<Vector>(n_tasks())};
    Vector parts(n_tasks());
    context_.parallel_for(n_tasks(), 50 * real(n_tasks() * length_), [&](Index t) {
      cut.coefficients[t] = scatter(vectors[t], kept_, length_);
      parts[t] = loss(t).dual_value(vectors[t], imbalance_of(vectors[t]));
    });
    cut.s = exact_sum(parts);
    return cut;
  }

  Context& context_;
  Index length_;
  Indices kept_;  // The positions that have weight. All that follows is on those.
  std::vector<PosedTask> tasks_;
  std::vector<JointLoss> losses_;
  // One for all tasks, or one for each if they are coupled,
  std::vector<std::unique_ptr<RidgeSystem>> systems_;
  std::vector<std::pair<Vector, Vector>> prepared_;  // for these weights and curvatures.
  std::vector<Vector> last_;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_smooth(std::span<const Task> tasks, const Setting& setting) {
  return std::make_unique<SmoothProblem>(tasks, setting);
}

}  // namespace smkl::detail
