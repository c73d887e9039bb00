// Sparse multiple kernel learning (Bertsimas, Iglesias and Johnson):
//   minimise F(beta) = sum over tasks of SVM(sum_j beta_j K_j) + lambda |beta|^2
// over the simplex, with at most `max_kernels` nonzero weights.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "smkl/svm.hpp"

namespace smkl {

constexpr Index kUnlimited = std::numeric_limits<Index>::max();
constexpr Index kAutomatic = -1;

enum class Solver {
  exact,        ///< Branch and bound.
  alternating,  ///< The paper's Algorithm 1.
};

struct Progress {
  Index iteration = 0;   ///< Nodes searched, or the method's own iterations.
  Index solves = 0;      ///< SVM solves so far.
  double value = 0;      ///< The objective of this iterate.
  double objective = 0;  ///< The best objective so far.
  double lower_bound = -std::numeric_limits<double>::infinity();
};

/// A part of the search: the supports that hold all of `certain`, at least one kernel of each
/// block, and up to `slots` more from the blocks and from `rest`.
struct Subtree {
  std::vector<Index> certain;
  std::vector<std::vector<Index>> blocks;
  std::vector<Index> rest;
  Index slots = 0;
  double bound = -std::numeric_limits<double>::infinity();  ///< Holds for all of them.
};

/// Where a search stands. Its open subtrees can be shared out, and what comes back joined: the
/// lists by appending, and `closed_bound` by its minimum.
struct SearchState {
  std::vector<Subtree> open;
  double closed_bound = std::numeric_limits<double>::infinity();  ///< Holds for all the rest.
  std::vector<std::vector<Index>> leaders = {};                   ///< The best supports so far.
};

struct MklOptions {
  double C = 1;
  double lambda = 1;
  Index max_kernels = 3;
  Solver solver = Solver::exact;
  double tol = 1e-4;  ///< Relative accuracy of the objective, and the gap that counts as optimal.

  /// `kAutomatic` is a deterministic budget of work.
  Index max_nodes = kAutomatic;
  /// Seconds. A first model is always finished, even past the limit.
  double time_limit = std::numeric_limits<double>::infinity();

  /// Weights on the simplex. Empty gives the alternating solver a random support, drawn from
  /// `seed`; the exact solver takes given weights as a hint.
  std::vector<double> start = {};
  std::uint64_t seed = 0;
  Index max_iter = 50;
  Index patience = 3;
  double min_improvement = 1e-2;

  /// It hears of each step, and about every second in between. The objective is infinite until
  /// there is a model.
  std::function<void(const Progress&)> on_progress = {};

  /// Seconds for a whole path, read from its first point. Each point gets an even share of what is
  /// left.
  double path_time_limit = std::numeric_limits<double>::infinity();

  /// Kernels that are always available, and do not count towards `max_kernels`.
  std::vector<Index> required = {};
  /// How many of the best supports the exact solver is to find and put in order.
  Index n_best = 1;

  /// The result's `state` is cut into at least this many subtrees, if the search is unfinished.
  Index split = 0;
  /// Goes on from a state of the same problem, whose bounds are taken on trust.
  std::optional<SearchState> resume = {};
  /// Searches only what `resume` leaves open. Of the result, only `state` is then of use.
  bool only_resume = false;

  /// At most this many landmarks for each kernel, drawn from `seed`, which makes the time linear in
  /// the samples. The model is then in `expansions`. It is the same for a whole path.
  Index rank = kUnlimited;
  /// Multiplies the automatic budget for the proof on factored kernels. Models get theirs in full.
  double proof_effort = 1;

  /// The group of each kernel, counted from 0. Empty puts each in its own.
  std::vector<Index> groups = {};
  /// The most groups whose kernels may have weight, beside `max_kernels`. Required kernels count
  /// for no group. Where this limit binds, runners-up and subtrees are about groups, and a swap
  /// may exchange a group as well as a kernel.
  Index max_groups = kUnlimited;

  /// Hears the routes that the fit will take, as one line of text. It is read from a path's first
  /// point.
  std::function<void(const std::string&)> on_plan = {};

  /// For each kernel, the groups that it needs beside its own. It counts towards each. Each of
  /// those groups must also have a kernel that needs no other. Empty for none.
  std::vector<std::vector<Index>> further_groups = {};
};

/// Feasible dual coefficients, one vector for each task, and the bound that they prove.
struct Witness {
  std::vector<std::vector<double>> coefficients;
  double bound = -std::numeric_limits<double>::infinity();
};

/// A runner-up, at its own best weights.
struct Alternative {
  std::vector<Index> kernels;
  std::vector<double> weights;  ///< One for each of `kernels`.
  double objective = 0;
};

/// What every method returns. After an interrupt that came before any model, `weights` is empty.
struct MklResult {
  std::vector<double> weights;
  std::vector<Machine> machines;  ///< One for each task.
  double objective = std::numeric_limits<double>::infinity();
  double lower_bound = -std::numeric_limits<double>::infinity();
  double gap = std::numeric_limits<double>::infinity();  ///< (objective - bound) / objective.
  Status status = Status::interrupted;
  Index iterations = 0;
  Index solves = 0;
  std::vector<Progress> history;
  std::vector<Index> indefinite_kernels;  ///< The kernels behind `Status::indefinite`.
  Witness witness;                        ///< For the root bound of sparse MKL.
  /// What allowances for rounding, and for a slightly indefinite kernel, have added to
  /// `objective - lower_bound`.
  double rounding = 0;
  /// The objective at these weights of the best model that ignores the samples.
  double constant_objective = std::numeric_limits<double>::infinity();

  /// Whether it is proved that no exchange of one chosen kernel gains more than `tol`.
  bool swap_optimal = false;
  std::vector<Alternative> alternatives = {};  ///< Up to `n_best - 1`, best first.
  bool order_proved = false;  ///< That no other support beats any of them by more than `tol`.
  SearchState state = {};     ///< Filled in under `split` and `only_resume`.

  /// The model on a few landmarks for each kernel. Under `rank` it takes the place of `machines`.
  /// Otherwise it is there if long data has let them be condensed, and predicts the same, faster.
  std::vector<Expansion> expansions = {};
  bool rank_cut = false;  ///< Whether `rank` was too low to hold some kernel whole.
};

SMKL_API MklResult fit(const KernelSet& kernels, const std::vector<Task>& tasks,
                       const MklOptions& options = {}, const Runtime& runtime = {});

/// One result for each entry of `grid`, sharing kernel rows, warm starts, cuts and models.
/// Fastest when C never falls along the grid.
SMKL_API std::vector<MklResult> fit_path(const KernelSet& kernels, const std::vector<Task>& tasks,
                                         const std::vector<MklOptions>& grid,
                                         const Runtime& runtime = {});

/// Roughly the seconds that the kernels of high rank add to a fit without `rank`. They grow with
/// the square of the samples.
SMKL_API double seconds_without_rank(const KernelSet& kernels, const Runtime& runtime = {});

struct Relaxation {
  Witness witness;
  std::vector<double> weights;
  std::vector<double> selection;  ///< The relaxed indicators z.
  Status status = Status::interrupted;
  Index solves = 0;
};

/// The bound of the paper's full semidefinite relaxation (14), from SVM solves alone. The bound
/// holds whatever the status. Reads C, lambda, max_kernels, tol and time_limit.
SMKL_API Relaxation lower_bound(const KernelSet& kernels, const std::vector<Task>& tasks,
                                const MklOptions& options = {}, const Runtime& runtime = {});

/// GSSP: the nearest point to `w` on the simplex with at most `k` nonzeros. Ties go to the lowest
/// index.
SMKL_API std::vector<double> project_sparse_simplex(const std::vector<double>& w, Index k);

}  // namespace smkl
