// The softmax loss, with a task for each class. Against its rival, the log of the sum of the other
// classes' exp(f), a class has the slopes of the logistic loss. Each task pays for its own samples,
// and has the entropy of its own probabilities as its share of the dual.
#include "losses/circulation.hpp"
#include "losses/log_odds.hpp"

namespace smkl::detail {
namespace {

struct OneClass : LogOdds {
  static constexpr double kMostCurvature = 0.5;  // In any direction among all classes.

  static double value(double y, double f, double decay) {
    return y > 0 ? surprise(y, f, decay) : 0;
  }

  static std::pair<double, double> dual(double y, double u) {
    const double p = y > 0 ? 1 - u : -u;
    const double entropy = p > 0 && p < 1 ? -p * (y > 0 ? std::log1p(-u) : std::log(p)) : 0;
    return {entropy, entropy + std::abs(u)};
  }
};

class Softmax final : public Coupling {
  // The leader's term is kept out of the sum, as it could swallow the others.
  void rivals(Values outputs, std::span<double> out) const override {
    const Index count = std::ssize(outputs);
    const Index leader = std::ranges::max_element(outputs) - outputs.begin();
    double second = -kInfinity;
    for (Index k = 0; k < count; ++k) second = k != leader ? std::max(second, outputs[k]) : second;
    double others = 0;
    for (Index k = 0; k < count; ++k)
      others += out[k] = k != leader ? std::exp(outputs[k] - second) : 0;
    const double step = std::exp(second - outputs[leader]);
    for (Index k = 0; k < count; ++k)
      out[k] = k == leader ? second + std::log(others)
                           : outputs[leader] + std::log1p(step * (others - out[k]));
  }

  // The root of the cost, times the probability.
  Vector cross_factors(const LossFunction& loss, Values v) const override {
    Vector factors(loss.size());
    for (Index i = 0; i < loss.size(); ++i) {
      const double own = loss.upper[i] - loss.lower[i];
      factors[i] = own > 0 ? (loss.upper[i] - v[i]) / std::sqrt(own) : 0;
    }
    return factors;
  }

  void make_feasible(std::span<const PosedTask> tasks, std::span<Vector> v) const override {
    make_circulation(tasks, v);
  }
};

}  // namespace

LossPointer softmax_loss(const Task& task) {
  static const Softmax softmax;
  const auto [others, own] = class_weights(task);
  auto loss = std::make_unique<SmoothLoss<OneClass>>(task, std::log(own) - std::log(others));
  loss->constant = std::log(own) - std::log(own + others);
  loss->coupling = &softmax;
  return loss;
}

}  // namespace smkl::detail
