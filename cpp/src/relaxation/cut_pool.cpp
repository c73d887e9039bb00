#include "relaxation/cut_pool.hpp"

#include "relaxation/master.hpp"

namespace smkl::detail {
namespace {

constexpr Index kMaxCuts = 1000;
constexpr Index kMinCuts = 20;
constexpr Index kMaxDoubles = 8'000'000;
constexpr Index kRounds = 4;
constexpr Index kAddedPerRound = 6;
// The master problem costs the cube of its kernels. Beyond so many, simple ascent takes its place
// if the penalty is this share of the value, which makes the bound smooth in the mixture.
constexpr Index kWidestMaster = 48;
constexpr double kSmoothingShare = 1e-3;
constexpr Index kTooWideForMaster = 300;  // Under any penalty.
constexpr Index kAscentSteps = 20;
constexpr int kBisections = 10;

// Appends up to `count` of the candidates that score above `threshold`, best first.
bool extend(Indices& chosen, Values score, Indices candidates, double threshold, Index count) {
  std::erase_if(candidates, [&](Index i) {
    return score[i] <= threshold || std::find(chosen.begin(), chosen.end(), i) != chosen.end();
  });
  for (const Index i : top(score, candidates, count)) chosen.push_back(i);
  return !candidates.empty();
}

}  // namespace

void CutPool::add(CutPointer cut) {
  Index doubles = std::ssize(cut->d);
  for (const Vector& v : cut->coefficients) doubles += std::ssize(v);
  if (std::ssize(cuts_) >= std::clamp(kMaxDoubles / doubles, kMinCuts, kMaxCuts)) cuts_.pop_front();
  cuts_.push_back(std::move(cut));
}

// Coefficients shrunk by a factor t <= 1 stay feasible, and give the cut (t s, t^2 d).
Vector CutPool::values_at(Values weights, Values shrinkage) const {
  Vector values(cuts_.size());
  for (Index c = 0; c < std::ssize(cuts_); ++c) {
    values[c] = shrinkage[c] * (cuts_[c]->s - shrinkage[c] * dot(weights, cuts_[c]->d) / 2);
  }
  return values;
}

// Frank-Wolfe steps from the given cut.
PoolBound CutPool::ascend(double lambda, const Restriction& restriction, Index first,
                          Values shrinkage) const {
  const Index count = std::ssize(cuts_);
  const auto shrunken = [&](Index c) {
    Cut cut{shrinkage[c] * cuts_[c]->s, cuts_[c]->d, {}};
    scale(cut.d, square(shrinkage[c]));
    return cut;
  };
  const auto respond = [&](const Cut& cut) {
    return best_response(cut.s, cut.d, lambda, restriction);
  };
  Vector shares = scatter(Vector{1.0}, Indices{first}, count);
  Cut mixed = shrunken(first);
  for (Index step = 0; step < kAscentSteps; ++step) {
    const Index next = top(values_at(respond(mixed).weights, shrinkage), range(count), 1)[0];
    const Cut target = shrunken(next);
    const auto towards = [&](double share) {
      return Cut{mixed.s + share * (target.s - mixed.s), blend(mixed.d, target.d, share), {}};
    };
    double share = 0;
    for (int halving = 1; halving <= kBisections; ++halving) {
      const double trial = share + std::ldexp(1.0, -halving);
      const Vector weights = respond(towards(trial)).weights;
      if (target.at(weights) > mixed.at(weights)) share = trial;
    }
    if (share == 0) break;
    mixed = towards(share);
    scale(shares, 1 - share);
    shares[next] += share;
  }
  Response response = respond(mixed);
  PoolBound found{{response.value, {}}, std::move(response.weights)};
  for (const Index c : nonzeros(shares))
    found.bound.proof.emplace_back(cuts_[c], shares[c] * shrinkage[c]);
  return found;
}

// The master problem sees a few cuts and kernels, and takes in more while they change its answer.
PoolBound CutPool::bound(double lambda, const Restriction& restriction, Values near,
                         double enough) const {
  const Index q = std::ssize(near);
  const Indices all_cuts = range(std::ssize(cuts_));
  const Indices& allowed = restriction.allowed();
  Vector shrinkage;
  for (const CutPointer& cut : cuts_) {
    const double curvature = dot(near, cut->d);
    shrinkage.push_back(curvature > cut->s && cut->s > 0 ? cut->s / curvature : 1);
  }
  Indices kernels = nonzeros(near);
  Indices chosen = top(values_at(near, shrinkage), all_cuts, 2 * std::ssize(kernels) + 4);
  if (std::ssize(kernels) > kWidestMaster && restriction.is_leaf() &&
      lambda * dot(near, near) > (std::ssize(kernels) > kTooWideForMaster ? 0 : kSmoothingShare) *
                                     std::abs(cuts_[chosen[0]]->at(near)))
    return ascend(lambda, restriction, chosen[0], shrinkage);
  extend(kernels, cuts_[chosen[0]]->d, allowed, -kInfinity, kAddedPerRound);

  PoolBound best{{}, Vector(near.begin(), near.end())};
  for (Index round = 0; round < kRounds; ++round) {
    Vector heights;
    Vector slopes;
    for (const Index c : chosen) {
      heights.push_back(shrinkage[c] * cuts_[c]->s);
      for (const Index j : kernels) slopes.push_back(square(shrinkage[c]) * cuts_[c]->d[j] / 2);
    }
    const MasterSolution master =
        solve_master(heights, slopes, lambda, restriction, kernels, gather(near, kernels));
    Bound mixed;
    Vector d(q);
    for (Index a = 0; a < std::ssize(chosen); ++a) {
      const Index c = chosen[a];
      add_scaled(master.shares[a] * square(shrinkage[c]), cuts_[c]->d, d);
      mixed.proof.emplace_back(cuts_[c], master.shares[a] * shrinkage[c]);
    }
    mixed.value = best_response(dot(master.shares, heights), d, lambda, restriction).value;
    if (mixed.value > best.bound.value) best.bound = std::move(mixed);
    best.weights = scatter(master.weights, kernels, q);
    if (best.bound.value >= enough) break;

    const Vector values = values_at(best.weights, shrinkage);
    const double level = largest(gather(values, chosen));
    double weakest = kInfinity;
    for (const Index j : restriction.best_support(d)) weakest = std::min(weakest, d[j]);
    const bool more_cuts =
        extend(chosen, values, all_cuts, level + 1e-7 * std::abs(level), kAddedPerRound);
    const bool more_kernels = extend(kernels, d, allowed, std::nextafter(weakest, -kInfinity),
                                     std::max(kAddedPerRound, std::ssize(kernels) / 2));
    if (!more_cuts && !more_kernels) break;
  }
  return best;
}

std::vector<Vector> mixed_coefficients(const Mixture& mixture) {
  std::vector<Vector> mixed;
  for (const Vector& v : mixture[0].first->coefficients) mixed.emplace_back(v.size());
  for (const auto& [cut, share] : mixture) {
    for (Index t = 0; t < std::ssize(mixed); ++t) add_scaled(share, cut->coefficients[t], mixed[t]);
  }
  return mixed;
}

}  // namespace smkl::detail
