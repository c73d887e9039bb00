#include "search/rehearsal.hpp"

#include "machines/losses.hpp"
#include "search/path.hpp"

namespace smkl::detail {
namespace {

// It takes this share of the samples, but at least so many, and so many of each side of each task.
constexpr double kShareOfSamples = 1.0 / 16;
constexpr double kLeastSamples = 6000;
constexpr double kLeastOfSide = 500;
constexpr double kLargestUsefulShare = 0.5;
constexpr double kTol = 2e-3;  // Sampling errs by more than that.
constexpr double kShareOfTime = 0.3;
constexpr Index kLandmarks = 256;
// A choice among many kernels needs fewer landmarks than the model does.
constexpr Index kLandmarksToChoose = 96;
constexpr Index kManyToChooseFrom = 12;

// The chance of each sample to take part. Heavy samples and rare classes get more.
Vector chances_of(const std::vector<Task>& tasks, Index n_samples) {
  const double share = std::max(kShareOfSamples, kLeastSamples / real(n_samples));
  Vector chances(n_samples, share);
  for (const Task& task : tasks) {
    const Indices samples = checked_samples(task, n_samples);
    const Vector weights = weights_of(task);
    const auto side = [&](Index i) {
      return rules_of(task.loss).classifies && task.targets[i] > 0 ? 1 : 0;
    };
    std::array<double, 2> totals = {};
    std::array<double, 2> counts = {};
    for (Index i = 0; i < std::ssize(samples); ++i) {
      totals[side(i)] += weights[i];
      ++counts[side(i)];
    }
    for (Index i = 0; i < std::ssize(samples); ++i) {
      const double wanted = std::max(kLeastOfSide, share * counts[side(i)] / 2);
      if (weights[i] > 0)
        chances[samples[i]] =
            std::clamp(wanted * weights[i] / totals[side(i)], chances[samples[i]], 1.0);
    }
  }
  return chances;
}

Task thinned(const Task& task, const Indices& kept, Values chances) {
  const Indices samples = checked_samples(task, std::ssize(chances));
  const Vector weights = weights_of(task);
  Task part{{}, task.loss, task.epsilon};
  for (Index i = 0; i < std::ssize(samples); ++i) {
    const Index place = place_in(kept, samples[i]);
    if (place < 0) continue;
    part.targets.push_back(task.targets[i]);
    part.weights.push_back(weights[i] / chances[samples[i]]);
    part.samples.push_back(place);
  }
  return part;
}

}  // namespace

Rehearsal::Rehearsal(const KernelView& view, const std::vector<Task>& tasks,
                     std::vector<MklOptions> grid, Context& context) {
  const Index n = view.n_samples();
  const Index rank = grid[0].rank;
  const bool is_long = n > kLongestShortData;
  is_narrower_ =
      rank != kUnlimited && rank > 2 * kLandmarksToChoose &&
      view.n_kernels() >= kManyToChooseFrom && grid[0].max_nodes == kAutomatic &&
      !std::ranges::all_of(range(view.n_kernels()), [&](Index j) { return may_factor(view, j); });
  if (!(is_long || is_narrower_) || grid[0].proof_effort == 0 || grid[0].only_resume) return;
  const Vector chances = is_long ? chances_of(tasks, n) : Vector(n, 1.0);
  // The luck is that of a cut factor's candidates, so both levels get the same landmarks.
  const std::uint64_t seed = grid[0].rank == kUnlimited ? 0 : grid[0].seed;
  samples_ = where(n, [&](Index i) { return uniform_of(seed, view.ids[i]) < chances[i]; });
  if (!is_narrower_ && real(std::ssize(samples_)) > kLargestUsefulShare * real(n)) return;
  std::vector<Task> parts;
  for (const Task& task : tasks) {
    parts.push_back(thinned(task, samples_, chances));
    offsets_.push_back(box_loss_of(task).offset);
  }
  const double seconds = context.seconds_left();
  const Stopwatch watch;
  for (MklOptions& options : grid) {
    options = {.C = options.C,
               .lambda = options.lambda,
               .max_kernels = options.max_kernels,
               .tol = std::max(options.tol, kTol),
               .time_limit = kShareOfTime * options.time_limit,
               .start = options.start,
               .seed = seed,
               .path_time_limit = kShareOfTime * seconds,
               .required = options.required,
               .rank = is_narrower_         ? kLandmarksToChoose
                       : rank == kUnlimited ? kLandmarks
                                            : rank,
               .proof_effort = 0,
               .groups = options.groups,
               .max_groups = options.max_groups};
  }
  KernelView part = view;
  part.ids = gather(view.ids, samples_);
  results_.resize(grid.size());
  solve_path(part, parts, grid, context, results_);
  if (results_.back().status == Status::interrupted) throw Interrupted();
  context.start_clock(seconds - watch.seconds());
}

Indices Rehearsal::chosen_kernels() const {
  Indices chosen;
  for (const MklResult& result : results_) {
    for (const Expansion& expansion : result.expansions) chosen.push_back(expansion.kernel);
  }
  return distinct(chosen);
}

// A sum over samples has the w that its coefficients project to.
PointPointer Rehearsal::start(Index point, const FactorSet& factors, Context& context) const {
  if (results_.empty()) return {};
  const MklResult& result = results_[point];
  const Indices kernels = nonzeros(result.weights);
  const Factors whole = factors.get(kernels, context);
  if (whole.empty()) return {};
  Point found{.kernels = kernels, .state = {gather(result.weights, kernels), {}}, .is_close = true};
  for (Index t = 0; t < std::ssize(offsets_); ++t) {
    MachineState& state = found.state.machines.emplace_back();
    state.intercept = result.expansions[0].machines[t].intercept - offsets_[t];
    for (Index a = 0; a < std::ssize(kernels); ++a) {
      const Machine& machine = result.expansions[a].machines[t];
      const Vector& mean = whole[a]->table().mean();
      Vector& w = state.weights.emplace_back(mean.size());
      whole[a]->project({gather(samples_, machine.support), machine.coefficients}, w.data(),
                        context);
      add_scaled(sum(machine.coefficients), mean, w);
      state.intercept += dot(mean, w);
    }
  }
  return std::make_shared<Point>(std::move(found));
}

}  // namespace smkl::detail
