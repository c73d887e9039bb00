#include "kernels/factor_set.hpp"

namespace smkl::detail {
namespace {

constexpr double kCacheShare = 0.8;
// Factors are made in rounds, after each of which those that fit are kept.
constexpr Index kKernelsPerRound = 256;
// Beyond this many samples the threads share one factorisation, which saves memory.
constexpr Index kLongestForOneThread = 20'000;
constexpr double kCyclesPerSample = 1000;
constexpr Index kSpareFineFactors = 4;

FactorPointer make(const KernelView& view, Index kernel, Precision precision, Context& context) {
  std::optional<Factor> factor = Factor::of(view, kernel, precision, context);
  return factor ? std::make_shared<Factor>(std::move(*factor)) : nullptr;
}

}  // namespace

FactorSet::FactorSet(KernelView view, IndexSpan candidates, Precision precision, Context& context)
    : view_(std::move(view)),
      precision_(precision),
      has_(view_.n_kernels()),
      kept_(view_.n_kernels()) {
  for (const Index j : candidates) has_[j] = 1;
  double room = kCacheShare * context.cache_doubles();
  const Index n = view_.n_samples();
  const Index step = n > kLongestForOneThread
                         ? 1
                         : std::clamp<Index>(Index(room) / (400 * n), 2, kKernelsPerRound);
  for (Index first = 0; first < std::ssize(candidates) && (first == 0 || !context.out_of_time());
       first += step) {
    const IndexSpan round =
        candidates.subspan(first, std::min(step, std::ssize(candidates) - first));
    const auto attempt = [&](Index item, Context& own) {
      kept_[round[item]] = make(view_, round[item], precision, own);
    };
    step == 1 ? attempt(0, context)
              : context.parallel_jobs(std::ssize(round),
                                      kCyclesPerSample * real(n * std::ssize(round)), attempt);
    for (const Index j : round) {
      has_[j] = kept_[j] ? 1 : 0;
      if (kept_[j]) room -= kept_[j]->doubles();
      if (room < 0) kept_[j] = nullptr;
    }
  }
}

FactorPointer FactorSet::get(Index kernel, Context& context) const {
  return kept_[kernel] || !has(kernel) ? kept_[kernel] : make(view_, kernel, precision_, context);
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
  for (const Index j : kernels) {
    const auto known = std::find_if(fine_.begin(), fine_.end(),
                                    [&](const auto& entry) { return entry.first == j; });
    factors.push_back(known != fine_.end() ? known->second : make(view_, j, {0, false}, context));
    if (known != fine_.end()) fine_.erase(known);
    fine_.emplace_back(j, factors.back());
    if (std::ssize(fine_) > std::ssize(kernels) + kSpareFineFactors) fine_.erase(fine_.begin());
    if (!factors.back()) return {};
  }
  return factors;
}

}  // namespace smkl::detail
