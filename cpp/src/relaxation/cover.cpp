#include "relaxation/cover.hpp"

#include <utility>

#include "relaxation/projection.hpp"

namespace smkl::detail {
namespace {
// Every node scans all cuts, and the old ones are mostly about other parts of the tree.
constexpr Index kMostCuts = 3000;
constexpr Index kMostDoubles = 4'000'000;
constexpr double kRoundingMargin = 1e-12;
}  // namespace

std::pair<double, double> shrunken_bound(const PartialCut& cut, double lambda,
                                         const Restriction& restriction) {
  Vector d = scatter(cut.d, cut.kernels, cut.kernels.back() + 1);
  const Response whole = best_response(cut.s, d, lambda, restriction);
  const double curvature = dot(whole.weights, d);
  if (!(cut.s > 0 && curvature > cut.s)) return {whole.value, 1};
  const double factor = cut.s / curvature;
  scale(d, square(factor));
  return std::max<std::pair<double, double>>(
      {whole.value, 1}, {best_response(factor * cut.s, d, lambda, restriction).value, factor});
}

void Cover::add(PartialCut cut) {
  const auto size = [&](const PartialCut& some) {
    return 2 * std::ssize(some.d) + n_kernels_ / 64;
  };
  doubles_ += size(cut);
  mark(cuts_.emplace_back(Entry{std::move(cut), {}}));
  for (; std::ssize(cuts_) > kMostCuts || (doubles_ > kMostDoubles && cuts_.size() > 1);
       cuts_.pop_front())
    doubles_ -= size(cuts_.front().cut);
}

// Coefficients shrunk by t <= 1 give t s - t^2 d / 2, which must reach the level for some t.
void Cover::mark(Entry& entry) const {
  const auto& [s, kernels, d] = entry.cut;
  const double level = level_ + kRoundingMargin * (std::abs(level_) + std::abs(s));
  const double largest_d = level > 0 && s > 2 * level ? square(s) / (2 * level) : 2 * (s - level);
  entry.safe.assign(n_kernels_, false);
  for (Index a = 0; a < std::ssize(kernels); ++a) entry.safe[kernels[a]] = d[a] <= largest_d;
}

std::optional<Restriction> Cover::narrow(Restriction restriction, double level) {
  if (level != std::exchange(level_, level)) {
    for (Entry& entry : cuts_) mark(entry);
  }
  for (auto entry = cuts_.rbegin(); entry != cuts_.rend(); ++entry) {
    const auto is_safe = [&](Index j) { return entry->safe[j]; };
    const auto all_safe = [&](const Indices& kernels) {
      return std::all_of(kernels.begin(), kernels.end(), is_safe);
    };
    if (!all_safe(restriction.certain())) continue;
    // A support must hold an unsafe kernel. If those lie in one place, they must fill it.
    const Indices* exposed = all_safe(restriction.rest()) ? nullptr : &restriction.rest();
    Index places = exposed != nullptr ? restriction.slots() : 0;
    for (const Indices& block : restriction.blocks()) {
      if (places > 1 || all_safe(block)) continue;
      exposed = &block;
      places += 1 + restriction.slots();
    }
    if (places == 0) return {};
    if (places > 1) continue;
    Indices unsafe = *exposed;
    if (std::erase_if(unsafe, is_safe) > 0) restriction = restriction.with(unsafe);
  }
  return restriction;
}

}  // namespace smkl::detail
