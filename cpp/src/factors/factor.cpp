#include "factors/factor.hpp"

#include <ranges>

#include "factors/pivoted_factor.hpp"
#include "kernels/binned_kernel.hpp"

namespace smkl::detail {
namespace {

// A binned kernel is its own factor, so nothing is left over.
class BinnedFactor final : public Factor {
 public:
  BinnedFactor(const KernelView& view, Index kernel)
      : source_(view.source),
        kernel_(*view.binned(kernel)),
        root_(std::sqrt(view.scales[kernel])),
        energies_(kernel_.energies()),
        zeros_(energies_.size()) {
    if (!std::ranges::equal(view.ids, std::views::iota(Index{0}, view.n_samples())))
      ids_ = view.ids;
    scale(energies_, view.scales[kernel]);
    const Index part = BinnedKernel::kSamplesPerPart;
    const Index n = view.n_samples();
    blur_ = real(kernel_.roundings() + std::min(n, part) + n / part) * kRoundoff;
  }

  const Vector& energies() const override { return energies_; }
  const Vector& mean() const override { return zeros_; }
  bool has_histograms() const override { return !kernel_.is_pair(); }
  Vector times(const BinnedFactor& other, Spread weights, Index rows, Index columns) const {
    const Indices own = ids_.empty() ? Indices() : gather(ids_, weights.samples);
    Vector product = kernel_.cross_product(other.kernel_, ids_.empty() ? weights.samples : own,
                                           weights.values, rows, columns);
    scale(product, root_ * other.root_);
    return product;
  }
  double doubles() const override { return real(std::ssize(ids_) + 2 * rank()); }
  double cycles_per_pass(Index samples) const override {
    return kernel_.cycles_per_table() + real(samples);
  }

  Doubt project(Spread v, double* out, Context& context) const override {
    const Vector found = ids_.empty() ? kernel_.project(v.samples, v.values, context)
                                      : kernel_.project(gather(ids_, v.samples), v.values, context);
    for (const double value : found) *out++ = root_ * value;
    return {root_ * length_of(v.values)};
  }

  void add_outputs(const double* w, IndexSpan samples, double* out,
                   Context& context) const override {
    Vector table = kernel_.table_of(w);
    scale(table, root_);
    context.in_parts(std::ssize(samples), 3, [&](Index begin, Index end) {
      const IndexSpan part = slice(samples, begin, end - begin);
      ids_.empty() ? kernel_.grid().add_values(table.data(), part, out + begin)
                   : kernel_.grid().add_values(table.data(), gather(ids_, part), out + begin);
      return 0;
    });
  }

  void write_rows(IndexSpan samples, Values scales, Index count, Index first,
                  RowSlots slots) const override {
    Vector row(count);
    for (Index r = 0; count > 0 && r < std::ssize(samples); ++r) {
      kernel_.write_row(kernel_.grid(), ids_.empty() ? samples[r] : ids_[samples[r]], row);
      const double factor = root_ * scales[r];
      for (Index c = 0; c < count; ++c) slots(r, first + c) = factor * row[c];
    }
  }

  void add_errors(const double* /*w*/, double weight, Doubt doubt, double imbalance,
                  IndexSpan samples, double* errors) const override {
    for (Index a = 0; a < std::ssize(samples); ++a)
      errors[a] += weight * 3 * (blur_ + imbalance) * doubt.reach * root_;
  }

 private:
  std::shared_ptr<const Source> source_;  // It owns the kernel.
  const BinnedKernel& kernel_;
  double root_;  // Of the view's scale. No row of L is longer.
  Indices ids_;  // Of the view's samples. Empty if they are the source's first.
  Vector energies_;
  Vector zeros_;
};

}  // namespace

Vector cross_product(const Factor& left, const Factor& right, Spread weights, Index rows,
                     Index columns) {
  return static_cast<const BinnedFactor&>(left).times(static_cast<const BinnedFactor&>(right),
                                                      weights, rows, columns);
}

double expected_rank(const KernelView& view, Index kernel, const Plan& plan) {
  constexpr double kRankOfOneColumn = 40;
  constexpr double kGrowthOfRank = 2.65;  // The power of the number of columns, for a usual RBF.
  const KernelFacts& facts = view.facts(kernel);
  if (facts.definiteness != Definiteness::semidefinite) return kInfinity;
  if (view.binned(kernel) != nullptr) return kRankOfOneColumn;
  const auto most = real(plan.most_rank);
  const double limit = std::min(facts.rank, real(view.n_samples()) + 1);
  const bool is_narrow = facts.dimension <= real(plan.most_columns);
  if (is_narrow && facts.dimension <= 1) return std::min(limit, kRankOfOneColumn);
  if (limit <= most) return limit;
  const Indices twins =
      view.source->twins(view.members[kernel], spaced(view.ids, 4 * plan.most_rank));
  const double distinct =
      real(std::ssize(where(std::ssize(twins), [&](Index a) { return twins[a] == a; })));
  if (distinct <= std::min(most, real(std::ssize(twins)) / 2)) return distinct;
  return is_narrow ? std::min(limit, kRankOfOneColumn * std::pow(facts.dimension, kGrowthOfRank))
                   : kInfinity;
}

// A model on landmarks is a sum over pivots, so then even a binned kernel needs them.
bool are_light(const KernelView& view, IndexSpan kernels, const Plan& plan) {
  return !plan.streams_factors ||
         (plan.interpolates && std::ranges::all_of(kernels, [&](Index j) {
            return !view.source->line(view.members[j], slice(view.ids, 0, 1)).values.empty();
          }));
}

FactorPointer factor_of(const KernelView& view, Index kernel, Precision precision, const Plan& plan,
                        Context& context) {
  if (view.binned(kernel) != nullptr && precision.landmarks == 0)
    return std::make_shared<BinnedFactor>(view, kernel);
  return PivotedFactor::of(view, kernel, precision, plan, context);
}

}  // namespace smkl::detail
