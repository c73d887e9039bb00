// Every choice of route that a fit makes from the sizes of its problem. A plan is made before the
// fit and never changes. It changes the time, never the answer or whether input is accepted.
#pragma once

#include <string>

#include "runtime/indices.hpp"

namespace smkl::detail {

struct Plan {
  // Whether kernels of low rank are factored. The others, or else all, are read row by row.
  bool factors = false;
  // Whether a node on factors moves the model and the kernel weights together. Otherwise they take
  // turns, as they always do on rows.
  bool joint_newton = true;

  bool stores_stack = false;    // Whether all kernels are computed once, and then read.
  Index smo_block = 8192;       // The most variables that SMO works on at once.
  Index ridge_landmarks = 0;    // That precondition a smooth loss's steps. 0 factorises the kernel.
  double stored_share = 1;      // Of the combined kernel, that those steps may keep in float32.
  bool parallel_tasks = false;  // Whether each thread takes whole tasks.
  bool parallel_row_nodes = false;    // Whether each thread takes whole nodes, on rows
  bool parallel_factor_nodes = true;  // and on factors.

  Index most_rank = 0;        // A kernel that needs more pivots is not factored.
  Index most_columns = 2;     // A smooth kernel on more columns is not tried.
  Index pivot_rows = 4096;    // Pivots are sought among at least so many rows.
  bool interpolates = false;  // Whether an RBF on one column is interpolated within cells.
  // Whether the threads share each factorisation, and a factor that does not fit the cache is
  // worked out again in blocks.
  bool streams_factors = false;
  Index working_set = 64;      // The most factored kernels in one solve. The others are priced.
  bool refits_on_rows = true;  // Whether a model that stalls on factors is fitted again on rows.
  bool exact_witness = true;   // Whether the witness's d-vector comes from the kernels themselves.
  bool condenses = false;      // Whether the model may predict from the pivots.

  double subsample = 1;      // The share of the samples on which the first models are found,
  Index subsample_rank = 0;  // and the landmarks that each kernel gets there. 0 for no subsample.
  bool root_first = true;    // Whether the root is solved before forward selection.
  Index beam = 1;            // The supports that forward selection keeps at each size,
  Index tries = 4;           // and the candidates that it and swaps try on each.
};

// For solvers on rows that make no plan of their own.
constexpr Plan kDefaultPlan;

// How factors are made on so many samples.
Plan plan_for_factors(Index n_samples);

// Applies the environment variable SMKL_PLAN, such as "factors=1 subsample=0.5".
Plan overridden(Plan plan);

// In the form that SMKL_PLAN takes.
std::string describe(const Plan& plan);

}  // namespace smkl::detail
