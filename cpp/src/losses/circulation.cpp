#include "losses/circulation.hpp"

namespace smkl::detail {
namespace {

using Flows = std::vector<Vector>;  // From each class to each.

// The classes on the widest path from one with a surplus to one with a deficit, last to first.
Indices widest_path(const Flows& flows, Values surplus, Index from) {
  const Index count = std::ssize(flows);
  Vector width(count);
  Indices previous(count, -1);
  std::vector<char> is_done(count);
  width[from] = kInfinity;
  Index at = from;
  while (surplus[at] >= 0) {
    is_done[at] = 1;
    Index next = -1;
    for (Index b = 0; b < count; ++b) {
      if (is_done[b] != 0) continue;
      if (const double through = std::min(width[at], flows[at][b]); through > width[b])
        std::tie(width[b], previous[b]) = std::pair(through, at);
      if (next < 0 || width[b] > width[next]) next = b;
    }
    at = next;
  }
  Indices path;
  for (; at >= 0; at = previous[at]) path.push_back(at);
  return path;
}

// What must come off each flow. What is not a circulation is a sum of such paths.
Flows excess_of(Flows flows) {
  const Index count = std::ssize(flows);
  Vector surplus(count);
  for (Index a = 0; a < count; ++a) {
    for (Index b = 0; b < count; ++b) surplus[a] += flows[a][b] - flows[b][a];
  }
  Flows excess(count, Vector(count));
  for (Index from = 0; from < count; ++from) {
    while (surplus[from] > 0) {
      const Indices path = widest_path(flows, surplus, from);
      double amount = std::min(surplus[from], -surplus[path[0]]);
      for (Index s = 1; s < std::ssize(path); ++s)
        amount = std::min(amount, flows[path[s]][path[s - 1]]);
      for (Index s = 1; s < std::ssize(path); ++s) {
        flows[path[s]][path[s - 1]] -= amount;
        excess[path[s]][path[s - 1]] += amount;
      }
      surplus[from] -= amount;
      surplus[path[0]] += amount;
    }
  }
  return excess;
}

}  // namespace

void make_circulation(std::span<const PosedTask> classes, std::span<Vector> v) {
  const Index count = std::ssize(classes);
  const Index n = classes[0].loss->size();
  Indices class_of(n);
  double total = 0;
  for (Index k = 0; k < count; ++k) {
    for (Index i = 0; i < n; ++i) {
      if (classes[k].loss->targets[i] > 0) class_of[i] = k;
      v[k][i] = v[k][i] < 0 ? std::max(v[k][i], classes[k].loss->lower[i]) : 0;
      total -= v[k][i];
    }
  }
  const double step = std::ldexp(1.0, std::ilogb(std::max(total, 1e-280)) - 51);
  Flows flows(count, Vector(count));
  for (Index i = 0; i < n; ++i) {
    double sent = 0;
    for (Index k = 0; k < count; ++k) sent -= v[k][i];
    const double room = classes[class_of[i]].loss->upper[i] * (1 - real(2 * count) * kRoundoff);
    const double share = sent > room ? room / sent : 1;
    for (Index k = 0; k < count; ++k)
      flows[class_of[i]][k] -= v[k][i] = step * std::ceil(share * v[k][i] / step);
  }
  const Flows excess = excess_of(flows);
  Flows left = excess;
  for (Index i = 0; i < n; ++i) {
    const Index a = class_of[i];
    double sent = 0;
    for (Index k = 0; k < count; ++k) {
      if (v[k][i] == 0) continue;
      // Each sample gives its share and a little more, until nothing is left.
      const double due = step * (2 + std::ceil(-v[k][i] / step * (excess[a][k] / flows[a][k])));
      const double taken = std::min({due, left[a][k], -v[k][i]});
      left[a][k] -= taken;
      sent -= v[k][i] += taken;
    }
    v[a][i] = sent;
  }
}

}  // namespace smkl::detail
