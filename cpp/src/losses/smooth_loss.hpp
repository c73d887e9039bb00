// A smooth loss that is a sum over the samples. `Formula` states it for one target y, at a cost of
// 1:
//   value(y, f)      the loss of the output f, which is never negative
//   slope(y, f)      minus its derivative
//   curvature(y, u)  its second derivative where the slope is u, which is at most kMostCurvature
//   slopes(y)        the least and the greatest slope
//   dual(y, u)       min over f of value(y, f) + u f, and the size that its rounding scales with
#pragma once

#include "losses/loss.hpp"

namespace smkl::detail {

template <class Formula>
class SmoothLoss final : public LossFunction {
 public:
  // A loss of y - f alone can have `shift` taken off its targets. `best` is then its best constant.
  SmoothLoss(const Task& task, double best, double shift = 0, double spread = 1)
      : weights_(weights_of(task)) {
    targets = task.targets;
    offset = shift;
    unit = spread;
    constant = best;
    for (Index i = 0; i < size(); ++i) {
      const double y = targets[i] -= offset;
      const auto [least, greatest] = Formula::slopes(y);
      fall_weights.push_back(weights_[i] > 0 ? -least * weights_[i] : 0);
      rise_weights.push_back(weights_[i] > 0 ? greatest * weights_[i] : 0);
      constant_loss += weights_[i] * Formula::value(y, constant);
      constant_curvature_ += weights_[i] * Formula::curvature(y, Formula::slope(y, constant));
    }
    constant_loss *= 1 + rounding();
  }

  double value(Values outputs, Context& context) const override {
    return context.sum_over(size(), Formula::kCycles, [&](Index i) {
      return cost * weights_[i] * Formula::value(targets[i], outputs[i]);
    });
  }

  simd::LineSums slopes(const Smoothing& /*none*/, OutputLine line, double* v,
                        Context& context) const override {
    return context.sum_in_parts(size(), Formula::kCycles, [&](Index begin, Index end) {
      simd::LineSums sums{};
      for (Index i = begin; i < end; ++i) {
        const double along = line.direction != nullptr ? line.direction[i] : 1;
        const double u = Formula::slope(targets[i], line.outputs[i] + line.step * along);
        v[i] = cost * weights_[i] * u;
        sums.pull += v[i] * along;
        sums.curvature += cost * weights_[i] * Formula::curvature(targets[i], u) * square(along);
      }
      return sums;
    });
  }

  Vector curvatures(const Smoothing& /*none*/, Values v) const override {
    Vector bends(size());
    for (Index i = 0; i < size(); ++i) {
      const double own = cost * weights_[i];
      bends[i] = own > 0 ? own * Formula::curvature(targets[i], v[i] / own) : 0;
    }
    return bends;
  }

  double typical_curvature() const override { return cost * constant_curvature_; }
  bool is_quadratic() const override { return Formula::kIsQuadratic; }

  // Each part is concave and is not negative at 0, so shrinking it by a share costs that share.
  double dual_value(Values v, double imbalance) const override {
    double total = 0;
    double size_of_terms = 0;
    for (Index i = 0; i < size(); ++i) {
      if (v[i] == 0) continue;
      const double own = cost * weights_[i];
      const auto [part, magnitude] = Formula::dual(targets[i], v[i] / own);
      total += own * part;
      size_of_terms += own * magnitude;
    }
    return total - (imbalance + rounding()) * size_of_terms;
  }

  // Under a defect, each sample adds the most that defect (u - v)^2 / 2 gains on the dual's own
  // bend, which is at least (u - slope)^2 / 2 over the greatest curvature.
  double primal_value(Values v, const TrainingOutputs& outputs, double intercept,
                      Values defect) const override {
    double plain = 0;
    // The outputs' errors e move the loss by about -v . e, which is v . outputs - v'Kv.
    double through_form = -outputs.least_form / 2;
    double size_of_terms = 0;
    double for_defect = 0;
    for (Index i = 0; i < size(); ++i) {
      const double own = cost * weights_[i];
      const double y = targets[i];
      const double f = outputs.values[i] + intercept;
      const double blur =
          2 * kRoundoff *
          (std::abs(y) + std::abs(outputs.values[i]) + std::abs(intercept) + std::abs(offset));
      const double error = outputs.errors[i] + blur;
      const double worst =
          own * std::max(Formula::value(y, f - error), Formula::value(y, f + error));
      const double apart = std::max(std::abs(own * Formula::slope(y, f - error) - v[i]),
                                    std::abs(own * Formula::slope(y, f + error) - v[i]));
      plain += (v[i] * outputs.values[i] + std::abs(v[i]) * outputs.errors[i]) / 2 + worst;
      through_form += own * Formula::value(y, f) + v[i] * outputs.values[i] + apart * error +
                      std::abs(v[i]) * blur;
      size_of_terms += std::abs(v[i]) * (std::abs(outputs.values[i]) + error) + worst;
      if (defect.empty() || defect[i] == 0) continue;
      const double bend = own * Formula::kMostCurvature;
      if (!(2 * defect[i] * bend < 1)) return kInfinity;
      for_defect += defect[i] * square(apart) / (2 - 2 * defect[i] * bend);
    }
    return std::min(plain, through_form + imbalance_of(v) * size_of_terms) + for_defect +
           rounding() * (size_of_terms + for_defect);
  }

  Vector constant_coefficients() const override {
    Vector v(size());
    for (Index i = 0; i < size(); ++i)
      v[i] = cost * weights_[i] * Formula::slope(targets[i], constant);
    balance(v);
    return v;
  }

 private:
  // Of a sum over the samples, with room for each formula's own and for adding up the tasks.
  double rounding() const { return real(size() + 4096) * kRoundoff; }

  Vector weights_;
  double constant_curvature_ = 0;  // At C = 1.
};

}  // namespace smkl::detail
