// v'Kv / 2 plus a smooth loss, from above, where the outputs Kv are known only within errors.
#pragma once

#include "losses/coefficients.hpp"

namespace smkl::detail {

class PrimalSum {
 public:
  struct Sample {
    double error;  // Of its output, in all,
    double blur;   // and the part of that which is not Kv's.
    double value;  // Its loss as computed,
    double worst;  // and at most.
    double apart;  // The most that its slope may be from its coefficient.
    double bend;   // At least its curvature, anywhere.
  };

  PrimalSum(const TrainingOutputs& outputs, Values defect)
      : outputs_(outputs), defect_(defect), through_form_(-outputs.least_form / 2) {}

  // Under a defect, each sample adds the most that defect (u - v)^2 / 2 gains on the dual's own
  // bend, which is at least (u - slope)^2 / 2 over the greatest curvature.
  void add(Index i, double v, const Sample& own) {
    const double f = outputs_.values[i];
    plain_ += (v * f + std::abs(v) * outputs_.errors[i]) / 2 + own.worst;
    through_form_ +=
        own.value + v * f + own.apart * own.error + (std::abs(v) + own.apart) * own.blur;
    size_ += std::abs(v) * (std::abs(f) + own.error) + own.worst;
    if (defect_.empty() || defect_[i] == 0) return;
    const double room = 2 - 2 * defect_[i] * own.bend;
    for_defect_ += room > 1 ? defect_[i] * square(own.apart) / room : kInfinity;
  }

  // With each error at its worst.
  double plain(double rounding) const {
    return plain_ + for_defect_ + rounding * (size_ + for_defect_);
  }
  // The outputs' errors e move the loss by about -v . e, which is v . outputs - v'Kv.
  double through_form(double imbalance, double rounding) const {
    return through_form_ + imbalance * size_ + for_defect_ + rounding * (size_ + for_defect_);
  }
  double least(double imbalance, double rounding) const {
    return std::min(plain(rounding), through_form(imbalance, rounding));
  }

 private:
  const TrainingOutputs& outputs_;
  Values defect_;
  double plain_ = 0;
  double through_form_;
  double size_ = 0;  // Of the terms.
  double for_defect_ = 0;
};

}  // namespace smkl::detail
