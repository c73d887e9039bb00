// Cuts as sets. A cut bounds every support by its largest d_j alone, so it rules out all supports
// within the set of kernels whose d_j is small enough. Testing that takes no arithmetic.
#pragma once

#include <deque>
#include <optional>

#include "relaxation/restriction.hpp"

namespace smkl::detail {

// A cut without its coefficients, known for some kernels.
struct PartialCut {
  double s = 0;
  Indices kernels;
  Vector d;
};

// The bound of a cut, after its coefficients have shrunk by the best factor, and that factor.
std::pair<double, double> shrunken_bound(const PartialCut& cut, double lambda,
                                         const Restriction& restriction);

class Cover {
 public:
  explicit Cover(Index n_kernels) : n_kernels_(n_kernels) {}

  // Forgets the oldest cuts once there are too many.
  void add(PartialCut cut);
  void clear() { *this = Cover(n_kernels_); }

  // The supports that no cut rules out, or more. Nothing if there is none. A support is ruled out
  // once its loss and norms, without the penalty, reach the level.
  std::optional<Restriction> narrow(Restriction restriction, double level);
  static double cycles_to_narrow(const Restriction& restriction) {
    return 2e4 + 200 * real(std::ssize(restriction.allowed()));
  }

 private:
  struct Entry {
    PartialCut cut;
    std::vector<bool> safe;
  };
  void mark(Entry& entry) const;

  Index n_kernels_;
  double level_ = kInfinity;
  std::deque<Entry> cuts_;
  Index doubles_ = 0;
};

}  // namespace smkl::detail
