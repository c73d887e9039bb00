// What a call may use, and how it ended.
#pragma once

#include <functional>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "smkl/export.h"

namespace smkl {

struct Runtime {
  /// 0 takes OMP_NUM_THREADS, or else every CPU that the process may run on.
  int threads = 0;
  /// Megabytes for kernel rows and factorisations, and at most 30% of what the process may use.
  double cache_mb = 512;
  /// Polled often, on the calling thread only. Returning true ends the call.
  std::function<bool()> interrupt = {};
};

/// Thrown on an interrupt by calls that have no partial result to return.
class SMKL_EXCEPTION Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

/// Thrown, before anything is allocated, for work that the process's memory cannot hold.
class SMKL_EXCEPTION TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(std::string message) : message_(std::move(message)) {}
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  std::string message_;
};

enum class Status {
  optimal,         ///< The gap is proved to be within the tolerance.
  converged,       ///< The method met its own stopping rule, which is no such proof.
  completed,       ///< The method took its fixed number of steps.
  no_improvement,  ///< The alternating solver ran out of patience.
  max_iter,
  max_nodes,
  time_limit,
  stalled,     ///< Rounding or bad conditioning stopped the progress.
  indefinite,  ///< A chosen kernel is not positive semidefinite, so no upper bound holds.
  unverified,  ///< The proof lacks only the test for that, which needs 4 n^2 bytes of cache.
  interrupted,
  rank_cut,  ///< `rank` has cut a kernel, and the bound for the whole kernels leaves a gap.
};

SMKL_API const char* to_string(Status status);

/// The number of threads that `Runtime::threads == 0` stands for.
SMKL_API int default_threads();

/// The instruction set in use: "baseline", "avx2" or "avx512". SMKL_SIMD caps it.
SMKL_API std::string instruction_set();

/// Every instruction set that this CPU can run, narrowest first.
SMKL_API std::vector<std::string> supported_instruction_sets();

}  // namespace smkl
