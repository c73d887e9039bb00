// How a FeatureSource takes in kernels and samples.
#include <map>

#include "kernels/feature_source.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

Definiteness definiteness_of(const Kernel& kernel) {
  if (kernel.family == Family::sigmoid) return Definiteness::indefinite;
  if (kernel.family == Family::polynomial && kernel.coef0 < 0) return Definiteness::unknown;
  return Definiteness::semidefinite;
}

simd::Formula formula_of(const Kernel& kernel) {
  switch (kernel.family) {
    case Family::linear: return {simd::Shape::power, kernel.gamma, 0, 1};
    case Family::polynomial: return {simd::Shape::power, kernel.gamma, kernel.coef0, kernel.degree};
    case Family::sigmoid: return {simd::Shape::tanh, kernel.gamma, kernel.coef0, 1};
    default: return {simd::Shape::decay, kernel.gamma, 0, 1};
  }
}

std::pair<simd::Overlap, SampleTerm> inputs_of(Family family) {
  switch (family) {
    case Family::rbf: return {simd::Overlap::product, kSquaredNorm};
    case Family::laplacian: return {simd::Overlap::minimum, kAbsoluteNorm};
    case Family::chi2: return {simd::Overlap::harmonic, kAbsoluteNorm};
    default: return {simd::Overlap::product, kDotOffset};
  }
}

}  // namespace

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
    const bool nonnegative = kernel.family == Family::chi2;
    const auto [entry, is_new] = blocks.try_emplace({columns, nonnegative}, std::ssize(layouts_));
    if (is_new) layouts_.push_back({columns, nonnegative});
    const auto [overlap, sample_term] = inputs_of(kernel.family);
    recipes_.push_back({entry->second, overlap, sample_term, formula_of(kernel), label});
    definiteness_[j] = definiteness_of(kernel);
  }
  complete_layouts(layouts_, x, scaling);
  samples_ = read_blocks(layouts_, range(std::ssize(layouts_)), x, 0, n_samples_);
  double features = 0;
  for (const BlockRows& rows : samples_) features += rows.entries_per_row();
  entry_cycles_ = 3 + 0.3 * features / real(n_kernels());
  for (Index j = 0; j < n_kernels(); ++j) {
    check_range(j, samples_[recipes_[j].block]);
    compute_diagonal(j);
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

void FeatureSource::compute_diagonal(Index kernel) {
  const Recipe& recipe = recipes_[kernel];
  double* diagonal = &diagonals_[kernel * n_samples_];
  if (recipe.formula.shape == simd::Shape::decay) {
    std::fill_n(diagonal, n_samples_, 1.0);
    return;
  }
  Vector squares = samples_[recipe.block].terms[kSquaredNorm];
  Vector offsets = samples_[recipe.block].terms[kDotOffset];
  scale(offsets, 2);
  squares.resize(round_up(n_samples_, simd::kStrip));
  offsets.resize(squares.size());
  simd::ops().add_kernel(recipe.formula, 1, squares.data(), 0, offsets.data(), diagonal,
                         n_samples_);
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
