#include "search/subsample.hpp"

#include "search/path.hpp"

namespace smkl::detail {
namespace {

constexpr double kLeastOfClass = 500;  // The samples that each side of a task keeps.
constexpr double kSamplingGap = 2e-3;  // Sampling errs by more than that.
constexpr double kShareOfTime = 0.3;

// The chance of each sample to take part. Heavy samples get more, and so do rare classes,
// counts and events.
Vector chances_of(const std::vector<Task>& tasks, Index n_samples, double share, bool is_weighted) {
  Vector chances(n_samples, share);
  for (const Task& task : tasks) {
    const Indices samples = checked_samples(task, n_samples);
    const Vector weights = weights_of(task);
    const auto side = [&](Index i) {
      return (task.events.empty() ? task.targets : task.events)[i] > 0 ? 1 : 0;
    };
    std::array<double, 2> totals = {};
    std::array<double, 2> counts = {};
    std::array<bool, 2> is_new = {true, true};
    for (Index i = 0; i < std::ssize(samples); ++i) {
      totals[side(i)] += weights[i];
      ++counts[side(i)];
    }
    for (Index i = 0; i < std::ssize(samples); ++i) {
      const double wanted = std::max(is_weighted ? kLeastOfClass : 2, share * counts[side(i)] / 2);
      if (weights[i] == 0) continue;
      // The first of each side is certain, so that none is ever left empty.
      const double chance =
          std::exchange(is_new[side(i)], false) ? 1 : wanted * weights[i] / totals[side(i)];
      chances[samples[i]] = std::clamp(chance, chances[samples[i]], 1.0);
    }
  }
  return chances;
}

Task thinned(const Task& task, const Indices& kept, Values chances) {
  const Indices samples = checked_samples(task, std::ssize(chances));
  const Indices places =
      where(std::ssize(samples), [&](Index i) { return contains(kept, samples[i]); });
  Task part = part_of(task, places);
  part.weights = weights_of(part);
  part.samples = gather(samples, places);
  for (Index a = 0; a < std::ssize(places); ++a) {
    part.weights[a] /= chances[part.samples[a]];
    part.samples[a] = place_in(kept, part.samples[a]);
  }
  return part;
}

}  // namespace

Subsample::Subsample(const KernelView& view, const std::vector<Task>& tasks,
                     std::vector<MklOptions> grid, const Plan& plan, Context& context) {
  const Index n = view.n_samples();
  const bool has_own_rank = plan.subsample_rank == grid[0].rank;
  const Vector chances = chances_of(tasks, n, std::min(1.0, plan.subsample), plan.factors);
  // The luck is that of a truncated factor's candidates, so both levels get the same landmarks.
  const std::uint64_t seed = grid[0].rank == kUnlimited ? 0 : grid[0].seed;
  samples_ = where(n, [&](Index i) { return uniform_of(seed, view.ids[i]) < chances[i]; });
  std::vector<Task> parts;
  for (const Task& task : tasks) {
    parts.push_back(thinned(task, samples_, plan.factors ? chances : Vector(n, 1.0)));
    offsets_.push_back(kind_of(task.loss).make(task)->offset);
  }
  // Landmarks keep kernels of high rank quick, but only semidefinite ones can have them.
  const bool has_landmarks = plan.factors && !view.is_all_binned() &&
                             std::ranges::all_of(range(view.n_kernels()), [&](Index j) {
                               return view.facts(j).definiteness == Definiteness::semidefinite;
                             });
  const double seconds = context.seconds_left();
  const Stopwatch watch;
  for (MklOptions& options : grid) {
    options = {.C = options.C,
               .lambda = options.lambda * (plan.factors ? 1 : real(std::ssize(samples_)) / real(n)),

               .max_kernels = options.max_kernels,
               .tol = std::max(options.tol, kSamplingGap),
               .max_nodes = plan.factors ? kAutomatic : 1,
               .time_limit = kShareOfTime * options.time_limit,
               .start = options.start,
               .seed = seed,
               .path_time_limit = kShareOfTime * seconds,
               .required = options.required,
               .rank = has_landmarks ? plan.subsample_rank : kUnlimited,
               .proof_effort = 0,
               .groups = options.groups,
               .max_groups = options.max_groups};
  }
  KernelView part = view;
  part.ids = gather(view.ids, samples_);
  results_.resize(grid.size());
  const double cache = context.cache_doubles();
  solve_path(part, parts, grid, context, results_);
  context.spend_cache(context.cache_doubles() - cache);  // What that stored is gone.
  if (results_.back().status == Status::interrupted) throw Interrupted();
  is_truncated_ = has_own_rank && results_[0].rank_cut;
  context.start_clock(seconds - watch.seconds());
}

Vector Subsample::total_weights(Index n_kernels) const {
  Vector total(n_kernels);
  for (const MklResult& result : results_) add_scaled(1, result.weights, total);
  return total;
}

Vector Subsample::start(Oracle& oracle) const {
  if (results_.empty()) return {};
  const Index n = oracle.view().n_samples();
  std::vector<Vector> coefficients;
  for (const Task& task : oracle.tasks()) {
    const Machine& machine = results_[0].machines[coefficients.size()];
    const Vector all = scatter(machine.coefficients, gather(samples_, machine.support), n);
    coefficients.push_back(gather(all, checked_samples(task, n)));
  }
  oracle.suggest(results_[0].weights, coefficients);
  return results_[0].weights;
}

// A sum over samples has the w that its coefficients project to.
PointPointer Subsample::start(Index point, const FactorSet& factors, Context& context) const {
  if (results_.empty()) return {};
  const MklResult& result = results_[point];
  const Indices kernels = nonzeros(result.weights);
  const Factors whole = factors.get(kernels, context);
  if (whole.empty()) return {};
  Point found{.kernels = kernels, .state = {gather(result.weights, kernels), {}}};
  for (Index t = 0; t < std::ssize(offsets_); ++t) {
    MachineState& state = found.state.machines.emplace_back(MachineState{{}, -offsets_[t], {}});
    for (Index a = 0; a < std::ssize(kernels); ++a) {
      Machine machine =
          result.expansions.empty() ? result.machines[t] : result.expansions[a].machines[t];
      machine.support = gather(samples_, machine.support);
      if (a > 0) machine.intercept = 0;
      const double weight = result.expansions.empty() ? found.state.beta[a] : 1;
      MachineState part = state_of(machine, {whole[a]}, {&weight, 1}, context);
      state.w.push_back(std::move(part.w[0]));
      state.intercept += part.intercept;
    }
  }
  return std::make_shared<Point>(std::move(found));
}

}  // namespace smkl::detail
