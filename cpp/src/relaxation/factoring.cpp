#include "relaxation/factoring.hpp"

#include "machines/losses.hpp"

namespace smkl::detail {
namespace {

// Factors pay from this many kernels on, or for any number from this many samples on.
constexpr Index kManyKernels = 12;
constexpr Index kManySamples = 4000;
// Short of that many samples, they do not pay for larger supports or for more tasks than these.
constexpr Index kLargestSupport = 16;
constexpr Index kMostTasks = 66;
// The share of the objective that the factors' truncation may cost a bound.
constexpr double kTruncationShare = 1e-4;

}  // namespace

std::optional<FactorSet> factors_if_worthwhile(const KernelView& view,
                                               const std::vector<Task>& tasks,
                                               const std::vector<MklOptions>& grid,
                                               Context& context) {
  const Index q = view.n_kernels();
  Index support = 0;
  double C = 0;
  for (const MklOptions& options : grid) {
    support = std::max(support, std::min(q, options.max_kernels) + std::ssize(options.required));
    C = std::max(C, options.C);
  }
  for (const Task& task : tasks) {
    if (rules_of(task.loss).box == nullptr) return {};
  }
  const bool long_data = view.n_samples() >= kManySamples;
  if (!long_data && (q < kManyKernels || support > kLargestSupport || support >= q ||
                     std::ssize(tasks) > kMostTasks))
    return {};
  const Indices candidates = where(q, [&](Index j) { return may_factor(view, j); });
  const auto most_of_all = [&](Index count) { return 4 * count >= 3 * q; };
  if (!most_of_all(std::ssize(candidates))) return {};
  double reach = 0;  // Of the coefficients, beside the objective.
  for (const Task& task : tasks) {
    checked_samples(task, view.n_samples());
    reach = std::max(reach, C * sum(weights_of(task)) / (box_loss_of(task).unit + 1e-300));
  }
  const double residual = std::min(1e-6, kTruncationShare / reach);
  FactorSet factors(view, candidates, {residual, residual > 1e-12}, context);
  if (!most_of_all(std::ssize(where(q, [&](Index j) { return factors.has(j); })))) return {};
  return factors;
}

}  // namespace smkl::detail
