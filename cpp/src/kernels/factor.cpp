#include "kernels/factor.hpp"

#include "kernels/definiteness.hpp"
#include "kernels/pivoting.hpp"

namespace smkl::detail {
namespace {

// Smooth kernels on this many features are worth a try; on the larger number, with many samples.
constexpr double kFewFeatures = 2;
constexpr double kSeveralFeatures = 5;
constexpr Index kManySamples = 8000;
constexpr double kShareOfMemory = 0.25;  // For L while it is made.
constexpr Index kRowsPerItem = 2048;     // Also keeps the rounding of long sums small.

}  // namespace

Index largest_useful_rank(Index n_samples) {
  return std::min(std::max<Index>(2 * n_samples / 3, 16),
                  std::clamp<Index>(n_samples / 24, 160, 1024));
}

bool may_factor(const KernelView& view, Index kernel) {
  const KernelFacts& facts = view.facts(kernel);
  if (facts.definiteness != Definiteness::semidefinite) return false;
  const Index most = largest_useful_rank(view.n_samples());
  if (facts.rank <= real(most) ||
      facts.dimension <= (view.n_samples() < kManySamples ? kFewFeatures : kSeveralFeatures))
    return true;
  const Indices twins = view.source->twins(view.members[kernel], spaced(view.ids, 4 * most));
  return std::ssize(where(std::ssize(twins), [&](Index a) { return twins[a] == a; })) <=
         std::min(most, std::ssize(twins) / 2);
}

std::optional<Factor> Factor::of(const KernelView& view, Index kernel, Precision precision,
                                 Context& context) {
  const Term term = view.term(kernel);
  const Indices twins = view.source->twins(term.kernel, view.ids);
  Factor factor;
  factor.row_of_.resize(twins.size());
  Indices distinct;
  Vector counts;
  for (Index a = 0; a < std::ssize(twins); ++a) {
    if (twins[a] == a) {
      distinct.push_back(view.ids[a]);
      counts.push_back(0);
    }
    factor.row_of_[a] =
        twins[a] == a ? std::int32_t(distinct.size() - 1) : factor.row_of_[twins[a]];
    ++counts[factor.row_of_[a]];
  }
  factor.n_rows_ = std::ssize(distinct);
  if (distinct.size() == twins.size()) factor.row_of_ = std::vector<std::int32_t>();

  const double affordable = kShareOfMemory * context.memory_doubles() / real(factor.n_rows_);
  const auto most = Index(std::min(real(largest_useful_rank(view.n_samples())), affordable));
  Columns columns(distinct);
  const Vector radii = view.source->radii({&term, 1}, distinct);
  const auto found = pivoted_cholesky(
      [&](Index pivot, double* out) {
        view.source->combine({&term, 1}, {&distinct[pivot], 1}, columns, {&out, 1}, Part::whole,
                             context);
      },
      view.diagonal(kernel, distinct), radii, view.source->error({&term, 1}), precision.residual,
      most, context);
  if (!found) return {};
  // Float32 holds only so wide a range.
  const bool narrow = precision.narrow && largest(radii) < 1e15 && largest(radii) > 1e-15;
  factor.store_turned(found->columns, counts, narrow, context);
  const double rank = real(factor.rank());
  const double roundings =
      16 * rank * std::sqrt(rank) + largest(counts) +
      real(std::min(factor.n_rows_, kRowsPerItem) + factor.n_rows_ / kRowsPerItem + 8);
  factor.blur_ = roundings * kRoundoff + (narrow ? std::numeric_limits<float>::epsilon() : 0);
  const double offset = std::sqrt(dot(factor.mean_, factor.mean_));
  factor.radius_ = largest(radii) + offset;
  factor.truncation_ =
      factor.radius_ > 0 ? found->truncation * square(largest(radii) / factor.radius_) : 0;
  if (view.facts(kernel).radii.empty()) return factor;
  for (Index a = 0; a < std::ssize(twins); ++a)
    factor.radii_.push_back(radii[factor.row_of(a)] + offset);
  return factor;
}

void Factor::store_turned(const std::vector<Vector>& columns, Values counts, bool narrow,
                          Context& context) {
  const Index rank = std::ssize(columns);
  const Vector shares = normalized(counts);
  Vector center;
  for (const Vector& column : columns) center.push_back(dot(column, shares));
  Vector roots = shares;
  for (double& root : roots) root = std::sqrt(root);
  Gram gram;
  gram.compute(
      n_rows_, rank,
      [&](Index first, Index count, RowSlots slots) {
        for (Index c = 0; c < rank; ++c) {
          for (Index r = 0; r < count; ++r)
            slots(r, c) = roots[first + r] * (columns[c][first + r] - center[c]);
        }
      },
      context);
  const Spectrum spectrum = spectrum_of(gram, rank);
  energies_ = spectrum.values;
  for (Index c = 0; c < rank; ++c)
    mean_.push_back(dot(&spectrum.vectors[c * rank], center.data(), rank));
  narrow ? narrow_.resize(rank * n_rows_) : wide_.resize(rank * n_rows_);
  context.parallel_for(ceil_div(n_rows_, kRowsPerItem), real(n_rows_ * rank * rank) / 4,
                       [&](Index item) {
                         const Index first = item * kRowsPerItem;
                         std::vector<const double*> parts(rank);
                         for (Index c = 0; c < rank; ++c) parts[c] = &columns[c][first];
                         Vector turned;
                         for (Index c = 0; c < rank; ++c) {
                           turned.assign(std::min(kRowsPerItem, n_rows_ - first), -mean_[c]);
                           simd::ops().f64.add(parts.data(), &spectrum.vectors[c * rank], rank,
                                               turned.data(), std::ssize(turned));
                           if (narrow)
                             std::copy(turned.begin(), turned.end(), &narrow_[c * n_rows_ + first]);
                           if (!narrow)
                             std::copy(turned.begin(), turned.end(), &wide_[c * n_rows_ + first]);
                         }
                       });
}

// Calls body(table, vector routines) in the table's own precision.
template <class Body>
void Factor::with_columns(const Body& body) const {
  wide_.empty() ? body(narrow_.data(), simd::ops().f32) : body(wide_.data(), simd::ops().f64);
}

void Factor::project(Spread v, double* out, Context& context) const {
  const Index items = ceil_div(n_rows_, kRowsPerItem);
  double* sums = context.scratch(2).reserve(n_rows_ + items * rank());
  double* parts = sums + n_rows_;
  std::fill_n(sums, n_rows_, 0.0);
  for (Index a = 0; a < std::ssize(v.samples); ++a) sums[row_of(v.samples[a])] += v.values[a];
  with_columns([&]<class T>(const T* table, const simd::RowOps<T>& ops) {
    context.parallel_for(items, cycles_per_pass(), [&](Index item) {
      const Index first = item * kRowsPerItem;
      std::vector<const T*> columns(rank());
      for (Index c = 0; c < rank(); ++c) columns[c] = table + c * n_rows_ + first;
      ops.dot(columns.data(), rank(), sums + first, std::min(kRowsPerItem, n_rows_ - first),
              parts + item * rank());
    });
  });
  std::copy_n(parts, rank(), out);
  for (Index item = 1; item < items; ++item) add_scaled(1, parts + item * rank(), out, rank());
}

void Factor::add_outputs(const double* w, IndexSpan samples, double* out, Context& context) const {
  double* values = context.scratch(2).reserve(n_rows_);
  with_columns([&]<class T>(const T* table, const simd::RowOps<T>& ops) {
    context.parallel_for(ceil_div(n_rows_, kRowsPerItem), cycles_per_pass(), [&](Index item) {
      const Index first = item * kRowsPerItem;
      const Index count = std::min(kRowsPerItem, n_rows_ - first);
      std::vector<const T*> columns(rank());
      for (Index c = 0; c < rank(); ++c) columns[c] = table + c * n_rows_ + first;
      std::fill_n(values + first, count, 0.0);
      ops.add(columns.data(), w, rank(), values + first, count);
    });
  });
  for (Index a = 0; a < std::ssize(samples); ++a) out[a] += values[row_of(samples[a])];
}

void Factor::write_rows(IndexSpan samples, Values scales, Index count, Index first,
                        RowSlots slots) const {
  Indices rows(samples.size());
  for (Index r = 0; r < std::ssize(samples); ++r) rows[r] = row_of(samples[r]);
  with_columns([&](const auto* table, const auto& /*ops*/) {
    for (Index c = 0; c < count; ++c) {
      const auto* column = table + c * n_rows_;
      double* out = &slots(0, first + c);
      for (Index r = 0; r < std::ssize(rows); ++r)
        out[r * simd::kPad] = scales[r] * column[rows[r]];
    }
  });
}

double Factor::reach(Spread v) const {
  if (radii_.empty()) return radius_ * length_of(v.values);
  double total = 0;
  for (Index a = 0; a < std::ssize(v.samples); ++a)
    total += std::abs(v.values[a]) * radii_[v.samples[a]];
  return total;
}

}  // namespace smkl::detail
