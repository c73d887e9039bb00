// The logistic loss, log(1 + exp(-y f)) for y = -1 or +1. The size of its slope is the probability
// that the model gives to the other class, and its dual is the entropy of that.
#include "losses/smooth_loss.hpp"

namespace smkl::detail {
namespace {

struct Logistic {
  static constexpr bool kIsQuadratic = false;
  static constexpr double kMostCurvature = 0.25;
  static constexpr double kCycles = 30;

  static double value(double y, double f, double decay) {
    return std::max(-y * f, 0.0) + log_of_one_plus(decay);
  }
  static double slope(double y, double f, double decay) {
    return y * std::max(decay, 0.5 - std::copysign(0.5, y * f)) / (1 + decay);
  }
  static double curvature(double y, double u) { return std::max(0.0, y * u * (1 - y * u)); }
  static std::pair<double, double> slopes(double y) { return {std::min(y, 0.0), std::max(y, 0.0)}; }
  static double blur(double /*y*/) { return 0; }

  // Near 1 the entropy is steep, so the rounding of p itself counts too.
  static std::pair<double, double> dual(double y, double u) {
    const double p = y * u;
    const double entropy = p > 0 && p < 1 ? -p * std::log(p) - (1 - p) * log_of_one_plus(-p) : 0;
    return {entropy, entropy + p};
  }
};

}  // namespace

LossPointer logistic_loss(const Task& task) {
  const auto [negative, positive] = class_weights(task);
  return std::make_unique<SmoothLoss<Logistic>>(task, std::log(positive) - std::log(negative));
}

}  // namespace smkl::detail
