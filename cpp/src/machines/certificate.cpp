#include "machines/certificate.hpp"

namespace smkl::detail {
namespace {

// A defect that costs less than this share of tol is not worth more factorisations to pin down.
constexpr double kAffordableDefect = 0.05;
// One that costs more than this share of the objective is no rounding.
constexpr double kRuinousDefect = 0.05;

void condemn(MklResult& result, Indices culprits) {
  result.indefinite_kernels = std::move(culprits);
  result.status = Status::indefinite;
  result.gap = kInfinity;
}

}  // namespace

MklResult result_of(const Evaluation& evaluation, const Oracle& oracle, double penalty) {
  MklResult result;
  result.weights = evaluation.weights;
  result.objective = evaluation.primal + penalty;
  result.constant_objective = oracle.constant_value() + penalty;
  result.rounding = evaluation.rounding;
  for (Index t = 0; t < std::ssize(oracle.tasks()); ++t) {
    const auto [intercept, alone] = evaluation.intercepts[t];
    result.machines.push_back(make_machine(
        oracle.tasks()[t], alone ? Values() : evaluation.cut->coefficients[t], intercept));
  }
  return result;
}

void set_bound(MklResult& result, double lower_bound) {
  result.lower_bound = std::min(lower_bound, result.objective);
  const double difference = result.objective - result.lower_bound;
  result.gap = difference > 0 ? difference / std::abs(result.objective) : 0;
}

void screen(MklResult& result, Status otherwise, const KernelView& view, Context& context) {
  result.status = otherwise;
  const Verdict verdict = DefinitenessCheck(view, context).screen(result.weights);
  if (!verdict.culprits.empty()) condemn(result, verdict.culprits);
}

void certify(MklResult& result, const Evaluation& best, double tol, Status otherwise,
             Oracle& oracle, DefinitenessCheck& check) {
  const bool closed = result.gap <= tol;
  result.status = closed ? Status::optimal : otherwise;
  const Indices doubtful = check.doubtful(result.weights);
  if (doubtful.empty()) return;
  if (!closed) {
    // The full test would cost more than a quick fit, so it needs a reason.
    const Verdict glance = check.screen(result.weights);
    if (!glance.culprits.empty()) return condemn(result, glance.culprits);
    if (!check.looks_rounded(result.weights)) return;
  }
  const Audit audit = oracle.audit(best);
  const double scale = std::abs(result.objective);
  const double sound = audit({});
  const Verdict verdict = check.prove(result.weights, [&](Values defect) {
    return audit(defect) - sound <= kAffordableDefect * tol * scale;
  });
  if (!verdict.culprits.empty()) return condemn(result, verdict.culprits);
  const double charge = std::max(0.0, audit(verdict.defect) - best.primal);
  const bool past_constant =
      charge > tol * scale && result.objective + charge > result.constant_objective;
  if (charge > kRuinousDefect * scale || past_constant) return condemn(result, doubtful);
  result.objective += charge;
  result.rounding += charge;
  set_bound(result, result.lower_bound);
  if (closed)
    result.status = result.gap > tol ? Status::stalled
                    : verdict.proved ? Status::optimal
                                     : Status::unverified;
}

MklResult leaving_room_for_defect(double tol, const std::function<MklResult(double aim)>& solve) {
  MklResult first = solve(tol);
  if (first.status != Status::stalled) return first;
  const double room = tol - first.rounding / std::abs(first.objective);
  if (!(room > kAffordableDefect * tol) || first.gap > 2 * tol - room) return first;
  MklResult second = solve(room / 2);
  return second.gap < first.gap || second.status == Status::interrupted ? second : first;
}

}  // namespace smkl::detail
