// GSSP (Kyrillidis, Becker, Cevher and Koch, 2013), and the bound that it gives for a cut.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

// Which kernels a node of the search tree has decided on. A kernel that is in takes one of the k
// places whether or not it gets weight; the free ones compete for the `slots` that are left.
class Restriction {
 public:
  Restriction(Index n_kernels, Index max_kernels);
  static Restriction only(Index n_kernels, IndexSpan support);

  Restriction with(Index kernel) const;
  Restriction without(Index kernel) const;

  bool is_free(Index kernel) const { return states_[kernel] == State::free; }
  bool allows(Index kernel) const { return states_[kernel] != State::out; }
  Index slots() const { return slots_; }
  Indices allowed() const;
  Indices free() const;

  // Whether every allowed kernel fits, which makes the node's problem convex.
  bool is_leaf() const { return std::ssize(free()) <= slots_; }

  // The kernels that are in, and the best free ones.
  Indices best_support(Values score) const;

 private:
  enum class State : char { free, in, out };
  std::vector<State> states_;
  Index slots_;
};

struct Response {
  Vector weights;
  double value;
};

// The weights that minimise s - weights . d / 2 + lambda |weights|^2 under the restriction. When
// (s, d) comes from feasible dual coefficients, the value is a lower bound on the node's optimum.
Response best_response(double s, Values d, double lambda, const Restriction& restriction);

}  // namespace smkl::detail
