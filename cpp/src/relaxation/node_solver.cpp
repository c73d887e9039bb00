// Newton steps do the work where SVM(beta) is smooth. Where one fails, a line search and then
// cutting planes take over, and they converge whatever the kernels are.
#include "relaxation/node_solver.hpp"

#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

// When to give up on a node: after so many evaluations in all, in a row that keep the gap above
// kIdleGap of what it was, or that do not converge.
constexpr Index kMaxEvaluations = 200;
constexpr Index kMaxIdleEvaluations = 20;
constexpr Index kMaxTroubledSolves = 4;
constexpr double kIdleGap = 0.99;
// Among more kernels than this, a rough solve picks the ones to start from, unless the
// penalty spreads the weights that widely anyway.
constexpr Index kWidestStart = 24;
constexpr double kRoughTol = 0.1;

// A node is solved to this share of tol, and each SVM to at most a third of tol.
constexpr double kShareOfTol = 0.9;
// Far from the minimum an SVM gets the node's gap squared, but at most these: the share of that
// gap, and its own gap. Coarser solves are quicker, and steer worse.
constexpr double kShareOfGap = 0.1;
constexpr double kCoarsestGap = 0.03;
constexpr double kLevelWithin = 0.01;  // Of tol. Values this close count as equal.
// A node that must branch is solved until its gap is this share of its distance from the cutoff.
// More work gives the children a better bound, and a better kernel to branch on.
constexpr double kGapBeforeBranching = 0.5;
// The pool costs a master problem, so it is asked only if the gap kept this share of its size.
constexpr double kSlowProgress = 0.3;
// Newton's method gives way if it keeps this share of the gap, and gains less than that share.
constexpr double kCrawlingGap = 0.7;
constexpr double kCrawlingGain = 0.01;
// The damping after a first rejected step, and its factors after later and after accepted ones.
constexpr double kFirstDamping = 0.5;
constexpr double kDampingGrowth = 3;
constexpr double kDampingDecay = 0.25;
// Backtracking keeps this share of the step from either end, so that it makes progress.
constexpr double kBacktrackMargin = 0.1;
constexpr Index kMaxBacktracks = 3;
// Cutting planes go this share of the way to their minimiser, which keeps them from zigzagging.
constexpr double kCuttingStep = 0.3;
constexpr double kNegligibleWeight = 1e-7;

enum class Move { start, newton, backtrack, cutting_plane };

class NodeSolver {
 public:
  NodeSolver(Session& session, const Restriction& restriction, Aim aim, NodeSolution& solution)
      : session_(session),
        restriction_(restriction),
        lambda_(session.options.lambda),
        tol_(session.options.tol),
        aim_(aim),
        solution_(solution) {}

  void run(const WarmStart& start) {
    session_.context().poll();
    trial_ = first_trial(start);
    solution_.point = {trial_, start.model};
    if (!session_.pool.empty()) consult_pool();
    Index idle = 0;
    Index troubled = 0;
    for (Index count = 0; !finished(); ++count) {
      if (count > 0) solution_.status = reason_to_stop(count, idle, troubled);
      if (solution_.status != Status::converged) return;
      const double gap_before = upper_ - solution_.bound.value;
      const Evaluation latest = evaluate();
      const bool accepted = absorb(latest);
      if (latest.status != Status::converged) ++troubled;
      if (finished()) break;
      if (!accepted || gap() > kSlowProgress * last_gap_) consult_pool();
      if (finished()) break;
      idle = upper_ - solution_.bound.value < kIdleGap * gap_before ? 0 : idle + 1;
      plan(latest, accepted);
    }
  }

 private:
  double penalty(Values weights) const { return penalty_of(lambda_, restriction_, weights); }
  double gap() const { return solution_.value - solution_.bound.value; }

  Status reason_to_stop(Index count, Index idle, Index troubled) const {
    if (session_.context().out_of_time()) return Status::time_limit;
    if (idle >= kMaxIdleEvaluations || troubled >= kMaxTroubledSolves) return Status::stalled;
    return count >= kMaxEvaluations ? Status::max_iter : Status::converged;
  }

  bool finished() const {
    const double bound = solution_.bound.value;
    const double cutoff = session_.cutoff();
    const bool deciding = aim_ == Aim::decision;
    if (bound >= cutoff && (deciding || session_.objective() - bound <= tol_ * std::abs(bound)))
      return true;
    if (upper_ == kInfinity) return false;
    if (upper_ - bound <= kShareOfTol * tol_ * std::abs(upper_)) return true;
    const bool unprunable =
        cutoff < kInfinity && gap() < kGapBeforeBranching * (cutoff - solution_.value);
    return deciding && unprunable && !restriction_.is_leaf() &&
           !session_.is_sparse(solution_.point.weights);
  }

  Vector even_weights(const Indices& kernels) const {
    const Indices sound = session_.oracle.view().usable(kernels);
    return scatter(Vector(sound.size(), 1 / real(std::ssize(sound))), sound, session_.n_kernels());
  }

  Vector first_trial(const WarmStart& start) {
    if (start.model) {
      Vector predicted = start.model->minimizer(lambda_, restriction_, 0);
      if (!predicted.empty()) return predicted;
    }
    Vector weights = start.weights;
    for (Index j = 0; j < std::ssize(weights); ++j) weights[j] *= restriction_.allows(j) ? 1 : 0;
    if (sum(weights) > 0) {
      scale(weights, 1 / sum(weights));
      return weights;
    }
    const Indices& allowed = restriction_.allowed();
    weights = even_weights(allowed);
    if (std::ssize(allowed) <= kWidestStart) return weights;
    const Evaluation survey = session_.evaluate(weights, {.tol = kRoughTol});
    const Vector response = best_response(0, survey.cut->d, lambda_, restriction_).weights;
    if (restriction_.is_leaf() && std::ssize(nonzeros(response)) > kWidestStart) return weights;
    return even_weights(top(survey.cut->d, allowed, kWidestStart / 2));
  }

  void raise_bound(Bound bound) {
    if (bound.value > solution_.bound.value) solution_.bound = std::move(bound);
  }

  void consult_pool() {
    PoolBound found =
        session_.pool.bound(lambda_, restriction_, solution_.point.weights, session_.cutoff());
    raise_bound(std::move(found.bound));
    cuts_minimizer_ = std::move(found.weights);
  }

  // The SVM is solved only as well as the weights deserve so far.
  Evaluation evaluate() {
    const bool single = restriction_.allowed().size() == 1;
    const double relative = center_ ? std::max(0.0, gap() / std::abs(solution_.value)) : 1;
    Accuracy accuracy{.tol = kRoughTol, .timed = !session_.leaders.empty()};
    accuracy.relative_gap =
        single ? tol_ / 2
               : std::max(tol_ / 3,
                          std::min(kCoarsestGap, relative * std::min(kShareOfGap, relative)));
    if (single) accuracy.enough = session_.leaders.bar() - lambda_;
    return session_.evaluate(trial_, accuracy);
  }

  // Takes in an evaluation. True if its weights become the centre.
  bool absorb(const Evaluation& latest) {
    const Cut& cut = *latest.cut;
    last_gap_ = gap();
    const double own_bound = best_response(cut.s, cut.d, lambda_, restriction_).value;
    const double value = latest.dual + penalty(trial_);
    if (latest.primal + penalty(trial_) < upper_) solution_.best = latest;
    upper_ = std::min(upper_, latest.primal + penalty(trial_));
    raise_bound({own_bound, {{latest.cut, 1.0}}});
    if (center_) {
      const Vector& center = solution_.point.weights;
      solution_.value = std::max(solution_.value, cut.at(center) + penalty(center));
      // Close to the minimum, values differ by less than their error, and only the bound can tell.
      const bool level = value - solution_.value <= kLevelWithin * tol_ * std::abs(value) &&
                         value - own_bound < last_gap_;
      if (value > solution_.value && !level) return false;
    }
    center_ = latest.cut;
    gain_ = solution_.value - value;
    solution_.value = value;
    solution_.point.weights = trial_;
    return true;
  }

  // Where the tangents at the centre and at the rejected trial meet.
  Vector backtrack(const Evaluation& rejected) const {
    const Vector& center = solution_.point.weights;
    const double at_center = center_->at(center) - rejected.cut->at(center);
    const double at_trial = rejected.cut->at(trial_) - center_->at(trial_);
    const double meeting = at_center + at_trial > 0 ? at_center / (at_center + at_trial) : 0.5;
    return blend(center, trial_, std::clamp(meeting, kBacktrackMargin, 1 - kBacktrackMargin));
  }

  void plan(const Evaluation& latest, bool accepted) {
    const bool crawling =
        move_ == Move::newton && gap() > kCrawlingGap * last_gap_ && gain_ < kCrawlingGain * gap();
    // The Hessian holds only while the free set does, so steps that overshoot get shorter.
    if (move_ == Move::newton)
      damping_ =
          accepted ? kDampingDecay * damping_ : std::max(kFirstDamping, kDampingGrowth * damping_);
    backtracks_ = accepted ? 0 : backtracks_ + 1;
    if (accepted && !crawling) {
      solution_.point.model =
          std::make_shared<QuadraticModel>(session_.oracle, latest, restriction_);
      trial_ = solution_.point.model->minimizer(lambda_, restriction_, damping_);
      move_ = Move::newton;
    } else if (!accepted && move_ != Move::cutting_plane && backtracks_ <= kMaxBacktracks) {
      trial_ = backtrack(latest);
      move_ = Move::backtrack;
    } else {
      trial_ = blend(solution_.point.weights, cuts_minimizer_, kCuttingStep);
      for (double& weight : trial_)
        weight = weight < kNegligibleWeight && weight * largest(center_->d) <
                                                   kNegligibleWeight * std::abs(solution_.value)
                     ? 0
                     : weight;
      scale(trial_, 1 / sum(trial_));
      move_ = Move::cutting_plane;
    }
  }

  Session& session_;
  const Restriction& restriction_;
  double lambda_;
  double tol_;
  Aim aim_;
  NodeSolution& solution_;

  Vector trial_;
  Move move_ = Move::start;
  CutPointer center_;  // The cut at the best weights so far.
  Vector cuts_minimizer_;
  double upper_ = kInfinity;
  double last_gap_ = kInfinity;
  double gain_ = kInfinity;
  double damping_ = 0;
  Index backtracks_ = 0;
};

}  // namespace

void solve_node(Session& session, const Restriction& restriction, const WarmStart& start, Aim aim,
                NodeSolution& solution) {
  NodeSolver(session, restriction, aim, solution).run(start);
}

}  // namespace smkl::detail
