// Algorithm 1 of the paper, in the order that gives its published figures: solve the SVM at the
// start; then repeat {weights <- GSSP(d / 4 lambda); solve the SVM; record F}. The start itself is
// not a candidate.
#include <random>

#include "relaxation/witness.hpp"
#include "search/conclusion.hpp"
#include "search/solvers.hpp"

namespace smkl::detail {
namespace {

// Equal weights on a random support. The draw is spelled out because std::shuffle is not portable.
Vector random_start(Index q, const Restriction& root, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Indices order = root.rest();
  Indices support = root.certain();
  for (Index a = 0; a < root.slots(); ++a) {
    std::swap(order[a], order[a + Index(random() % std::uint64_t(std::ssize(order) - a))]);
    support.push_back(order[a]);
  }
  return scatter(Vector(support.size(), 1 / real(std::ssize(support))), support, q);
}

class Alternation {
 public:
  explicit Alternation(Session& session) : session_(session), options_(session.options) {}

  MklResult run() {
    Status status = Status::interrupted;
    try {
      status = iterate();
      best_ = session_.visited[best_.weights] = session_.refine(best_);
      respond(best_);
      // Mixing the iterates' cuts gives a better bound than any one of them.
      const PoolBound mixed =
          session_.pool.bound(options_.lambda, session_.root(), best_.weights, objective());
      return conclude(session_, best_, std::max(bound_.value, mixed.bound.value),
                      witness_of(session_, bound_), status);
    } catch (const Interrupted&) {
      return best_.cut ? conclude(session_, best_, bound_.value, {}, Status::interrupted)
                       : MklResult();
    }
  }

 private:
  double objective() const { return best_.primal + session_.ridge(best_.weights); }

  // Weights that beat `record` are solved to full accuracy at once, while their rows are at hand.
  const Evaluation& visit(const Vector& weights, double record) {
    const auto known = session_.visited.find(weights);
    if (known != session_.visited.end()) return known->second;
    return session_.visited[weights] =
               session_.evaluate(weights, {.tol = 1e-3,
                                           .relative_gap = options_.tol / 2,
                                           .gap_matters_below = record - session_.ridge(weights)});
  }

  // The best response to each iterate is also a lower bound.
  Vector respond(const Evaluation& evaluation) {
    const Cut& cut = *evaluation.cut;
    Response response = best_response(cut.s, cut.d, options_.lambda, session_.root());
    if (response.value > bound_.value) bound_ = {response.value, {{evaluation.cut, 1.0}}};
    return std::move(response.weights);
  }

  Status iterate() {
    Vector weights = respond(visit(
        options_.start.empty() ? random_start(session_.n_kernels(), session_.root(), options_.seed)
                               : options_.start,
        -kInfinity));
    double record = kInfinity;
    Index idle = 0;
    for (Index iteration = 1; iteration <= options_.max_iter; ++iteration) {
      session_.context().poll();
      const Evaluation& current = visit(weights, record - options_.min_improvement);
      const double value = current.dual + session_.ridge(weights);
      if (record - value < options_.min_improvement) {
        ++idle;
      } else {
        idle = 0;
        record = value;
        best_ = current;
      }
      weights = respond(current);
      session_.report(iteration, value, objective(), bound_.value);
      if (idle >= options_.patience) return Status::no_improvement;
      if (session_.context().out_of_time()) return Status::time_limit;
    }
    return Status::max_iter;
  }

  Session& session_;
  const MklOptions& options_;
  Evaluation best_;
  Bound bound_;
};

}  // namespace

MklResult solve_alternating(Session& session) { return Alternation(session).run(); }

}  // namespace smkl::detail
