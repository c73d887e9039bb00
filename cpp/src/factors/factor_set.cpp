#include "factors/factor_set.hpp"

namespace smkl::detail {
namespace {

constexpr double kCacheShare = 0.8;
// Factors are made in rounds, after each of which those that fit are kept.
constexpr Index kKernelsPerRound = 256;
constexpr double kCyclesPerSample = 1000;
constexpr double kDoublesBesideTable = 3;  // For each sample.
constexpr Index kAlwaysKept = 16;
constexpr Index kSpareFineFactors = 4;

}  // namespace

FactorSet::FactorSet(KernelView view, IndexSpan candidates, Precision precision, const Plan& plan,
                     Context& context)
    : view_(std::move(view)),
      precision_(precision),
      plan_(plan),
      room_(kCacheShare * context.cache_doubles()),
      has_(view_.n_kernels()),
      kept_(view_.n_kernels()) {
  for (const Index j : candidates) has_[j] = 1;
  precision_.room = 0;
}

void FactorSet::make(IndexSpan kernels, Context& context) {
  const Index n = view_.n_samples();
  // On long data the threads share one factorisation, which saves memory.
  const Index step = !are_light(view_, kernels, plan_) ? 1
                     : plan_.streams_factors
                         ? kAlwaysKept
                         : std::clamp<Index>(Index(room_) / (400 * n), 2, kKernelsPerRound);
  for (Index first = 0; first < std::ssize(kernels); first += step) {
    // Under landmarks, no bound can be trusted before it is known that no kernel is truncated.
    if (tried_ > 0 && context.out_of_time()) {
      truncated_ = truncated_ || on_landmarks();
      return;
    }
    const IndexSpan round = slice(kernels, first, step);
    tried_ += std::ssize(round);
    Precision precision = precision_;
    precision.room = room_ - kDoublesBesideTable * real(n);
    const auto attempt = [&](Index item, Context& own) {
      kept_[round[item]] = factor_of(view_, round[item], precision, plan_, own);
    };
    context.parallel_jobs(std::ssize(round), kCyclesPerSample * real(n * std::ssize(round)),
                          attempt);
    for (const Index j : round) {
      has_[j] = kept_[j] ? 1 : 0;
      if (!kept_[j]) continue;
      truncated_ = truncated_ || kept_[j]->is_truncated();
      // Long factors cost too much to make again, so the first few stay in any case.
      const bool stays =
          kept_[j]->doubles() <= room_ || (plan_.streams_factors && tried_ <= kAlwaysKept);
      room_ -= stays ? kept_[j]->doubles() : 0;
      if (!stays) kept_[j] = nullptr;
    }
  }
}

FactorPointer FactorSet::get(Index kernel, Context& context) const {
  return kept_[kernel] || !has(kernel) ? kept_[kernel]
                                       : factor_of(view_, kernel, precision_, plan_, context);
}

Factors FactorSet::get(IndexSpan kernels, Context& context) const {
  Factors factors;
  for (const Index j : kernels) {
    if (!factors.emplace_back(get(j, context))) return {};
  }
  return factors;
}

Factors FactorSet::get_fine(IndexSpan kernels, Context& context) {
  if (!has_all(kernels)) return {};
  Factors factors;
  Precision precision = on_landmarks() ? precision_ : Precision{0, false};
  precision.room = context.cache_doubles() / real(std::ssize(kernels) + kSpareFineFactors);
  for (const Index j : kernels) {
    if (kept_[j] && kept_[j]->is_fine()) {
      factors.push_back(kept_[j]);
      continue;
    }
    const auto known = std::find_if(fine_.begin(), fine_.end(),
                                    [&](const auto& entry) { return entry.first == j; });
    factors.push_back(known != fine_.end() ? known->second
                                           : factor_of(view_, j, precision, plan_, context));
    if (known != fine_.end()) fine_.erase(known);
    fine_.emplace_back(j, factors.back());
    if (std::ssize(fine_) > std::ssize(kernels) + kSpareFineFactors) fine_.erase(fine_.begin());
    if (!factors.back()) return {};
  }
  return factors;
}

}  // namespace smkl::detail
