// The parts that carry the proof, each against brute force.
#include <set>

#include "problem.hpp"
#include "relaxation/cover.hpp"
#include "relaxation/cut_pool.hpp"
#include "relaxation/master.hpp"
#include "relaxation/penalty.hpp"

namespace smkl::test {
namespace {

class Draws {
 public:
  explicit Draws(unsigned seed) : random_(seed) {}
  Index below(Index n) { return Index(random_() % n); }
  double uniform() { return real(below(1'000'000) + 1) / 1e6; }
  Vector vector(Index n, double size) {
    Vector values(n);
    for (double& value : values) value = size * uniform();
    return values;
  }
  // Some, but not all, of one block or of the rest.
  Indices part_of(const Restriction& node) {
    const Indices& from = node.rest().empty() || (!node.blocks().empty() && below(2) == 0)
                              ? node.blocks()[below(std::ssize(node.blocks()))]
                              : node.rest();
    return sorted(gather(from, top(vector(std::ssize(from), 1), range(std::ssize(from)),
                                   1 + below(std::max<Index>(1, std::ssize(from) - 1)))));
  }
  Restriction node(Index q, Index k) {
    Restriction found(q, k);
    for (Index depth = below(4); depth > 0 && !found.is_leaf(); --depth) {
      const Restriction child =
          below(2) == 0 ? found.with(part_of(found)) : found.without(part_of(found));
      if (!child.is_short()) found = child;
    }
    return found;
  }

 private:
  std::mt19937 random_;
};

// By the definition in smkl::Subtree, with every place filled.
std::set<Indices> supports_of(const Restriction& node, Index q) {
  std::set<Indices> found;
  for (Index bits = 0; bits < (Index{1} << q); ++bits) {
    const Indices support = where(q, [&](Index j) { return ((bits >> j) & 1) != 0; });
    const auto meets = [&](const Indices& block) { return difference(block, support) != block; };
    if (std::ssize(support) == std::ssize(node.certain()) + node.places() &&
        difference(node.certain(), support).empty() &&
        difference(support, node.allowed()).empty() &&
        std::all_of(node.blocks().begin(), node.blocks().end(), meets))
      found.insert(support);
  }
  return found;
}

// The least value of a function of three weights, on a grid over their simplex.
template <class Function>
double least_on_grid(const Function& function, Index steps = 120) {
  double least = kInfinity;
  for (Index a = 0; a <= steps; ++a) {
    for (Index b = 0; a + b <= steps; ++b)
      least = std::min(least, function(Vector{real(a) / real(steps), real(b) / real(steps),
                                              real(steps - a - b) / real(steps)}));
  }
  return least;
}

TEST(Restriction, BranchingSplitsTheSupportsExactly) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    Draws draws(seed);
    const Restriction node = draws.node(8, 1 + seed % 4);
    if (node.is_leaf()) continue;
    const Indices part = draws.part_of(node);
    std::set<Indices> joined = supports_of(node.with(part), 8);
    const std::set<Indices> others = supports_of(node.without(part), 8);
    EXPECT_EQ(others.empty(), node.without(part).is_short());
    for (const Indices& support : others) EXPECT_TRUE(joined.insert(support).second);
    EXPECT_EQ(joined, supports_of(node, 8));
  }
}

TEST(Projection, TheBestResponseIsTheLeastOverAllSupports) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    Draws draws(seed);
    const Restriction node = draws.node(7, 3);
    const Vector d = draws.vector(7, 10);
    const double lambda = seed % 5 == 0 ? 0 : 5 * draws.uniform();
    double least = kInfinity;
    for (const Indices& support : supports_of(node, 7)) {
      const Vector own = gather(d, support);
      least = std::min(least, least_on_grid(
                                  [&](const Vector& beta) {
                                    return 9 - dot(beta, own) / 2 + lambda * dot(beta, beta);
                                  },
                                  60));
    }
    const double value = best_response(9, d, lambda, node).value;
    EXPECT_LE(value, least);
    EXPECT_NEAR(value, least, 2e-3);
  }
}

// It is the least sum of beta^2 / z over 0 <= z <= 1 with sum z = k, where z = min(1, t beta).
TEST(Penalty, IsThePerspectiveOfTheSquares) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    Draws draws(seed);
    const Restriction node(6, 1 + seed % 4, seed % 3 == 0 ? Indices{2} : Indices());
    Vector beta = draws.vector(6, 1);
    for (double& weight : beta) weight = std::pow(weight, 1 + seed % 5);
    beta = normalized(beta);
    const auto z = [&](Index j, double t) {
      return contains(node.certain(), j) ? 1 : std::min(1.0, t * beta[j]);
    };
    double low = 0;
    double high = 1e30;
    for (int halving = 0; halving < 200; ++halving) {
      double used = 0;
      for (const Index j : node.rest()) used += z(j, (low + high) / 2);
      (used > real(node.slots()) ? high : low) = (low + high) / 2;
    }
    const Penalty penalty(3, node, range(6), beta);
    double wanted = 0;
    for (Index j = 0; j < 6; ++j) {
      wanted += 3 * square(beta[j]) / z(j, low);
      EXPECT_NEAR(penalty.selection()[j], z(j, low), 1e-9);
      Vector moved = beta;
      moved[j] += 1e-9;
      const Penalty next(3, node, range(6), moved);
      EXPECT_NEAR(penalty.gradient()[j], (next.value() - penalty.value()) / 1e-9, 1e-5);
      EXPECT_NEAR(penalty.curvature(0, j), (next.gradient()[0] - penalty.gradient()[0]) / 1e-9,
                  1e-5);
    }
    EXPECT_NEAR(penalty.value(), wanted, 1e-9);
  }
}

struct Planes {
  explicit Planes(unsigned seed)
      : draws(seed),
        node(3, 1 + seed % 3),
        lambda(seed % 4 == 0 ? 0 : 4 * draws.uniform()),
        heights(draws.vector(6, 3)),
        slopes(draws.vector(18, 4)) {
    for (double& height : heights) height += 10;
  }
  double at(const Vector& beta) const {
    double highest = -kInfinity;
    for (Index c = 0; c < 6; ++c)
      highest = std::max(highest, heights[c] - dot(beta, Values(slopes).subspan(3 * c)));
    return highest + penalty_of(lambda, node, beta);
  }
  double least() const {
    return least_on_grid([&](const Vector& beta) { return at(beta); });
  }

  Draws draws;
  Restriction node;
  double lambda;
  Vector heights;
  Vector slopes;
};

TEST(Master, FindsTheMinimumAndSharesThatProveIt) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const Planes planes(seed);
    const MasterSolution found = solve_master(planes.heights, planes.slopes, planes.lambda,
                                              planes.node, range(3), Vector{1, 0, 0});
    EXPECT_LE(planes.at(found.weights), planes.least() + 1e-5);
    Vector d(3);
    for (Index c = 0; c < 6; ++c)
      add_scaled(2 * found.shares[c], Values(planes.slopes).subspan(3 * c, 3), d);
    EXPECT_NEAR(
        best_response(dot(found.shares, planes.heights), d, planes.lambda, planes.node).value,
        planes.at(found.weights), 1e-4);
  }
}

TEST(CutPool, ReachesTheLeastOfItsCutsAndNeverMore) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const Planes planes(seed);
    CutPool pool;
    for (Index c = 0; c < 6; ++c) {
      Vector d(&planes.slopes[3 * c], &planes.slopes[3 * c] + 3);
      scale(d, 2);
      pool.add(std::make_shared<Cut>(Cut{planes.heights[c], d, {{planes.heights[c]}}}));
    }
    const Bound found = pool.bound(planes.lambda, planes.node, Vector{0, 1, 0}, kInfinity).bound;
    EXPECT_LE(found.value, planes.least());
    EXPECT_NEAR(found.value, planes.least(), 0.03);
    double s = 0;
    for (const auto& [cut, share] : found.proof) s += share * cut->s;
    EXPECT_NEAR(mixed_coefficients(found.proof)[0][0], s, 1e-12);
  }
}

TEST(Cover, DropsOnlySupportsThatACutRulesOut) {
  Index dropped = 0;
  for (unsigned seed = 0; seed < 300; ++seed) {
    Draws draws(seed);
    const Restriction node = draws.node(8, 1 + seed % 3);
    Cover cover(8);
    std::vector<PartialCut> cuts;
    for (int count = 0; count < 4; ++count)
      cover.add(cuts.emplace_back(PartialCut{30 * draws.uniform(), range(8), draws.vector(8, 40)}));
    const std::optional<Restriction> left = cover.narrow(node, 10);
    const std::set<Indices> kept = left ? supports_of(*left, 8) : std::set<Indices>();
    for (const Indices& support : supports_of(node, 8)) {
      if (kept.contains(support)) continue;
      double best = 0;
      for (const PartialCut& cut : cuts) {
        for (int step = 0; step <= 1000; ++step)
          best = std::max(
              best, step * cut.s / 1e3 - square(step / 1e3) * largest(gather(cut.d, support)) / 2);
      }
      EXPECT_GE(best, 10 - 1e-4);
      ++dropped;
    }
  }
  EXPECT_GT(dropped, 500);
}

}  // namespace
}  // namespace smkl::test
