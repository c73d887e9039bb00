#include "machines/smooth_problem.hpp"

#include "linalg/root.hpp"
#include "machines/ridge_system.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// The Hessian in the kernel weights only steers, so this many random mixtures of the tasks will do.
constexpr Index kMostMixtures = 4;
constexpr Index kMostNewtonSteps = 60;
// Steps go on until the gap is this share of the wanted one, as the last few are cheap and make the
// model far more accurate.
constexpr double kShareOfWantedGap = 0.01;
// Of the mean curvature. The linear systems divide by each sample's own.
constexpr double kLeastCurvature = 1e-8;

// One task's model: the coefficients v, the outputs Kv, and the best intercept for those.
struct Iterate {
  Vector v;
  TrainingOutputs outputs;
  double intercept;
  AlignedVector slopes = {};  // Of the loss there. At the solution they equal v.
  bool is_fresh = true;       // Whether the outputs were computed from v, and not added up.

  AlignedVector padded_outputs() const {
    AlignedVector f(round_up(std::ssize(v), simd::kPad));
    for (Index i = 0; i < std::ssize(v); ++i) f[i] = outputs.values[i] + intercept;
    return f;
  }
};

class SmoothProblem final : public InnerProblem {
 public:
  SmoothProblem(std::span<const Task> tasks, const Setting& setting)
      : context_(setting.context),
        length_(std::ssize(tasks[0].targets)),
        kept_(nonzeros(weights_of(tasks[0]))) {
    for (const Task& task : tasks) {
      if (!tasks_.empty() && !(loss(0).is_quadratic() && share_samples(task, tasks[0]))) break;
      const Indices samples = checked_samples(task, setting.view.n_samples());
      tasks_.emplace_back(Task{gather(task.targets, kept_), task.loss, 0,
                               gather(weights_of(task), kept_), gather(samples, kept_)},
                          setting.view.n_samples(), setting.C);
    }
    system_ = (setting.factors.empty() ? ridge_on_kernels : ridge_on_factors)(setting, samples());
  }

  Index n_tasks() const override { return std::ssize(tasks_); }

  void set_cost(double C) override {
    for (PosedTask& task : tasks_) task.loss->set_cost(C);
  }

  void suggest(const Vector& /*weights*/, Coefficients coefficients) override {
    last_ = on_kept(coefficients);
  }

  TaskSolution solve(const Vector& weights, Accuracy accuracy) override {
    std::vector<Iterate> iterates(n_tasks());
    each_task([&](Index t, Context& context) {
      const Vector zeros(kept_.size());
      settle(t, iterates[t] = {zeros, {zeros, zeros}, loss(t).constant}, context);
    });
    if (!last_.empty() && !(loss(0).is_quadratic() && system_->is_direct()))
      move_towards(last_, weights, iterates);
    const double wanted = std::min(accuracy.relative_gap, accuracy.tol);
    TaskSolution solution;
    Index steps_left = kMostNewtonSteps;
    // Bringing the coefficients into their boxes can reopen the gap, and then it takes more steps.
    for (double goal = kShareOfWantedGap * wanted;; goal *= kShareOfWantedGap, --steps_left) {
      const Status status = descend(weights, goal, accuracy.timed, steps_left, iterates);
      solution = assess(weights, iterates);
      const double dual = solution.cut.at(weights);
      if (solution.primal - dual - solution.rounding <= wanted * std::abs(dual)) break;
      solution.status = status;
      if (status != Status::converged) break;
    }
    require(std::isfinite(constant_value()), "the objective overflows; rescale the targets or C");
    std::vector<const LossFunction*> losses;
    for (const PosedTask& task : tasks_) losses.push_back(task.loss.get());
    prefer_constant(losses, solution);
    return solution;
  }

  Cut cut_of(Coefficients coefficients) const override {
    std::vector<Vector> feasible = on_kept(coefficients);
    for (Index t = 0; t < n_tasks(); ++t) feasible[t] = loss(t).clamped(std::move(feasible[t]));
    return proved_cut(feasible);
  }

  // The Hessian sums (K_j v)' P (K_k v) over the tasks, with the P of the last step.
  void add_curvature(IndexSpan kernels, Curvature& hessian) override {
    if (curvatures_.empty()) return;
    const Index count = std::min(n_tasks(), kMostMixtures);
    const Index size = std::ssize(kernels);
    Vector total(size * size);
    for (Index m = 0; m < count; ++m) {
      Vector mixture(kept_.size());
      for (Index t = m; t < n_tasks(); t += count)
        add_scaled(uniform_of(0, t) < 0.5 ? -1 : 1, last_[t], mixture);
      const std::vector<Vector> sides = system_->products(kernels, mixture);
      std::vector<Vector> solved = sides;
      system_->estimate(solved);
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
      const Vector own = defect_on(samples(), defect);
      double total = 0;
      for (Index t = 0; t < n_tasks(); ++t)
        total +=
            loss(t).primal_value(vectors[t], outputs[t], constants[t].value - loss(t).offset, own);
      return total;
    };
  }

 private:
  const LossFunction& loss(Index task) const { return *tasks_[task].loss; }
  const Indices& samples() const { return tasks_[0].samples; }

  double constant_value() const {
    double total = 0;
    for (const PosedTask& task : tasks_) total += task.loss->constant_value();
    return total;
  }

  void each_task(const std::function<void(Index, Context&)>& body) const {
    context_.parallel_jobs(n_tasks(), 50 * real(n_tasks() * length_), body);
  }

  std::vector<Vector> on_kept(Coefficients coefficients) const {
    std::vector<Vector> vectors;
    for (const Vector& v : coefficients) vectors.push_back(gather(v, kept_));
    return vectors;
  }

  // Finds the intercept and the slopes.
  void settle(Index t, Iterate& iterate, Context& context) const {
    const AlignedVector f = iterate.padded_outputs();
    iterate.slopes.resize(f.size());
    const double tolerance = real(loss(t).size()) * kRoundoff * loss(t).constant_value() /
                             (loss(t).unit > 0 ? loss(t).unit : 1);
    iterate.intercept += intercept_step(loss(t), {}, f, tolerance, iterate.slopes, context);
  }

  // As far as the primal value falls. Along the way, the intercept offsets the outputs' mean
  // change.
  void move_towards(const std::vector<Vector>& targets, Values weights,
                    std::vector<Iterate>& iterates) const {
    std::vector<Vector> moves = targets;
    for (Index t = 0; t < n_tasks(); ++t) add_scaled(-1, iterates[t].v, moves[t]);
    std::vector<TrainingOutputs> changes = system_->steering_outputs(weights, moves);
    each_task([&](Index t, Context& context) {
      Iterate& now = iterates[t];
      const AlignedVector f = now.padded_outputs();
      const Vector bends = loss(t).curvatures({}, now.slopes);
      AlignedVector direction(f.size());
      std::ranges::copy(changes[t].values, direction.begin());
      const double drift = sum(bends) > 0 ? dot(bends, direction) / sum(bends) : 0;
      for (Index i = 0; i < loss(t).size(); ++i) direction[i] -= drift;
      const double first = dot(now.v, direction);
      const double bend = dot(targets[t], direction) - first;
      const auto slope_at = [&](double step) {
        const simd::LineSums sums =
            loss(t).slopes({}, {f.data(), direction.data(), step}, now.slopes.data(), context);
        return std::pair(first + step * bend - sums.pull, bend + sums.curvature);
      };
      // Under an indefinite kernel the value can fall for ever, so Newton's own step is taken.
      const double descent = dot(now.slopes, direction) - first;
      const double step = bend < 0 ? 1 : find_root(slope_at, 1, 0, 1, kLineAccuracy * descent, 1);
      now.is_fresh = step == 1 && length_of(now.v) == 0 && system_->is_direct();
      now.v = blend(std::move(now.v), targets[t], step);
      add_scaled(step, changes[t].values, now.outputs.values);
      now.outputs = {std::move(now.outputs.values), std::move(changes[t].errors),
                     changes[t].least_form};
      now.intercept -= step * drift;
      settle(t, now, context);
    });
  }

  // Newton's steps, until the gap seems to be within the share `goal` of the value.
  Status descend(const Vector& weights, double goal, bool timed, Index& steps_left,
                 std::vector<Iterate>& iterates) {
    double least_gap = kInfinity;
    for (Index idle = 0;; --steps_left) {
      Vector bends = loss(0).curvatures({}, iterates[0].slopes);
      const double floor = kLeastCurvature * sum(bends) / real(loss(0).size()) + 1e-200;
      for (double& bend : bends) bend = std::max(bend, floor);
      std::vector<Vector> targets(n_tasks(), Vector(kept_.size()));
      double gap = 0;
      double value = 0;
      for (Index t = 0; t < n_tasks(); ++t) {
        const Iterate& now = iterates[t];
        for (Index i = 0; i < loss(t).size(); ++i) {
          targets[t][i] = (now.slopes[i] - now.v[i]) / bends[i];
          gap += bends[i] * square(targets[t][i]) / 2;
        }
        value += dot(now.v, now.outputs.values) / 2 + loss(t).value(now.padded_outputs(), context_);
      }
      idle = gap < least_gap ? 0 : idle + 1;
      least_gap = std::min(least_gap, gap);
      if (steps_left <= 0 || idle > 3 || !std::isfinite(gap)) return Status::stalled;
      if (gap <= goal * std::abs(value)) return Status::converged;
      if (timed && context_.out_of_time()) return Status::time_limit;
      if (weights != prepared_weights_ || bends != curvatures_) system_->prepare(weights, bends);
      prepared_weights_ = weights;
      curvatures_ = std::move(bends);
      system_->solve(targets);
      for (Index t = 0; t < n_tasks(); ++t) add_scaled(1, iterates[t].v, targets[t]);
      move_towards(targets, weights, iterates);
    }
  }

  TaskSolution assess(const Vector& weights, std::vector<Iterate>& iterates) {
    last_.clear();
    bool is_fresh = true;
    for (Index t = 0; t < n_tasks(); ++t) {
      Vector& v = last_.emplace_back(loss(t).clamped(iterates[t].v));
      if (iterates[t].is_fresh && v == iterates[t].v) continue;
      balance(v);
      is_fresh = false;
    }
    std::vector<TrainingOutputs> recomputed =
        is_fresh ? std::vector<TrainingOutputs>() : system_->outputs(weights, last_);
    TaskSolution solution{proved_cut(last_), std::vector<Intercept>(n_tasks())};
    Vector primals(n_tasks());
    Vector as_computed(n_tasks());
    each_task([&](Index t, Context& context) {
      if (!is_fresh) {
        iterates[t] = {last_[t], std::move(recomputed[t]), iterates[t].intercept};
        settle(t, iterates[t], context);
      }
      const TrainingOutputs& outputs = iterates[t].outputs;
      solution.intercepts[t] = {loss(t).offset + iterates[t].intercept};
      primals[t] = loss(t).primal_value(last_[t], outputs, iterates[t].intercept, {});
      as_computed[t] =
          without_allowances(loss(t), last_[t], outputs, iterates[t].intercept, context);
    });
    solution.primal = exact_sum(primals);
    solution.rounding =
        std::max(0.0, solution.primal + dot(weights, solution.cut.d) / 2 - sum(as_computed));
    return solution;
  }

  Cut proved_cut(const std::vector<Vector>& vectors) const {
    Cut cut{0, system_->forms(vectors), std::vector<Vector>(n_tasks())};
    Vector parts(n_tasks());
    each_task([&](Index t, Context& /*context*/) {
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
  std::unique_ptr<RidgeSystem> system_;
  Vector prepared_weights_;  // What the system was last prepared for,
  Vector curvatures_;        // with these.
  std::vector<Vector> last_;
};

}  // namespace

std::unique_ptr<InnerProblem> pose_smooth(std::span<const Task> tasks, const Setting& setting) {
  return std::make_unique<SmoothProblem>(tasks, setting);
}

}  // namespace smkl::detail
