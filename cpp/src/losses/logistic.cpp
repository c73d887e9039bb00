// The logistic loss, log(1 + exp(-y f)). Its dual is the entropy of the model's probabilities.
#include "losses/log_odds.hpp"

namespace smkl::detail {
namespace {

struct Logistic : LogOdds {
  static constexpr double kMostCurvature = 0.25;

  static double value(double y, double f, double decay) { return surprise(y, f, decay); }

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
