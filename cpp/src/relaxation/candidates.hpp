// All that a search sees of the convex problems. Its candidates are kernels or groups of them: it
// has sets of supports bounded and single ones fitted, and asks which candidates look promising.
#pragma once

#include "relaxation/job.hpp"

namespace smkl::detail {

class Candidates {
 public:
  virtual ~Candidates() = default;

  virtual const Restriction& root() const = 0;
  Index size() const { return std::ssize(root().allowed()); }
  virtual bool uses_factors() const = 0;
  virtual bool has_factor(Index candidate) const = 0;
  // The work so far.
  virtual double cycles() const = 0;

  // Each candidate's weight, from those of all kernels.
  virtual Vector weights_of(Vector kernel_weights) const = 0;
  virtual Vector weights_at(const Point& point) const = 0;

  // The root's relaxation, whose bound is valid at every moment.
  virtual void solve_root(Job& root) = 0;

  // Jobs run side by side, and do not see each other's results. The models of leaves go to the
  // leaders.
  virtual void solve(std::span<Job> jobs) = 0;

  // The supports that no known cut lifts to the cutoff, or more.
  virtual std::optional<Restriction> narrow(const Restriction& restriction, double cutoff) = 0;

  // What each would gain, roughly, where a job has ended or else at the constant model.
  virtual Vector gains(const Job* job) = 0;
};

}  // namespace smkl::detail
