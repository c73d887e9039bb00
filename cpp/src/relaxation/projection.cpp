#include "relaxation/projection.hpp"

#include "runtime/checks.hpp"
#include "smkl/mkl.hpp"

namespace smkl::detail {
namespace {

// What summing cuts over tasks and mixing them may cost, beyond the slack that each cut has.
constexpr Index kMixingRoundings = 256;

// For values whose largest is 0, by Michelot's iteration: the threshold only rises, so a value
// below it is out for good. It does not branch on which those are, as that is hard to predict.
double simplex_threshold(Vector values) {
  double threshold = -1;
  for (Index before = 0;; before = std::ssize(values)) {
    Index kept = 0;
    for (const double value : values) {
      values[kept] = value;
      kept += value > threshold ? 1 : 0;
    }
    if (kept == before) return threshold;
    values.resize(kept);
    threshold = (sum(values) - 1) / real(kept);
  }
}

// Projects score / divisor, restricted to `support`, onto the simplex. Measuring from the largest
// entry keeps the weights exact at any scale; a divisor of 0 gives that entry's vertex.
Vector project(Values score, double divisor, const Indices& support) {
  Index best = support[0];
  for (const Index j : support) {
    if (score[j] > score[best] || (score[j] == score[best] && j < best)) best = j;
  }
  Vector weights(score.size());
  if (divisor == 0) {
    weights[best] = 1;
    return weights;
  }
  for (const Index j : support) weights[j] = (score[j] - score[best]) / divisor;
  const double threshold = simplex_threshold(gather(weights, support));
  for (const Index j : support) weights[j] = std::max(0.0, weights[j] - threshold);
  return weights;
}

// The k largest entries in one pass: candidates collect in a short list, whose k-th best is the
// threshold.
Indices largest_entries(Values w, Index k) {
  const auto better = [&](Index a, Index b) { return w[a] > w[b] || (w[a] == w[b] && a < b); };
  Indices kept;
  double threshold = -kInfinity;
  const auto trim = [&] {
    std::nth_element(kept.begin(), kept.begin() + k - 1, kept.end(), better);
    kept.resize(k);
    threshold = w[kept.back()];
  };
  for (Index j = 0; j < std::ssize(w); ++j) {
    if (w[j] <= threshold) continue;
    kept.push_back(j);
    if (std::ssize(kept) >= 2 * k + 64) trim();
  }
  if (std::ssize(kept) > k) trim();
  return kept;
}

}  // namespace

double rounding_of_bound(Index n_kernels, double size) {
  return real(kMixingRoundings + 8 * n_kernels) * kRoundoff * size;
}

Response best_response(double s, Values d, double lambda, const Restriction& restriction) {
  const Indices support =
      restriction.is_leaf() ? restriction.allowed() : restriction.best_support(d);
  Response response{project(d, 4 * lambda, support), s};
  double size = std::abs(s) + lambda;
  for (const Index j : nonzeros(response.weights)) {
    response.value += response.weights[j] * (lambda * response.weights[j] - d[j] / 2);
    size = std::max(size, std::abs(d[j]));
  }
  response.value -= rounding_of_bound(std::ssize(support), size);
  return response;
}

}  // namespace smkl::detail

std::vector<double> smkl::project_sparse_simplex(const std::vector<double>& w, Index k) {
  using namespace detail;
  require(!w.empty(), "w is empty");
  require_finite(w, std::ssize(w), "w");
  require_at_least(k, 1, "k");
  return project(w, 1, largest_entries(w, std::min(k, std::ssize(w))));
}
