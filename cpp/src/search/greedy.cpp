#include "search/greedy.hpp"

namespace smkl::detail {
namespace {

// The supports kept at each size, and the kernels tried on each. Fits by SMO afford fewer.
constexpr Index kBeam = 3;
constexpr Index kBeamForSmo = 1;
// More kernels than samples, on short data, make for many near ties, and cheap fits.
constexpr Index kWideBeam = 8;
constexpr Index kShortData = 200;
constexpr Index kCandidates = 6;
constexpr Index kCandidatesForSmo = 4;
constexpr double kShareKept = 0.7;  // In each round of elimination.
constexpr Index kMostRemembered = 20'000;

Indices plus(Indices support, Index kernel) {
  support.push_back(kernel);
  return sorted(std::move(support));
}

}  // namespace

Job Greedy::scout(const Indices& support, const PointPointer& start) {
  return {.restriction = Restriction::only(support), .start = start, .is_scout = true};
}

// The parent's support with each of the most promising kernels.
std::vector<Indices> Greedy::extensions(const Job& parent, Index count) {
  const Indices& support = parent.restriction.allowed();
  const Vector gains = candidates_.gains(&parent);
  const Indices others = difference(candidates_.root().rest(), support);
  const Indices factored = filtered(others, [&](Index j) { return candidates_.has_factor(j); });
  const Indices plain = difference(others, factored);
  std::vector<Indices> found;
  for (const Index j : top(gains, factored, count)) found.push_back(plus(support, j));
  for (const Index j : top(gains, plain, factored.empty() ? count : 1))
    found.push_back(plus(support, j));
  return found;
}

void Greedy::run_fits(std::vector<Job> jobs) {
  if (std::ssize(tried_) > kMostRemembered) tried_.clear();
  std::erase_if(jobs,
                [&](const Job& job) { return !tried_.insert(job.restriction.allowed()).second; });
  const double before = session_.objective();
  candidates_.solve(jobs);
  for (const Job& job : jobs) {
    if (session_.objective() < before && job.model.cut == session_.leaders.best().evaluation.cut)
      best_point_ = job.point;
  }
}

void Greedy::fit(const std::vector<Indices>& supports, const PointPointer& start, bool shared) {
  std::vector<Job> jobs;
  jobs.reserve(supports.size());
  for (const Indices& support : supports)
    jobs.push_back({.restriction = Restriction::only(support), .start = start, .shared = shared});
  run_fits(std::move(jobs));
}

void Greedy::select_forward() {
  const Restriction& root = candidates_.root();
  const Index n = session_.oracle.view().n_samples();
  const bool wide = n <= kShortData && candidates_.size() > n;
  const Index width = wide ? kWideBeam : candidates_.uses_factors() ? kBeam : kBeamForSmo;
  const Index count = candidates_.uses_factors() ? kCandidates : kCandidatesForSmo;
  std::vector<Job> beam{scout(root.certain(), {})};
  if (!root.certain().empty()) candidates_.solve(beam);
  for (Index size = 1; size <= root.slots(); ++size) {
    const bool last = size == root.slots();
    std::vector<Job> next;
    std::set<Indices> seen;
    for (const Job& parent : beam) {
      for (const Indices& support :
           extensions(parent, size == 1 ? std::max(count, 2 * width) : count)) {
        if (seen.insert(support).second)
          next.push_back(last ? Job{Restriction::only(support), parent.point}
                              : scout(support, parent.point));
      }
      // The best parent's children go first, and set the bar for the others.
      if (last) run_fits(std::exchange(next, {}));
      if (!on_step_()) break;
    }
    if (last) return;
    candidates_.solve(next);
    std::stable_sort(next.begin(), next.end(),
                     [](const Job& a, const Job& b) { return a.value < b.value; });
    next.erase(next.begin() + std::min(width, std::ssize(next)), next.end());
    beam = std::move(next);
    if (on_step_()) continue;
    const Vector gains = candidates_.gains(beam.data());
    Indices support = beam[0].restriction.allowed();
    for (const Index j : top(gains, difference(root.rest(), support), root.slots() - size))
      support.push_back(j);
    return fit({support}, beam[0].point);
  }
}

void Greedy::eliminate(const PointPointer& relaxed) {
  const Restriction& root = candidates_.root();
  if (!relaxed) return;
  PointPointer point = relaxed;
  for (auto size =
           Index(kShareKept * real(std::min(std::ssize(nonzeros(candidates_.weights_at(*point))),
                                            6 * root.slots())));
       size > root.slots() && on_step_(); size = Index(kShareKept * real(size))) {
    const Restriction wider(candidates_.size(), size, root.certain());
    Job job = scout(wider.best_support(candidates_.weights_at(*point)), point);
    candidates_.solve({&job, 1});
    point = job.point;
  }
  fit({root.best_support(candidates_.weights_at(*point))}, point);
}

void Greedy::swap() {
  const Restriction& root = candidates_.root();
  for (double before = kInfinity;
       session_.objective() < session_.cutoff_for(before) && on_step_();) {
    before = session_.objective();
    const Indices support = sorted(
        root.best_support(candidates_.weights_of(session_.leaders.best().evaluation.weights)));
    std::vector<Job> shortened;
    for (const Index j : difference(support, root.certain())) {
      if (support.size() > 1) shortened.push_back(scout(difference(support, {&j, 1}), best_point_));
    }
    candidates_.solve(shortened);
    std::vector<Job> jobs;
    for (const Job& parent : shortened) {
      for (const Indices& other :
           extensions(parent, 1 + (candidates_.uses_factors() ? kCandidates : kCandidatesForSmo))) {
        if (other != support) jobs.push_back({Restriction::only(other), parent.point});
      }
      if (!candidates_.uses_factors()) run_fits(std::exchange(jobs, {}));
      if (!on_step_()) return;
    }
    run_fits(std::move(jobs));
  }
}

}  // namespace smkl::detail
