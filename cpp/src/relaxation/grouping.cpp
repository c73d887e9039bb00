#include "relaxation/grouping.hpp"

#include "relaxation/projection.hpp"

namespace smkl::detail {
namespace {
constexpr int kLevelHalvings = 40;
}  // namespace

Grouping::Grouping(Index n_kernels, const MklOptions& options)
    : max_kernels_(options.max_kernels),
      kernel_root_(n_kernels, options.max_kernels, options.required) {
  const Indices& free = kernel_root_.rest();
  const Indices labels = options.groups.empty() ? free : gather(options.groups, free);
  const Indices names = distinct(labels);
  if (options.max_groups >= std::min(options.max_kernels, std::ssize(names))) return;
  group_of_.assign(n_kernels, std::ssize(names));
  for (Index a = 0; a < std::ssize(free); ++a) group_of_[free[a]] = place_in(names, labels[a]);
  members_.resize(names.size() + (options.required.empty() ? 0 : 1));
  for (Index j = 0; j < n_kernels; ++j) members_[group_of_[j]].push_back(j);
  group_root_ = {std::ssize(members_), options.max_groups,
                 range(std::ssize(names), std::ssize(members_))};
  kernel_root_ = relaxed(group_root_);
}

bool Grouping::allows(Values weights) const {
  const auto fits = [](const Indices& support, const Restriction& limit) {
    return std::ssize(difference(support, limit.certain())) <= limit.slots();
  };
  return fits(nonzeros(weights), kernel_root_) &&
         (!binds() || fits(support_of(weights), group_root_));
}

Vector Grouping::totals(Values values) const {
  if (!binds()) return {values.begin(), values.end()};
  Vector sums(members_.size());
  for (Index j = 0; j < std::ssize(values); ++j) sums[group_of_[j]] += values[j];
  return sums;
}

Grouping Grouping::split() const {
  Grouping single;
  single.kernel_root_ = kernel_root_;
  return single;
}

Indices Grouping::kernels_of(IndexSpan groups) const {
  if (!binds()) return {groups.begin(), groups.end()};
  Indices kernels;
  for (const Index g : groups)
    kernels.insert(kernels.end(), members_[g].begin(), members_[g].end());
  return sorted(std::move(kernels));
}

Restriction Grouping::relaxed(const Restriction& groups) const {
  if (!binds()) return groups;
  const Indices undecided = groups.undecided();
  Indices sizes;
  for (const Index g : undecided) sizes.push_back(-std::ssize(members_[g]));
  sizes = sorted(std::move(sizes));
  sizes.resize(std::min(std::ssize(sizes), groups.places()));
  const Index open = -std::accumulate(sizes.begin(), sizes.end(), Index{0});
  const Indices certain = kernels_of(groups.certain());
  const Indices& required = kernel_root_.certain();
  if (std::ssize(certain) - std::ssize(required) + open <= max_kernels_)
    return {certain, {}, kernels_of(undecided), open};
  return {required, {}, difference(kernels_of(groups.allowed()), required), max_kernels_};
}

PartialCut Grouping::coarsened(const PartialCut& cut) const {
  if (!binds()) return cut;
  Vector most(members_.size(), -kInfinity);
  Indices counts(members_.size());
  for (Index a = 0; a < std::ssize(cut.kernels); ++a) {
    const Index g = group_of_[cut.kernels[a]];
    most[g] = std::max(most[g], cut.d[a]);
    ++counts[g];
  }
  const Indices covered =
      where(std::ssize(members_), [&](Index g) { return counts[g] == std::ssize(members_[g]); });
  return {cut.s, covered, gather(most, covered)};
}

// With a multiplier mu on sum(beta) = 1, a group gains sum_j (d_j / 2 + mu)+^2 / 4 lambda, and
// s + mu less the best groups' gains is a bound, which is concave in mu. Here mu is measured from
// minus the largest d_j / 2, in units of 2 lambda, so that the best lies between 0 and 1.
double Grouping::bound(const PartialCut& cut, double lambda, const Restriction& groups) const {
  const Vector d = scatter(cut.d, cut.kernels, std::ssize(group_of_));
  const Indices kernels = kernels_of(groups.allowed());
  const double most = largest(gather(d, kernels));
  double best = 0;
  double low = 0;
  double high = 1;
  for (int halving = 0; halving < kLevelHalvings && lambda > 0; ++halving) {
    const double level = (low + high) / 2;
    Vector weights(members_.size());
    Vector squares(members_.size());
    for (const Index j : kernels) {
      const double weight = std::max(0.0, (d[j] - most) / (4 * lambda) + level);
      weights[group_of_[j]] += weight;
      squares[group_of_[j]] += square(weight);
    }
    const Indices support = groups.best_support(squares);
    best = std::max(best, 2 * level - sum(gather(squares, support)));
    (sum(gather(weights, support)) > 1 ? high : low) = level;
  }
  return cut.s - most / 2 + lambda * best -
         rounding_of_bound(std::ssize(kernels), std::abs(cut.s) + std::abs(most) + 2 * lambda);
}

}  // namespace smkl::detail
