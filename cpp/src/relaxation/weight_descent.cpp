// Newton steps do the work where value(beta) is smooth. Where one fails, cutting planes take
// over, and they converge whatever the kernels are.
#include "relaxation/weight_descent.hpp"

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
// Cutting planes go this share of the way to their minimiser, which keeps them from zigzagging.
constexpr double kCuttingStep = 0.3;
constexpr double kNegligibleWeight = 1e-7;

class WeightDescent {
 public:
  WeightDescent(const Problem& problem, Evaluator& evaluator, Incumbents& incumbents,
                const Node& node, Descent& descent)
      : problem_(problem),
        evaluator_(evaluator),
        incumbents_(incumbents),
        restriction_(node.restriction),
        lambda_(problem.options.lambda),
        tol_(problem.aim),
        aim_(node.aim),
        descent_(descent) {
    descent_.bound.value = node.bound;
  }

  void run(const WarmStart& start) {
    problem_.context.poll();
    trial_ = first_trial(start);
    descent_.point = {trial_, start.model};
    if (!evaluator_.pool().empty()) consult_pool();
    Index idle = 0;
    Index troubled = 0;
    for (Index count = 0; !finished(); ++count) {
      if (count > 0) descent_.status = reason_to_stop(count, idle, troubled);
      if (descent_.status != Status::converged) return;
      const double gap_before = upper_ - descent_.bound.value;
      const Evaluation latest = evaluate();
      const bool accepted = absorb(latest);
      if (latest.status != Status::converged) ++troubled;
      if (descent_.on_step) descent_.on_step();
      if (finished()) break;
      if (!accepted || gap() > kSlowProgress * last_gap_) consult_pool();
      if (finished()) break;
      idle = upper_ - descent_.bound.value < kIdleGap * gap_before ? 0 : idle + 1;
      choose_trial(latest, accepted);
    }
  }

 private:
  double penalty(Values weights) const { return penalty_of(lambda_, restriction_, weights); }
  double gap() const { return descent_.value - descent_.bound.value; }

  Status reason_to_stop(Index count, Index idle, Index troubled) const {
    if (problem_.context.out_of_time()) return Status::time_limit;
    if (idle >= kMaxIdleEvaluations || troubled >= kMaxTroubledSolves) return Status::stalled;
    return count >= kMaxEvaluations ? Status::max_iter : Status::converged;
  }

  bool finished() const {
    const double bound = descent_.bound.value;
    const double cutoff = incumbents_.cutoff();
    const bool deciding = aim_ != Aim::value;
    if (bound >= cutoff && (deciding || incumbents_.objective() - bound <= tol_ * std::abs(bound)))
      return true;
    if (upper_ == kInfinity) return false;
    if (upper_ - bound <= kShareOfTol * tol_ * std::abs(upper_)) return true;
    const bool unprunable =
        cutoff < kInfinity && gap() < kGapBeforeBranching * (cutoff - descent_.value);
    return deciding && unprunable && !restriction_.is_leaf() &&
           !problem_.grouping.allows(descent_.point.weights);
  }

  Vector even_weights(const Indices& kernels) const {
    const Indices sound = problem_.view.usable(kernels);
    return scatter(Vector(sound.size(), 1 / real(std::ssize(sound))), sound, problem_.n_kernels());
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
    const Evaluation survey = evaluator_.evaluate(weights, {.tol = kRoughTol}, incumbents_);
    const Vector response = best_response(0, survey.cut->d, lambda_, restriction_).weights;
    if (restriction_.is_leaf() && std::ssize(nonzeros(response)) > kWidestStart) return weights;
    return even_weights(top(survey.cut->d, allowed, kWidestStart / 2));
  }

  void raise_bound(Bound bound) {
    if (bound.value > descent_.bound.value) descent_.bound = std::move(bound);
  }

  void consult_pool() {
    PoolBound found = evaluator_.pool().bound(lambda_, restriction_, descent_.point.weights,
                                              incumbents_.cutoff());
    raise_bound(std::move(found.bound));
    cuts_minimizer_ = std::move(found.weights);
  }

  // The SVM is solved only as well as the weights deserve so far.
  Evaluation evaluate() {
    const bool single = restriction_.allowed().size() == 1;
    const double relative = center_ ? std::max(0.0, gap() / std::abs(descent_.value)) : 1;
    Accuracy accuracy{.tol = kRoughTol, .timed = !incumbents_.empty()};
    accuracy.relative_gap =
        single ? tol_ / 2
               : std::max(tol_ / 3,
                          std::min(kCoarsestGap, relative * std::min(kShareOfGap, relative)));
    if (single) accuracy.enough = incumbents_.to_beat() - lambda_;
    return evaluator_.evaluate(trial_, accuracy, incumbents_);
  }

  // Takes in an evaluation. True if its weights become the centre.
  bool absorb(const Evaluation& latest) {
    const Cut& cut = *latest.cut;
    last_gap_ = gap();
    const double own_bound = best_response(cut.s, cut.d, lambda_, restriction_).value;
    const double value = latest.dual + penalty(trial_);
    if (latest.primal + penalty(trial_) < upper_) descent_.best = latest;
    upper_ = std::min(upper_, latest.primal + penalty(trial_));
    raise_bound({own_bound, {{latest.cut, 1.0}}});
    if (center_) {
      const Vector& center = descent_.point.weights;
      descent_.value = std::max(descent_.value, cut.at(center) + penalty(center));
      // Close to the minimum, values differ by less than their error, and only the bound can tell.
      const bool level = value - descent_.value <= kLevelWithin * tol_ * std::abs(value) &&
                         value - own_bound < last_gap_;
      if (value > descent_.value && !level) return false;
    }
    center_ = latest.cut;
    gain_ = descent_.value - value;
    descent_.value = value;
    descent_.point.weights = trial_;
    return true;
  }

  void choose_trial(const Evaluation& latest, bool accepted) {
    const bool crawling =
        by_newton_ && gap() > kCrawlingGap * last_gap_ && gain_ < kCrawlingGain * gap();
    // The Hessian holds only while the free set does, so steps that overshoot get shorter.
    if (by_newton_)
      damping_ =
          accepted ? kDampingDecay * damping_ : std::max(kFirstDamping, kDampingGrowth * damping_);
    by_newton_ = accepted && !crawling;
    if (by_newton_) {
      descent_.point.model =
          std::make_shared<QuadraticModel>(evaluator_.oracle(), latest, restriction_);
      trial_ = descent_.point.model->minimizer(lambda_, restriction_, damping_);
    } else {
      trial_ = blend(descent_.point.weights, cuts_minimizer_, kCuttingStep);
      for (double& weight : trial_)
        weight = weight < kNegligibleWeight &&
                         weight * largest(center_->d) < kNegligibleWeight * std::abs(descent_.value)
                     ? 0
                     : weight;
      scale(trial_, 1 / sum(trial_));
    }
  }

  const Problem& problem_;
  Evaluator& evaluator_;
  Incumbents& incumbents_;
  const Restriction& restriction_;
  double lambda_;
  double tol_;
  Aim aim_;
  Descent& descent_;

  Vector trial_;
  bool by_newton_ = false;  // How the trial was chosen.
  CutPointer center_;       // The cut at the best weights so far.
  Vector cuts_minimizer_;
  double upper_ = kInfinity;
  double last_gap_ = kInfinity;
  double gain_ = kInfinity;
  double damping_ = 0;
};

}  // namespace

void descend(const Problem& problem, Evaluator& evaluator, Incumbents& incumbents, const Node& node,
             const WarmStart& start, Descent& descent) {
  WeightDescent(problem, evaluator, incumbents, node, descent).run(start);
}

}  // namespace smkl::detail
