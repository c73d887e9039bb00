// How a FeatureSource takes in kernels and samples.
#include <bit>
#include <map>

#include "kernels/cancellation.hpp"
#include "kernels/feature_source.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

FeatureSource::FeatureSource(const Features& x, const std::vector<Kernel>& kernels,
                             const ColumnScaling& scaling)
    : Source(std::ssize(kernels), n_rows(x)), n_columns_(n_columns(x)) {
  check_layout(x);
  std::map<std::pair<Indices, bool>, Index> blocks;
  for (Index j = 0; j < n_kernels(); ++j) {
    const Kernel& kernel = kernels[j];
    const std::string label = kernel_label(kernel.name, j);
    require(kernel.gamma > 0 && std::isfinite(kernel.gamma), "kernel ", label,
            " needs a positive, finite gamma, not ", kernel.gamma);
    require(std::isfinite(kernel.coef0), "kernel ", label, " needs a finite coef0");
    require(kernel.degree >= 1, "kernel ", label, " needs a degree of at least 1");
    require_indices(kernel.columns, n_columns_, ("the column list of kernel " + label).c_str());
    Indices columns = kernel.columns.empty() ? range(n_columns_) : kernel.columns;
    std::sort(columns.begin(), columns.end());
    const FamilyRules& rules = rules_of(kernel.family);
    const bool nonnegative = rules.quantity.nonnegative;
    const auto [entry, is_new] = blocks.try_emplace({columns, nonnegative}, std::ssize(layouts_));
    if (is_new) layouts_.push_back({columns, nonnegative});
    recipes_.push_back({entry->second, &rules.quantity, rules.map(kernel), label});
    facts_[j].definiteness = rules.definiteness(kernel);
  }
  complete_layouts(layouts_, x, scaling);
  samples_ = read_blocks(layouts_, range(std::ssize(layouts_)), x, 0, n_samples());
  double features = 0;
  for (const BlockRows& rows : samples_) features += rows.entries_per_row();
  entry_cycles_ = 3 + 0.3 * features / real(n_kernels());
  for (Index j = 0; j < n_kernels(); ++j) {
    check_range(j, samples_[recipes_[j].block]);
    compute_facts(j);
  }
}

// By Cauchy-Schwarz the sample of largest norm bounds every entry, so none can overflow later.
void FeatureSource::check_range(Index kernel, const BlockRows& rows) const {
  const Recipe& recipe = recipes_[kernel];
  const simd::Formula& formula = recipe.formula;
  double widest = largest(rows.terms[kSquaredNorm]);
  if (formula.shape == simd::Shape::power && std::isfinite(widest)) {
    double norm = 0;
    for (Index i = 0; i < std::ssize(rows.terms[kDotOffset]); ++i) {
      norm = std::max(norm, rows.terms[kSquaredNorm][i] + 2 * rows.terms[kDotOffset][i]);
    }
    widest = square(std::pow(formula.gamma * norm + std::abs(formula.coef0), formula.degree));
  }
  require(
      widest < 1e280, "kernel ", recipe.label,
      " overflows to infinity on these features; standardize them, or lower its gamma or degree");
}

void FeatureSource::compute_facts(Index kernel) {
  const auto& [block, quantity, formula, label] = recipes_[kernel];
  const BlockRows& rows = samples_[block];
  KernelFacts& facts = facts_[kernel];
  facts.error = CancellationGuard::entry_error(*quantity, formula, layouts_[block], rows);
  if (quantity->smooth) facts.dimension = real(layouts_[block].width());
  if (formula.shape == simd::Shape::power) {
    facts.rank = 1;  // The number of monomials.
    for (int power = 1; power <= formula.degree; ++power)
      facts.rank *= (facts.dimension + power) / power;
  }
  if (quantity->is_distance()) return;
  const Index n = n_samples();
  const Vector zeros(round_up(n, simd::kStrip));
  Vector squares = zeros;
  for (Index i = 0; i < n; ++i) {
    squares[i] = CancellationGuard::is_lossy(rows, i)
                     ? exact_quantity(*quantity, layouts_[block], rows, i, rows, i)
                     : rows.terms[kSquaredNorm][i] + 2 * rows.terms[kDotOffset][i];
  }
  const auto mapped = [&](double coef0) {
    Vector values(n);
    simd::ops().add_kernel({formula.shape, formula.gamma, coef0, formula.degree}, 1, squares.data(),
                           0, zeros.data(), values.data(), n);
    return values;
  };
  facts.diagonal = mapped(formula.coef0);
  if (formula.shape != simd::Shape::power) return;
  facts.radii = mapped(std::abs(formula.coef0));
  for (Index i = 0; i < n; ++i)
    facts.radii[i] = std::sqrt(facts.radii[i]) * CancellationGuard::inflation(rows, i);
}

Indices FeatureSource::twins(Index kernel, IndexSpan samples) const {
  const BlockRows& rows = samples_[recipes_[kernel].block];
  const auto part = [&](const auto& entries, Index i) {
    return std::span(entries).subspan(rows.starts[i], rows.starts[i + 1] - rows.starts[i]);
  };
  const std::size_t mask = std::bit_ceil(2 * samples.size()) - 1;
  Indices seen(mask + 1, -1);
  Indices first(samples.size());
  for (Index a = 0; a < std::ssize(samples); ++a) {
    const Index i = samples[a];
    std::uint64_t hash = 0;
    for (Index at = rows.starts[i]; at < rows.starts[i + 1]; ++at) {
      hash = (hash + std::bit_cast<std::uint64_t>(rows.given[at]) + rows.features[at]);
      hash = (hash ^ (hash >> 32U)) * 0x9E3779B97F4A7C15ULL;
    }
    const auto same = [&](Index other) {
      return std::ranges::equal(part(rows.given, i), part(rows.given, other)) &&
             std::ranges::equal(part(rows.features, i), part(rows.features, other));
    };
    std::size_t slot = (hash >> 32U) & mask;
    while (seen[slot] >= 0 && !same(samples[seen[slot]])) slot = (slot + 1) & mask;
    if (seen[slot] < 0) seen[slot] = a;
    first[a] = seen[slot];
  }
  return first;
}

void FeatureSource::check_new(const Features& x) const {
  check_layout(x);
  require(n_columns(x) == n_columns_, "the new samples have ", n_columns(x),
          " features, but the kernels were made for ", n_columns_);
}

FeatureSource::Samples FeatureSource::read(Terms terms, const Features& x, Index begin,
                                           Index end) const {
  Indices wanted;
  for (const Group& group : group_by_block(terms)) wanted.push_back(group.block);
  Samples samples = read_blocks(layouts_, wanted, x, begin, end);
  for (const Term& term : terms) check_range(term.kernel, samples[recipes_[term.kernel].block]);
  return samples;
}

}  // namespace smkl::detail
