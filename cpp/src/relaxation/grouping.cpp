#include "relaxation/grouping.hpp"

#include "relaxation/projection.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {
constexpr int kLevelHalvings = 40;
}  // namespace

Grouping::Grouping(Index n_kernels, const MklOptions& options)
    : max_kernels_(options.max_kernels),
      kernel_root_(n_kernels, options.max_kernels, options.required) {
  const Indices& free = kernel_root_.rest();
  std::vector<Indices> labels(n_kernels);
  Indices names;
  for (const Index j : free) {
    labels[j] = options.further_groups.empty() ? Indices() : options.further_groups[j];
    labels[j].push_back(options.groups.empty() ? j : options.groups[j]);
    labels[j] = distinct(std::move(labels[j]));
    if (labels[j].size() == 1) names.push_back(labels[j][0]);
  }
  names = distinct(std::move(names));
  // A group whose own kernels are all required is there anyway.
  const Indices given =
      options.groups.empty() ? Indices() : distinct(gather(options.groups, kernel_root_.certain()));
  std::vector<Indices> needs(n_kernels);
  Index widest = 1;
  for (Index j = 0; j < n_kernels; ++j) {
    for (const Index label : labels[j]) {
      require(options.max_groups == kUnlimited || contains(names, label) || contains(given, label),
              "kernel ", j,
              " needs several groups, so each of them must also have a kernel of its own");
      if (contains(names, label)) needs[j].push_back(place_in(names, label));
    }
    widest = std::max(widest, std::ssize(needs[j]));
    if (needs[j].empty()) needs[j] = {std::ssize(names)};
  }
  if (options.max_groups >= std::ssize(names) || options.max_groups / widest >= options.max_kernels)
    return;
  needs_ = std::move(needs);
  members_.resize(names.size() + (options.required.empty() ? 0 : 1));
  for (Index j = 0; j < n_kernels; ++j) {
    for (const Index g : needs_[j]) members_[g].push_back(j);
  }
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
  for (Index j = 0; j < std::ssize(values); ++j) {
    for (const Index g : needs_[j]) sums[g] += values[j];
  }
  return sums;
}

Vector Grouping::gains(Values of_kernels, IndexSpan chosen) const {
  Vector near(of_kernels.begin(), of_kernels.end());
  for (const Index j : far_from(chosen)) near[j] = 0;
  return totals(near);
}

Indices Grouping::far_from(IndexSpan chosen) const {
  return where(std::ssize(needs_), [&](Index j) {
    return std::ranges::count_if(needs_[j], [&](Index g) { return !contains(chosen, g); }) > 1;
  });
}

Grouping Grouping::split() const {
  Grouping single;
  single.kernel_root_ = kernel_root_;
  return single;
}

Indices Grouping::kernels_of(IndexSpan groups) const {
  if (!binds()) return {groups.begin(), groups.end()};
  const Indices given = distinct({groups.begin(), groups.end()});
  Indices kernels;
  for (const Index g : given) {
    for (const Index j : members_[g]) {
      if (needs_[j][0] == g &&
          std::ranges::all_of(needs_[j], [&](Index need) { return contains(given, need); }))
        kernels.push_back(j);
    }
  }
  return sorted(std::move(kernels));
}

Restriction Grouping::relaxed(const Restriction& groups) const {
  if (!binds()) return groups;
  const Indices allowed = kernels_of(groups.allowed());
  const Indices certain = kernels_of(groups.certain());
  const Indices rest = difference(allowed, certain);
  Indices sizes;
  for (const Index g : groups.undecided())
    sizes.push_back(
        -std::ranges::count_if(members_[g], [&](Index j) { return contains(rest, j); }));
  sizes = sorted(std::move(sizes));
  sizes.resize(std::min(std::ssize(sizes), groups.places()));
  // A group that is left out takes a kernel of its own along.
  const Index open = std::min(-std::accumulate(sizes.begin(), sizes.end(), Index{0}),
                              std::ssize(rest) - (groups.is_leaf() ? 0 : 1));
  const Indices& required = kernel_root_.certain();
  if (std::ssize(certain) - std::ssize(required) + open <= max_kernels_)
    return {certain, {}, rest, open};
  return {required, {}, difference(allowed, required), max_kernels_};
}

PartialCut Grouping::coarsened(const PartialCut& cut) const {
  if (!binds()) return cut;
  Vector most(members_.size(), -kInfinity);
  for (const bool is_shared : {false, true}) {
    for (Index a = 0; a < std::ssize(cut.kernels); ++a) {
      const Indices& needs = needs_[cut.kernels[a]];
      if ((needs.size() > 1) != is_shared) continue;
      // One of its groups answers for a kernel. The weakest is in the fewest good supports.
      const auto [weakest, strongest] =
          std::ranges::minmax(needs, {}, [&](Index g) { return most[g]; });
      if (most[strongest] < cut.d[a]) most[weakest] = cut.d[a];
    }
  }
  Indices covered = where(std::ssize(most), [&](Index g) { return most[g] > -kInfinity; });
  for (const Index j : difference(kernels_of(covered), sorted(cut.kernels)))
    covered = difference(covered, needs_[j]);
  return {cut.s, covered, gather(most, covered)};
}

// With a multiplier mu on sum(beta) = 1, a group gains sum_j (d_j / 2 + mu)+^2 / 4 lambda, and
// s + mu less the best groups' gains is a bound, which is concave in mu. Here mu is measured from
// minus the largest d_j / 2, in units of 2 lambda, so that the best lies between 0 and 1.
double Grouping::bound(const PartialCut& cut, double lambda, const Restriction& groups) const {
  const Vector d = scatter(cut.d, cut.kernels, std::ssize(needs_));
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
      // A support that holds a kernel holds its first group, so crediting that one is enough.
      weights[needs_[j][0]] += weight;
      squares[needs_[j][0]] += square(weight);
    }
    const Indices support = groups.best_support(squares);
    best = std::max(best, 2 * level - sum(gather(squares, support)));
    (sum(gather(weights, support)) > 1 ? high : low) = level;
  }
  return cut.s - most / 2 + lambda * best -
         rounding_of_bound(std::ssize(kernels), std::abs(cut.s) + std::abs(most) + 2 * lambda);
}

}  // namespace smkl::detail
