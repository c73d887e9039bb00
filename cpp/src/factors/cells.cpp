#include "factors/cells.hpp"

#include <numbers>

namespace smkl::detail {
namespace {

constexpr Index kNodes = Cell::kNodes;
// Half a cell, in units of 1 / rate. It puts the error of the interpolation near that of rounding.
constexpr double kHalfWidth = 0.056;
constexpr double kSpacing = 1.998;  // Of the centres. The overlap absorbs their rounding.
constexpr Index kCells = 4096;      // Samples beyond them keep rows of their own.
// The eighth derivative of the feature map has the length sqrt(15!!), and is divided by 8!.
constexpr double kRemainder = 1424.0 / 40320;
constexpr double kWorstLebesgue = 4;
constexpr Index kLeastCount = 3 * kNodes;
// A polynomial of degree 8 exceeds its largest value on so many Chebyshev points by at most 2%.
constexpr Index kProbes = 64;
constexpr double kProbeMargin = 1.03;

double chebyshev(Index k, Index count) {
  return -std::cos(std::numbers::pi * (real(k) + 0.5) / real(count));
}

// Completes a cell, and returns its error.
double measure(Cell& cell) {
  Cell::Row weights;
  for (Index a = 0; a < kNodes; ++a) {
    Cell::Row& powers = cell.lagrange[a] = {1};
    weights[a] = 1;
    for (Index b = 0; b < kNodes; ++b) {
      if (b == a) continue;
      weights[a] /= cell.offsets[a] - cell.offsets[b];
      for (Index k = kNodes - 1; k >= 0; --k)
        powers[k] = (k > 0 ? powers[k - 1] : 0) - cell.offsets[b] * powers[k];
    }
    for (double& power : powers) power *= weights[a];
  }
  double nodal = 0;
  cell.lebesgue = 0;
  for (Index probe = 0; probe < kProbes; ++probe) {
    const double t = chebyshev(probe, kProbes);
    double product = 1;
    double sizes = 0;
    for (Index a = 0; a < kNodes; ++a) {
      product *= t - cell.offsets[a];
      sizes += std::abs(Cell::evaluate(cell.lagrange[a].data(), t));
    }
    nodal = std::max(nodal, std::abs(product));
    cell.lebesgue = std::max(cell.lebesgue, kProbeMargin * sizes);
  }
  // The offsets themselves are rounded.
  return kProbeMargin * nodal * kRemainder * std::pow(kHalfWidth, kNodes) + 4 * kRoundoff;
}

}  // namespace

// Differences from the first value are small, and so is what rounding does to them.
double Cell::to_powers(double* values) const {
  Row given;
  std::copy_n(values, kNodes, given.begin());
  std::fill_n(values, kNodes, 0.0);
  for (Index a = 1; a < kNodes; ++a) {
    for (Index k = 0; k < kNodes; ++k) values[k] += (given[a] - given[0]) * lagrange[a][k];
  }
  values[0] += given[0];
  double miss = 0;
  for (Index a = 0; a < kNodes; ++a)
    miss = std::max(miss, std::abs(evaluate(values, offsets[a]) - given[a]));
  return miss;
}

Interpolation interpolate(const Line& line) {
  const Index n = std::ssize(line.values);
  Vector probe = gather(line.values, spaced(range(n), 101));
  std::nth_element(probe.begin(), probe.begin() + std::ssize(probe) / 2, probe.end());
  const double middle = probe[probe.size() / 2];
  const double half = kHalfWidth / line.rate;
  Cell::Row ideal;
  std::array<double, kNodes - 1> borders;
  for (Index k = 0; k < kNodes; ++k) ideal[k] = chebyshev(k, kNodes);
  for (Index k = 0; k + 1 < kNodes; ++k) borders[k] = (ideal[k] + ideal[k + 1]) / 2;

  struct Draft {
    std::array<Index, kNodes> nodes = {-1, -1, -1, -1, -1, -1, -1, -1};
    Index count = 0;
  };
  std::vector<Draft> drafts(kCells);
  Interpolation found{{}, std::vector<std::int32_t>(n, -1), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    const double place = (line.values[i] - middle) / (kSpacing * half) + real(kCells / 2) + 0.5;
    if (!(place >= 0 && place < real(kCells))) continue;
    const auto cell = std::int32_t(place);
    const double t = (line.values[i] - (middle + real(cell - kCells / 2) * kSpacing * half)) / half;
    if (!(std::abs(t) <= 1)) continue;
    found.cell_of[i] = cell;
    found.offsets[i] = t;
    Index k = 0;
    for (const double border : borders) k += t > border ? 1 : 0;
    Index& node = drafts[cell].nodes[k];
    if (node < 0 || std::abs(t - ideal[k]) < std::abs(found.offsets[node] - ideal[k])) node = i;
    ++drafts[cell].count;
  }

  std::vector<std::int32_t> numbers(kCells, -1);
  for (Index c = 0; c < kCells; ++c) {
    if (drafts[c].count < kLeastCount || std::ranges::min(drafts[c].nodes) < 0) continue;
    Cell cell{drafts[c].nodes, {}, {}, 0, drafts[c].count};
    for (Index k = 0; k < kNodes; ++k) cell.offsets[k] = found.offsets[cell.nodes[k]];
    const double error = measure(cell);
    if (!(cell.lebesgue <= kWorstLebesgue)) continue;
    found.error = std::max(found.error, error);
    numbers[c] = std::int32_t(found.cells.size());
    found.cells.push_back(cell);
  }
  for (Index i = 0; i < n; ++i) {
    if (found.cell_of[i] >= 0) found.cell_of[i] = numbers[found.cell_of[i]];
    if (found.cell_of[i] < 0) found.offsets[i] = 0;
  }
  return found;
}

}  // namespace smkl::detail
