// Half the squared error, which makes each inner problem a kernel ridge regression.
#include "losses/smooth_loss.hpp"

namespace smkl::detail {
namespace {

struct Squared {
  static constexpr bool kIsQuadratic = true;
  static constexpr double kMostCurvature = 1;
  static constexpr double kCycles = 3;

  static double value(double y, double f, double /*decay*/) { return square(y - f) / 2; }
  static double slope(double y, double f, double /*decay*/) { return y - f; }
  static double curvature(double /*y*/, double /*u*/) { return 1; }
  static std::pair<double, double> slopes(double /*y*/) { return {-kInfinity, kInfinity}; }
  static double blur(double y) { return std::abs(y); }
  static std::pair<double, double> dual(double y, double u) {
    return {u * y - square(u) / 2, std::abs(u * y) + square(u) / 2};
  }
};

}  // namespace

LossPointer squared_loss(const Task& task) {
  const Vector weights = weights_of(task);
  const double mean = dot(task.targets, weights) / sum(weights);
  double squares = 0;
  for (Index i = 0; i < std::ssize(weights); ++i)
    squares += weights[i] * square(task.targets[i] - mean);
  return std::make_unique<SmoothLoss<Squared>>(task, 0, mean, std::sqrt(squares / sum(weights)));
}

}  // namespace smkl::detail
