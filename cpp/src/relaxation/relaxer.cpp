#include "relaxation/relaxer.hpp"

#include "relaxation/apart.hpp"
#include "relaxation/witness.hpp"
#include "relaxation/working_set.hpp"

namespace smkl::detail {
namespace {

// Among so few kernels, a cut that closed a node is worth pricing on all, to close others too.
constexpr Index kMostToPriceAlways = 200;

// Up to these sizes, each thread takes whole jobs. Beyond them, the threads share one.
constexpr Index kLongestForNewtonJobs = 50'000;
constexpr Index kLongestForSmoJobs = 1500;
constexpr Index kMostRemembered = 2000;
}  // namespace

Relaxer::Relaxer(Session& session)
    : session_(session),
      factors_(has_box_losses(session.oracle.tasks()) ? session.factors() : nullptr),
      pricer_(session, factors_, tasks_),
      cover_(session.n_kernels()) {
  for (const Task& task : session.oracle.tasks()) {
    if (factors_)
      tasks_.emplace_back(task, session.oracle.view().n_samples(), session.oracle.cost());
  }
}

void Relaxer::begin() {
  if (session_.options.C < cost_) cover_.clear();
  cost_ = session_.options.C;
  for (FactoredTask& task : tasks_) task.set_cost(cost_);
  fitted_.clear();
  shared_root_ = {};
  factored_root_.reset();
  cycles_ = 0;
}

void Relaxer::solve_root(Job& root) {
  root.aim = Aim::value;
  if (factors_) {
    solve_on_working_sets(root, {session_.options.lambda, session_.cutoff(), session_.options.tol},
                          *factors_, tasks_, pricer_, session_.context());
    session_.solves_elsewhere += root.solves;
    cycles_ += root.cycles;
    cover_.add(root.cut);
    factored_root_ = root;
  } else {
    root.shared = true;
    const Vector& hint = session_.options.start;
    try {
      solve_shared(root, hint.empty() ? session_.last_root : WarmStart{hint, {}}, shared_root_);
    } catch (const Interrupted&) {
      root.bound = shared_root_.bound.value;
      throw;
    }
    session_.last_root = shared_root_.point;
  }
  if (root.restriction.is_leaf()) finish_leaf(root);
}

Witness Relaxer::witness() {
  if (!factors_) return witness_of(session_, shared_root_.bound);
  if (factors_->is_cut()) return {};
  if (factored_root_)
    return witness_of(session_, pricer_, factored_root_->cut, factored_root_->coefficients);
  const std::vector<Vector>& best = session_.leaders.best().evaluation.cut->coefficients;
  const Prices prices = pricer_.price(best, range(session_.n_kernels()), session_.context());
  return witness_of(session_, pricer_, prices.cut, best);
}

void Relaxer::solve_shared(Job& job, const WarmStart& start, NodeSolution& solution) {
  const Index before = session_.solves();
  solution.bound.value = job.bound;
  solve_node(session_, job.restriction, start, job.aim, solution);
  take_solution(job, solution, range(session_.n_kernels()));
  job.model = solution.best;
  job.cycles += real(session_.solves() - before) *
                cycles_per_solve(session_.oracle.tasks(), session_.n_kernels());
}

void Relaxer::solve_alone(Job& job, Context& context) const {
  const Indices& allowed = job.restriction.allowed();
  const double to_beat = job.is_scout ? kInfinity : bar_of(job);
  const Goal goal{session_.options.lambda, session_.cutoff_for(to_beat),
                  job.is_scout ? kScoutTol : session_.options.tol};
  const bool factored = factors_ && factors_->has_all(allowed);
  if (factored && std::ssize(allowed) > kLargestWorkingSet)
    return solve_on_working_sets(job, goal, *factors_, tasks_, pricer_, context);
  const Factors factors = factored ? factors_->get(allowed, context) : Factors();
  if (factors.empty())
    return solve_apart(job, session_, session_.oracle.factors_of(allowed), to_beat, context);
  solve_on_factors(job, allowed, factors, tasks_, goal, context);
  if (job.bound < session_.cutoff(job.bar) || session_.n_kernels() > kMostToPriceAlways) return;
  const Indices kept = where(session_.n_kernels(), [&](Index j) { return factors_->is_kept(j); });
  job.cut = pricer_.price(job.coefficients, kept, context).cut;
  job.cycles += pricer_.cycles(kept);
}

// A solve on coarse factors gives no model, so a leaf that may lead is solved again, exactly.
void Relaxer::solve_exactly(Job& job) {
  const Indices& kernels = job.restriction.allowed();
  const auto open = [&] { return job.bound < session_.cutoff(std::min(job.bar, job.objective)); };
  const auto attempt = [&](const Factors& factors) {
    if (!open() || (session_.context().out_of_time() && !session_.leaders.empty())) return;
    Job exact{job.restriction, job.point};
    solve_apart(exact, session_, factors, session_.leaders.bar(), session_.context());
    job.bound = std::max(job.bound, exact.bound);
    const double objective =
        exact.model.cut ? session_.leader_of(exact.model).objective : kInfinity;
    if (objective < job.objective)
      std::tie(job.model, job.objective) = std::pair(exact.model, objective);
    session_.solves_elsewhere += exact.solves;
    cycles_ += exact.cycles;
  };
  if (!open() || !(factors_->has_all(kernels) || job.aim == Aim::value)) return;
  const Factors fine = factors_->get_fine(kernels, session_.context());
  if (!fine.empty()) attempt(fine);
  const bool affordable = session_.oracle.view().n_samples() <= kLongestShortData;
  if (fine.empty() || (affordable && !factors_->on_landmarks())) attempt({});
}

void Relaxer::finish_leaf(Job& job) {
  const Indices& kernels = job.restriction.allowed();
  if (factors_ && factors_->on_landmarks()) {
    if (job.value < bar_of(job) && job.point->kernels == kernels)
      job.model = model_on_factors(job, factors_->get_fine(kernels, session_.context()), tasks_,
                                   session_.n_kernels(), session_.options.lambda);
    if (job.model.cut) job.objective = job.value;
    if (!factors_->is_cut() && session_.options.proof_effort > 0) solve_exactly(job);
  } else if (factors_ && !job.model.cut) {
    solve_exactly(job);
  }
  if (!job.model.cut) return;
  job.objective = session_.leader_of(job.model).objective;
  session_.leaders.rank(session_.leader_of(job.model));
  if (std::ssize(fitted_) >= kMostRemembered) fitted_.clear();
  fitted_[kernels] = {job.bound, job.objective};
}

void Relaxer::solve(std::span<Job> jobs) {
  Indices side_by_side;
  double cycles = 0;
  const Index n = session_.oracle.view().n_samples();
  for (Index a = 0; a < std::ssize(jobs); ++a) {
    Job& job = jobs[a];
    const Indices& allowed = job.restriction.allowed();
    const auto known =
        job.restriction.is_leaf() && !job.is_scout ? fitted_.find(allowed) : fitted_.end();
    if (known != fitted_.end()) {
      job.bound = std::max(job.bound, known->second.first);
      job.value = job.objective = known->second.second;
    } else if (job.shared) {
      NodeSolution solution;
      solve_shared(job,
                   job.start ? WarmStart{weights_at(*job.start), job.start->model} : WarmStart(),
                   solution);
    } else if (jobs.size() == 1 ||
               n > (factors_ && factors_->has_all(allowed) ? kLongestForNewtonJobs
                                                           : kLongestForSmoJobs)) {
      solve_alone(job, session_.context());
    } else {
      side_by_side.push_back(a);
      cycles += 2e5 + 300 * real(n * std::ssize(allowed));
    }
  }
  // The largest go first, so that the threads end together.
  std::stable_sort(side_by_side.begin(), side_by_side.end(), [&](Index a, Index b) {
    return jobs[a].restriction.allowed().size() > jobs[b].restriction.allowed().size();
  });
  session_.context().parallel_jobs(std::ssize(side_by_side), cycles, [&](Index item, Context& own) {
    solve_alone(jobs[side_by_side[item]], own);
  });

  Indices order = range(std::ssize(jobs));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return jobs[a].value < jobs[b].value; });
  for (const Index a : order) {
    Job& job = jobs[a];
    if (!job.point) continue;
    session_.solves_elsewhere += job.solves;
    cycles_ += job.cycles;
    if (job.bound >= session_.cutoff(job.bar)) cover_.add(job.cut);
    if (job.restriction.is_leaf() && !job.is_scout) finish_leaf(job);
  }
}

std::optional<Restriction> Relaxer::narrow(const Restriction& restriction, double cutoff) {
  cycles_ += Cover::cycles_to_narrow(restriction);
  return cover_.narrow(restriction, cutoff - session_.least_ridge());
}

Vector Relaxer::gains(const Job* job) {
  std::vector<Vector> coefficients;
  if (job != nullptr) coefficients = job->coefficients;
  if (coefficients.empty()) {
    for (const Task& task : session_.oracle.tasks())
      coefficients.push_back(rules_of(task.loss).constant_coefficients(task, cost_));
  }
  const Indices all = range(session_.n_kernels());
  Prices prices = pricer_.price(coefficients, all, session_.context());
  cycles_ += pricer_.cycles(all);
  cover_.add(std::move(prices.cut));
  return prices.gains;
}

}  // namespace smkl::detail
