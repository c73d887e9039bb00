#include "smkl/runtime.hpp"

const char* smkl::to_string(Status status) {
  switch (status) {
    case Status::optimal: return "optimal";
    case Status::converged: return "converged";
    case Status::completed: return "completed";
    case Status::no_improvement: return "no_improvement";
    case Status::max_iter: return "max_iter";
    case Status::max_nodes: return "max_nodes";
    case Status::time_limit: return "time_limit";
    case Status::stalled: return "stalled";
    case Status::indefinite: return "indefinite";
    case Status::unverified: return "unverified";
    case Status::interrupted: return "interrupted";
    case Status::rank_cut: return "rank_cut";
  }
  return "unknown";
}
