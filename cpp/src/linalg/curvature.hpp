// A semidefinite matrix that is added up from Gram matrices. While they are of low rank beside its
// size, it keeps their roots.
#pragma once

#include "runtime/arrays.hpp"

namespace smkl::detail {

class Curvature {
 public:
  explicit Curvature(Index size = 0) : roots_(size) {}

  Index size() const { return std::ssize(roots_); }
  // Entry (a, b) rises by weight sides[a] . sides[b].
  void add_gram(const std::vector<Vector>& sides, double weight);
  void add(Values matrix);
  void add(const Curvature& other);

  bool is_finite() const;
  Vector times(Values x) const;
  Vector matrix() const;  // Row-major.

 private:
  Vector summed_;
  std::vector<Vector> roots_;
};

}  // namespace smkl::detail
