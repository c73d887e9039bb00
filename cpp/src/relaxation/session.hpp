// What the solvers learn about one data set, kept across the points of a path.
#pragma once

#include <map>

#include "machines/certificate.hpp"
#include "relaxation/cut_pool.hpp"
#include "relaxation/quadratic_model.hpp"

namespace smkl::detail {

// Weights to start from, and the model that they came with, if any.
struct WarmStart {
  Vector weights;
  std::shared_ptr<const QuadraticModel> model;
};

class Session {
 public:
  Session(const KernelView& view, const std::vector<Task>& tasks,
          const std::vector<MklOptions>& grid, Context& context);

  // Moves on to new options, keeping whatever still holds.
  // The solvers then aim for a gap of `aim`, and results are judged by `next.tol`.
  void begin(const MklOptions& next, double aim);

  // These pool the cut, and make sparse enough weights the incumbent if they are the best so far.
  Evaluation evaluate(const Vector& weights, const Accuracy& accuracy);
  Evaluation refine(const Evaluation& earlier);

  Index n_kernels() const { return oracle.view().n_kernels(); }
  Index solves() const { return oracle.solves() - solves_before_; }
  Restriction root() const { return {n_kernels(), options.max_kernels}; }
  bool is_sparse(Values weights) const {
    return std::ssize(nonzeros(weights)) <= options.max_kernels;
  }
  double ridge(Values weights) const { return options.lambda * dot(weights, weights); }

  const Evaluation* incumbent() const { return incumbent_.cut ? &incumbent_ : nullptr; }
  double objective() const { return incumbent_.primal + ridge(incumbent_.weights); }
  // A node whose bound reaches this cannot improve on the incumbent by more than tol.
  double cutoff() const;

  void report(Index iteration, double value, double objective, double lower_bound);

  // The model of `best` with the history, and the bound of the given proof if that is higher.
  MklResult conclude(const Evaluation& best, double lower_bound, const Bound& root_bound,
                     Status otherwise);

  Witness witness_of(const Bound& bound);
  DefinitenessCheck& check() { return check_; }

  MklOptions options;
  Oracle oracle;
  CutPool pool;
  WarmStart last_root;
  std::map<Vector, Evaluation> visited;  // The alternating solver's evaluations at the current C.

 private:
  bool offer(const Evaluation& evaluation);
  void record(const Evaluation& evaluation);

  DefinitenessCheck check_;
  Evaluation incumbent_;
  std::vector<Evaluation> earlier_models_;  // Final incumbents at the current C.
  std::vector<Progress> history_;
  Index solves_before_ = 0;
  double promised_tol_ = 0;
  Index reports_ = 0;
  Index report_stride_ = 1;
};

}  // namespace smkl::detail
