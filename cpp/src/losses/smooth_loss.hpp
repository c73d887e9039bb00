// A smooth loss that is a sum over the samples. `Formula` states it for one target y, at C = 1:
//   value(y, f, e)   the loss of the output f, which is never negative
//   slope(y, f, e)   minus its derivative
//   curvature(y, u)  its second derivative where the slope is u, which is at most kMostCurvature
//   slopes(y)        the least and the greatest slope
//   blur(y)          the roundoffs by which the formulas may misplace f, beside those of f itself
//   dual(y, u)       min over f of value(y, f) + u f, and the size that its rounding scales with
// The first two get e = exp(-|f|), which vector code computes for many samples at once.
#pragma once

#include "losses/loss.hpp"
#include "losses/primal_sum.hpp"

namespace smkl::detail {

template <class Formula>
class SmoothLoss final : public LossFunction {
 public:
  // A loss of y - f alone can have `shift` taken off its targets. `best` is then its best constant.
  SmoothLoss(const Task& task, double best, double shift = 0, double spread = 1)
      : weights_(weights_of(task)), best_(best) {
    targets = task.targets;
    offset = shift;
    unit = spread;
    constant = best;
    for (Index i = 0; i < size(); ++i) {
      const double y = targets[i] -= offset;
      const auto [least, greatest] = Formula::slopes(y);
      fall_weights.push_back(weights_[i] > 0 ? -least * weights_[i] : 0);
      rise_weights.push_back(weights_[i] > 0 ? greatest * weights_[i] : 0);
      constant_loss += weights_[i] * value_at(y, constant);
      constant_curvature_ += weights_[i] * Formula::curvature(y, slope_at(y, constant));
    }
    constant_loss *= 1 + rounding();
  }

  double value(Values outputs, Context& context) const override {
    return cost * sum(context.in_parts(size(), Formula::kCycles, [&](Index begin, Index end) {
             double total = 0;
             each_output(
                 begin, end, [&](Index i) { return outputs[i]; },
                 [&](Index i, double f, double decay) {
                   total += weights_[i] * Formula::value(targets[i], f, decay);
                 });
             return total;
           }));
  }

  simd::LineSums slopes(const Smoothing& smoothing, OutputLine line, double* v,
                        Context& context) const override {
    const auto along = [line](Index i) {
      return line.direction != nullptr ? line.direction[i] : 1;
    };
    const double* rivals = coupling != nullptr ? smoothing.rivals.data() : nullptr;
    const auto output = [&](Index i) {
      return line.outputs[i] + line.step * along(i) - (rivals != nullptr ? rivals[i] : 0);
    };
    return context.sum_in_parts(size(), Formula::kCycles, [&](Index begin, Index end) {
      simd::LineSums sums{};
      each_output(begin, end, output, [&, C = cost](Index i, double f, double decay) {
        const double own = C * weights_[i];
        const double u = Formula::slope(targets[i], f, decay);
        sums.pull += own * u * along(i);
        sums.curvature += own * Formula::curvature(targets[i], u) * square(along(i));
        v[i] = own * u;
      });
      return sums;
    });
  }

  Vector curvatures(const Smoothing& /*none*/, Values v, Context& context) const override {
    Vector bends(size());
    context.for_each(size(), 10, [&](Index i) {
      const double own = cost * weights_[i];
      bends[i] = own > 0 ? own * Formula::curvature(targets[i], v[i] / own) : 0;
    });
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

  double primal_value(Values v, const TrainingOutputs& outputs, double intercept,
                      Values defect) const override {
    PrimalSum total(outputs, defect);
    // Coefficients that sum to 0 can fall no further than the others can rise.
    const double most_bend = defect.empty() || coupling != nullptr ? kInfinity : 2 * sum(upper);
    for (Index i = 0; i < size(); ++i) {
      const double own = cost * weights_[i];
      const double y = targets[i];
      const Rival rival = coupling != nullptr ? outputs.rivals[i] : Rival();
      const double f = outputs.values[i] + intercept - rival.value;
      const double blur = rival.rounding + 2 * kRoundoff *
                                               (Formula::blur(y) + std::abs(outputs.values[i]) +
                                                std::abs(intercept) + std::abs(offset));
      const double error = outputs.errors[i] + blur + rival.error;
      const double worst = own * std::max(value_at(y, f - error), value_at(y, f + error));
      const double apart = std::max(std::abs(own * slope_at(y, f - error) - v[i]),
                                    std::abs(own * slope_at(y, f + error) - v[i]));
      total.add(i, v[i],
                {error, blur, own * value_at(y, f), worst, apart,
                 std::min(own * Formula::kMostCurvature, most_bend)});
    }
    if (coupling == nullptr) return total.least(imbalance_of(v), rounding());
    // The way through the form holds only in the sum over coupled tasks, so all must take the same.
    return outputs.least_form > -kInfinity ? total.through_form(imbalance_of(v), rounding())
                                           : total.plain(rounding());
  }

  Vector constant_coefficients() const override {
    Vector v(size());
    for (Index i = 0; i < size(); ++i) v[i] = cost * weights_[i] * slope_at(targets[i], best_);
    balance(v);
    return v;
  }

 private:
  static double decay_of(double f) { return Formula::kIsQuadratic ? 0 : std::exp(-std::abs(f)); }
  static double value_at(double y, double f) { return Formula::value(y, f, decay_of(f)); }
  static double slope_at(double y, double f) { return Formula::slope(y, f, decay_of(f)); }

  // Calls body(i, f, exp(-|f|)) with f = output(i), for some samples.
  template <class Output, class Body>
  static void each_output(Index begin, Index end, const Output& output, const Body& body) {
    std::array<double, 8 * simd::kStrip> f{};
    std::array<double, 8 * simd::kStrip> decays{};
    for (Index first = begin; first < end; first += std::ssize(f)) {
      const Index count = std::min(std::ssize(f), end - first);
      for (Index a = 0; a < count; ++a) f[a] = output(first + a);
      if constexpr (!Formula::kIsQuadratic) simd::ops().decays(f.data(), decays.data(), count);
      for (Index a = 0; a < count; ++a) body(first + a, f[a], decays[a]);
    }
  }

  // Of a sum over the samples, with room for each formula's own and for adding up the tasks.
  double rounding() const { return real(size() + 4096) * kRoundoff; }

  Vector weights_;
  double best_;
  double constant_curvature_ = 0;  // At C = 1.
};

}  // namespace smkl::detail
