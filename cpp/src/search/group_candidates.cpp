#include "search/group_candidates.hpp"

#include "search/tree.hpp"

namespace smkl::detail {
namespace {
// For the choice of kernels within chosen groups, unless the search has no limit.
constexpr Index kNodesWithinGroups = 500;
}  // namespace

bool GroupCandidates::has_factor(Index group) const {
  return std::ranges::all_of(grouping_.kernels_of({&group, 1}),
                             [&](Index j) { return relaxer_.has_factor(j); });
}

Job GroupCandidates::on_kernels(Job job) const {
  job.restriction = grouping_.relaxed(job.restriction);
  return job;
}

// The limit on kernels leaves a search of its own within a full choice of groups.
void GroupCandidates::choose_kernels(Job& job) {
  Greedy greedy(session_, relaxer_, [] { return true; });
  Tree tree(session_, relaxer_, greedy, job.bar);
  tree.add_solved(job);
  const Index most = session_.options.max_nodes == kUnlimited ? kUnlimited : kNodesWithinGroups;
  while (tree.nodes() < most && !session_.context().out_of_time() && tree.step(kUnlimited)) {
  }
  job.bound = std::max(job.bound, tree.lower_bound());
  job.objective = tree.is_complete() ? job.bound : kInfinity;
  if (!session_.leaders.empty()) job.model = session_.leaders.best().evaluation;
}

void GroupCandidates::take_back(Job& job, Job solved) {
  const Indices& allowed = solved.restriction.allowed();
  if (!job.restriction.is_leaf() && std::ranges::includes(solved.cut.kernels, allowed))
    solved.bound = std::max(solved.bound,
                            grouping_.bound(solved.cut, session_.options.lambda, job.restriction));
  if (solved.bound >= session_.cutoff(job.bar)) {
    cover_.add(grouping_.coarsened(solved.cut));
  } else if (job.restriction.is_leaf() && !solved.restriction.is_leaf() && !job.is_scout) {
    choose_kernels(solved);
  }
  own_cycles_ += 1e3 * real(std::ssize(allowed));
  solved.restriction = std::move(job.restriction);
  job = std::move(solved);
}

void GroupCandidates::solve_root(Job& root) {
  Job solved = on_kernels(root);
  relaxer_.solve_root(solved);
  take_back(root, std::move(solved));
}

void GroupCandidates::solve(std::span<Job> jobs) {
  std::vector<Job> solved;
  for (const Job& job : jobs) solved.push_back(on_kernels(job));
  relaxer_.solve(solved);
  for (Index a = 0; a < std::ssize(jobs); ++a) take_back(jobs[a], std::move(solved[a]));
}

std::optional<Restriction> GroupCandidates::narrow(const Restriction& restriction, double cutoff) {
  own_cycles_ += Cover::cycles_to_narrow(restriction);
  return cover_.narrow(restriction, cutoff - session_.least_ridge());
}

}  // namespace smkl::detail
