// Half the Poisson deviance, y log(y / m) - y + m, for a rate y and its mean m = exp(f).
#include "losses/smooth_loss.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

struct Poisson {
  static constexpr bool kIsQuadratic = false;
  static constexpr double kMostCurvature = kInfinity;
  static constexpr double kCycles = 30;

  static double value(double y, double f, double decay) {
    if (y == 0) return f > 0 ? 1 / decay : decay;
    const double excess = f - std::log(y);
    return y * (std::expm1(excess) - excess);
  }
  // The cap keeps a line search that overshoots finite.
  static double slope(double y, double f, double decay) {
    return y - (f > 0 ? 1 / std::max(decay, 1e-170) : decay);
  }
  static double curvature(double y, double u) { return std::max(0.0, y - u); }
  static std::pair<double, double> slopes(double y) { return {-kInfinity, y}; }
  static double blur(double y) { return y > 0 ? 2 + std::abs(std::log(y)) : 0; }

  static std::pair<double, double> dual(double y, double u) {
    const auto entropy = [](double x) { return x > 0 ? -x * std::log(x) : 0; };
    const double mean = std::max(0.0, y - u);
    const double fitted = entropy(mean);
    const double seen = entropy(y);
    return {mean - y + fitted - seen, mean + y + std::abs(fitted) + std::abs(seen)};
  }
};

}  // namespace

LossPointer poisson_loss(const Task& task) {
  for (const double y : task.targets)
    require(y >= 0 && y < 1e100, "the Poisson loss needs counts or rates from 0 to 1e100, not ", y);
  const Vector weights = weights_of(task);
  const double mean = dot(task.targets, weights) / sum(weights);
  require(mean > 0, "the Poisson loss needs some count above 0");
  return std::make_unique<SmoothLoss<Poisson>>(task, std::log(mean));
}

}  // namespace smkl::detail
