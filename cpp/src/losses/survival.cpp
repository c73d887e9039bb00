#include "losses/survival.hpp"

#include "losses/tasks.hpp"
#include "runtime/checks.hpp"
#include "runtime/sorting.hpp"

namespace smkl::detail {

std::pair<Vector, Vector> breslow(const Task& task, Values risks) {
  const Index n = std::ssize(checked_samples(task, std::ssize(risks)));
  require_finite(risks, n, "the risks");
  const Vector weights = weights_of(task);
  std::vector<std::pair<double, double>> by_time;
  for (Index i = 0; i < n; ++i) by_time.emplace_back(task.targets[i], i);
  sort_by_key(by_time);
  Vector times;
  Vector hazards;
  double at_risk = -kInfinity;
  double events = 0;
  for (Index a = n - 1; a >= 0; --a) {
    const auto i = Index(by_time[a].second);
    at_risk = log_of_sum(at_risk, risks[i] + std::log(weights[i]));
    events += weights[i] * task.events[i];
    if (a > 0 && by_time[a - 1].first == by_time[a].first) continue;
    times.push_back(by_time[a].first);
    hazards.push_back(events > 0 ? std::log(std::exchange(events, 0)) - at_risk : -kInfinity);
  }
  return {{times.rbegin(), times.rend()}, {hazards.rbegin(), hazards.rend()}};
}

// Back in time, with the later samples in a Fenwick tree over the ranks of their risks.
std::pair<double, double> concordance(const Task& task, Values risks) {
  constexpr double kTied = 1e-8;  // As in scikit-survival.
  const Index n = std::ssize(checked_samples(task, std::ssize(risks)));
  require_finite(risks, n, "the risks");
  const Vector weights = weights_of(task);
  Vector ranked(risks.begin(), risks.end());
  std::ranges::sort(ranked);
  const auto below = [&](double risk) {
    return std::ranges::lower_bound(ranked, risk) - ranked.begin();
  };
  Vector tree(n + 1);
  const auto weight_of_first = [&](Index count) {
    double total = 0;
    for (; count > 0; count &= count - 1) total += tree[count];
    return total;
  };
  // Whoever is censored at the time of an event has outlived it.
  const auto moment = [&](Index i) { return std::pair(task.targets[i], task.events[i] == 0); };
  Indices order = range(n);
  std::ranges::sort(order, std::greater(), moment);
  std::pair<double, double> pairs;
  for (Index a = 0, entered = 0; a < n; ++a) {
    const Index i = order[a];
    if (task.events[i] == 0) continue;
    for (; moment(order[entered]) > moment(i); ++entered) {
      for (Index at = below(risks[order[entered]]) + 1; at <= n; at += at & -at)
        tree[at] += weights[order[entered]];
    }
    const Index up_to = std::ranges::upper_bound(ranked, risks[i] + kTied) - ranked.begin();
    pairs.first +=
        weights[i] * (weight_of_first(below(risks[i] - kTied)) + weight_of_first(up_to)) / 2;
    pairs.second += weights[i] * weight_of_first(n);
  }
  return pairs;
}

}  // namespace smkl::detail
