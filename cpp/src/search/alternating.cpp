// Algorithm 1 of the paper, in the order that gives its published figures: solve the SVM at the
// start; then repeat {weights <- GSSP(d / 4 lambda); solve the SVM; record F}. The start itself is
// not a candidate.
#include "search/alternating.hpp"

#include <random>

#include "relaxation/witness.hpp"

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
  Alternation(const Problem& problem, PathMemory& memory, Incumbents& incumbents)
      : problem_(problem),
        options_(problem.options),
        memory_(memory),
        incumbents_(incumbents),
        history_(problem),
        solves_before_(memory.evaluator.oracle().solves()) {}

  MklResult run() {
    Status status = Status::interrupted;
    try {
      status = iterate();
      best_ = memory_.visited[best_.weights] =
          memory_.evaluator.refine(best_, problem_.aim, incumbents_);
      respond(best_);
      // Mixing the iterates' cuts gives a better bound than any one of them.
      const PoolBound mixed = memory_.evaluator.pool().bound(options_.lambda, problem_.root(),
                                                             best_.weights, objective());
      MklResult result =
          conclude(problem_, memory_, best_, std::max(bound_.value, mixed.bound.value),
                   witness_of(problem_, memory_.evaluator.oracle(), bound_), status, history_);
      result.solves = solves();
      return result;
    } catch (const Interrupted&) {
      return best_.cut ? conclude(problem_, memory_, best_, bound_.value, {}, Status::interrupted,
                                  history_)
                       : MklResult();
    }
  }

 private:
  Index solves() const { return memory_.evaluator.oracle().solves() - solves_before_; }
  double objective() const { return best_.primal + problem_.ridge(best_.weights); }

  // Weights that beat `record` are solved to full accuracy at once, while their rows are at hand.
  const Evaluation& visit(const Vector& weights, double record) {
    const auto known = memory_.visited.find(weights);
    if (known != memory_.visited.end()) return known->second;
    return memory_.visited[weights] =
               memory_.evaluator.evaluate(weights,
                                          {.tol = 1e-3,
                                           .relative_gap = problem_.aim / 2,
                                           .gap_matters_below = record - problem_.ridge(weights)},
                                          incumbents_);
  }

  // The best response to each iterate is also a lower bound.
  Vector respond(const Evaluation& evaluation) {
    const Cut& cut = *evaluation.cut;
    Response response = best_response(cut.s, cut.d, options_.lambda, problem_.root());
    if (response.value > bound_.value) bound_ = {response.value, {{evaluation.cut, 1.0}}};
    return std::move(response.weights);
  }

  Status iterate() {
    Vector weights = respond(visit(
        options_.start.empty() ? random_start(problem_.n_kernels(), problem_.root(), options_.seed)
                               : options_.start,
        -kInfinity));
    double record = kInfinity;
    Index idle = 0;
    for (Index iteration = 1; iteration <= options_.max_iter; ++iteration) {
      problem_.context.poll();
      const Evaluation& current = visit(weights, record - options_.min_improvement);
      const double value = current.dual + problem_.ridge(weights);
      if (record - value < options_.min_improvement) {
        ++idle;
      } else {
        idle = 0;
        record = value;
        best_ = current;
      }
      weights = respond(current);
      history_.report({iteration, solves(), value, objective(), bound_.value});
      if (idle >= options_.patience) return Status::no_improvement;
      if (problem_.context.out_of_time()) return Status::time_limit;
    }
    return Status::max_iter;
  }

  const Problem& problem_;
  const MklOptions& options_;
  PathMemory& memory_;
  Incumbents& incumbents_;
  History history_;
  Index solves_before_;
  Evaluation best_;
  Bound bound_;
};

}  // namespace

MklResult solve_alternating(const Problem& problem, PathMemory& memory, Incumbents& incumbents) {
  return Alternation(problem, memory, incumbents).run();
}

}  // namespace smkl::detail
