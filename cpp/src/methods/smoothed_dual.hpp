// The Moreau-Yosida smoothed dual of the support kernel machine (Bach, Lanckriet and Jordan, 2004).
// With s_j^2 = v'K_j v and smoothing a, SMO minimises
//   G(v) = min over gamma of gamma^2 / 2 + sum_j (s_j - gamma)_+^2 / (2 a^2) - y . v
// over the SVM's feasible set.
#pragma once

#include "methods/common.hpp"

namespace smkl::detail {

class SmoothedDual {
 public:
  SmoothedDual(const KernelView& view, const std::vector<Task>& tasks, double C, Context& context);

  // Runs until optimal within tol, for at most `steps_left` steps. False if it stopped short.
  bool minimize(double smoothing, double tol, Index& steps_left);

  // Guesses the solution at half the smoothing: the path is close to linear in its square.
  void extrapolate();

  // On the simplex.
  Vector kernel_weights() const;
  std::vector<Vector> coefficients() const;

  // The inner products among the given kernels' outputs K_j v, row-major.
  Vector output_gram(IndexSpan kernels) const;

 private:
  struct Member {
    Svm svm;  // For its checks, samples and bounds.
    Variables state;
    Vector targets;
    Vector previous;
    KernelProducts outputs;
    KernelProducts rising_rows;
    KernelProducts falling_rows;
    std::vector<Vector> diagonals;
  };
  // G's multipliers at given squared norms: its gradient is sum_j eta_j K_j v - y.
  struct Multipliers {
    double gamma = 0;
    Vector norms;
    Vector eta;
  };

  Multipliers multipliers(Values squared_norms) const;
  bool step(Member& member, double tol, bool& stalled);
  Index choose_partner(const Member& member, Index i, const Multipliers& at) const;
  double line_search(Values slopes, Values curvatures, double target_slope, double limit) const;
  void refresh_norms();

  Context& context_;
  std::vector<Member> members_;
  Vector squared_norms_;
  double smoothing_ = 1;
};

}  // namespace smkl::detail
