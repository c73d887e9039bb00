// How a FeatureSource takes in kernels and samples.
#include <map>

#include "kernels/cancellation.hpp"
#include "kernels/feature_source.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

FeatureSource::FeatureSource(const Features& x, const std::vector<Kernel>& kernels,
                             const ColumnScaling& scaling, Holding holding, Context& context)
    : Source(std::ssize(kernels), n_rows(x)),
      n_columns_(n_columns(x)),
      store_(take_in(kernels, x, scaling), x, holding) {
  const auto take_part = [&](const std::vector<BlockRows>& part) {
    for (Index j = 0; j < n_kernels(); ++j) {
      check_range(j, part[recipes_[j].block].extent);
      if (!recipes_[j].quantity->is_distance()) extend_diagonal(j, part[recipes_[j].block]);
    }
  };
  store_.survey(take_part, context);
  double features = 0;
  for (Index b = 0; b < store_.n_blocks(); ++b) features += store_.entries_per_row(b);
  entry_cycles_ = 3 + 0.3 * features / real(n_kernels());
  Indices decaying(store_.n_blocks());
  for (const Recipe& recipe : recipes_)
    decaying[recipe.block] += recipe.quantity->is_distance() ? 1 : 0;
  for (Index j = 0; j < n_kernels(); ++j) complete_facts(j, decaying[recipes_[j].block] > 1);
}

std::vector<BlockLayout> FeatureSource::take_in(const std::vector<Kernel>& kernels,
                                                const Features& x, const ColumnScaling& scaling) {
  std::vector<BlockLayout> layouts;
  check_features(x);
  std::map<std::pair<Indices, Reading>, Index> blocks;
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
    const auto [entry, is_new] = blocks.try_emplace({columns, rules.reading}, std::ssize(layouts));
    if (is_new) layouts.push_back({columns, rules.reading});
    BlockLayout& layout = layouts[entry->second];
    (rules.quantity.overlap == simd::Overlap::minimum ? layout.packs_halves : layout.packs_values) =
        true;
    recipes_.push_back({entry->second, &rules.quantity, rules.map(kernel), label});
    facts_[j].definiteness = rules.definiteness(kernel);
  }
  complete_layouts(layouts, x, scaling);
  return layouts;
}

// By Cauchy-Schwarz the sample of largest norm bounds every entry, so none can overflow later.
void FeatureSource::check_range(Index kernel, const Extent& extent) const {
  const Recipe& recipe = recipes_[kernel];
  const simd::Formula& formula = recipe.formula;
  double widest = extent.terms[kSquaredNorm];
  if (formula.shape == simd::Shape::power && std::isfinite(widest))
    widest = square(
        std::pow(formula.gamma * extent.own_product + std::abs(formula.coef0), formula.degree));
  require(
      widest < 1e280, "kernel ", recipe.label,
      " overflows to infinity on these features; standardize them, or lower its gamma or degree");
}

void FeatureSource::complete_facts(Index kernel, bool may_be_squared) {
  const auto& [block, quantity, formula, label] = recipes_[kernel];
  KernelFacts& facts = facts_[kernel];
  facts.error = CancellationGuard::entry_error(*quantity, formula, store_.layout(block),
                                               store_.extent(block), may_be_squared);
  facts.inputs = block;
  if (quantity->smooth) facts.dimension = real(store_.layout(block).width());
  if (formula.shape != simd::Shape::power) return;
  facts.rank = 1;  // The number of monomials.
  for (int power = 1; power <= formula.degree; ++power)
    facts.rank *= (facts.dimension + power) / power;
}

void FeatureSource::extend_diagonal(Index kernel, const BlockRows& rows) {
  const Recipe& recipe = recipes_[kernel];
  const simd::Formula& formula = recipe.formula;
  const Index n = rows.size();
  const Vector zeros(round_up(n, simd::kStrip));
  Vector squares = zeros;
  for (Index i = 0; i < n; ++i) {
    squares[i] =
        CancellationGuard::is_lossy(rows, i)
            ? exact_quantity(*recipe.quantity, store_.layout(recipe.block), rows, i, rows, i)
            : rows.terms[kSquaredNorm][i] + 2 * rows.terms[kDotOffset][i];
  }
  const auto append = [&](Vector& values, double coef0) {
    values.reserve(n_samples());
    values.resize(values.size() + n);
    double* added = &values.back() + 1 - n;
    simd::ops().add_kernel({formula.shape, formula.gamma, coef0, formula.degree}, 1, squares.data(),
                           0, zeros.data(), added, n, nullptr);
    return added;
  };
  append(facts_[kernel].diagonal, formula.coef0);
  if (formula.shape != simd::Shape::power) return;
  double* radii = append(facts_[kernel].radii, std::abs(formula.coef0));
  for (Index i = 0; i < n; ++i)
    radii[i] = std::sqrt(radii[i]) * CancellationGuard::inflation(rows, i);
}

Line FeatureSource::line(Index kernel, IndexSpan samples) const {
  const Recipe& recipe = recipes_[kernel];
  const BlockLayout& layout = store_.layout(recipe.block);
  if (layout.width() != 1 || recipe.quantity->sample_term != kSquaredNorm ||
      recipe.formula.shape != simd::Shape::decay)
    return {};
  return {store_.column(recipe.block, samples),
          std::sqrt(2 * recipe.formula.gamma) * layout.factor[0]};
}

void FeatureSource::check_new(const Features& x) const {
  check_features(x);
  require(n_columns(x) == n_columns_, "the new samples have ", n_columns(x),
          " features, but the kernels were made for ", n_columns_);
}

Indices FeatureSource::blocks_of(Terms terms) const {
  Indices blocks;
  for (const Term& term : terms) blocks.push_back(recipes_[term.kernel].block);
  return distinct(std::move(blocks));
}

Batch FeatureSource::read(Terms terms, const Features& x, Index begin, Index end) const {
  Batch samples = store_.read(blocks_of(terms), x, range(begin, end));
  for (const Term& term : terms)
    check_range(term.kernel, samples[recipes_[term.kernel].block].extent);
  return samples;
}

}  // namespace smkl::detail
