#include "factors/pivoted_factor.hpp"

namespace smkl::detail {
namespace {

constexpr double kShareOfMemory = 0.25;  // For the candidates' rows while pivots are found.
// What the coefficients of a cell's polynomials can add up to.
constexpr double kLagrangeSize = 1e4;

}  // namespace

FactorPointer PivotedFactor::of(const KernelView& view, Index kernel, Precision precision,
                                const Plan& plan, Context& context) {
  const bool may_truncate = precision.landmarks > 0;
  const Index useful = plan.most_rank;
  const double affordable = kShareOfMemory * context.memory_doubles() * real(useful) /
                            doubles_to_pivot(view.n_samples(), useful, plan);
  const Index most = may_truncate ? precision.landmarks : Index(std::min(real(useful), affordable));
  for (const bool may_interpolate : {plan.interpolates, false}) {
    Representatives chosen;
    Placement placement(view, kernel, may_interpolate, chosen);
    const KernelPart rows(view, kernel, std::move(chosen.samples));
    const bool has_cells = !placement.cells().empty();
    // So small a table may as well be fine, and it must be at hand.
    const Precision wanted =
        has_cells ? Precision{may_truncate ? precision.residual : 0, false, precision.landmarks}
                  : precision;
    std::optional<FactorTable> table;
    if (!may_truncate || may_factor(view, kernel, plan))
      table =
          FactorTable::whole(rows, chosen.counts, wanted, std::min(most, useful), plan, context);
    if (!table && may_truncate) {
      require_memory(doubles_to_pivot(rows.size(), std::min(most, rows.size()), plan),
                     "A factor of this rank", "Lower rank.");
      if (most > useful)
        table = FactorTable::whole(rows, chosen.counts, wanted, most, plan, context);
    }
    if (!table && !may_truncate) return {};
    if (!table && has_cells) continue;
    if (!table) table = FactorTable::truncated(rows, chosen.counts, precision, plan, context);
    const bool fine = may_truncate || wanted.residual == 0;
    if (!fine) table->forget_pivots();
    return std::make_shared<PivotedFactor>(std::move(placement), std::move(*table), rows, fine);
  }
  return {};
}

PivotedFactor::PivotedFactor(Placement placement, FactorTable table, const KernelPart& rows,
                             bool is_fine)
    : placement_(std::move(placement)), table_(std::move(table)), radii_(rows.radii()) {
  fine_ = is_fine;
  const double offset = std::sqrt(dot(table_.mean(), table_.mean()));
  for (double& radius : radii_) radius += offset;
  radius_ = largest(radii_);
  if (rank() < rows.size() || !placement_.cells().empty())
    extrapolation_error_ = square(largest(rows.radii())) * std::sqrt(rows.noise(rank()));
  if (rows.source->facts(rows.term.kernel).radii.empty()) radii_ = Vector();
  if (is_truncated()) return;
  const double rank = real(table_.rank());
  blur_ = (16 * rank * std::sqrt(rank) + real(2 * placement_.roundings() + table_.roundings())) *
              kRoundoff +
          (table_.is_narrow() ? std::numeric_limits<float>::epsilon() : 0);
  if (placement_.cells().empty()) return;
  // Polynomials spread their nodes' rounding, and their moments blur the nodes' weights.
  const double misses = turn_cells_into_powers();
  double lebesgue = 0;
  for (const Cell& cell : placement_.cells()) lebesgue = std::max(lebesgue, cell.lebesgue);
  blur_ *= 1 + kLagrangeSize * largest(table_.leftovers()) / radius_;
  blur_ += placement_.interpolation_error() +
           lebesgue * (misses / radius_ + (4 * rank * std::sqrt(rank) + 32) * kRoundoff);
}

// Returns a bound on the length of what the polynomials miss at any node.
double PivotedFactor::turn_cells_into_powers() {
  double worst = 0;
  for (Index cell = 0; cell < std::ssize(placement_.cells()); ++cell) {
    double misses = 0;
    for (Index c = 0; c < rank(); ++c)
      misses += square(placement_.cells()[cell].to_powers(table_.column(c) + cell * Cell::kNodes));
    worst = std::max(worst, misses);
  }
  return std::sqrt(worst);
}

// Coefficients that share a row or a cell cancel there, and R meets only what is left of them.
Doubt PivotedFactor::project(Spread v, double* out, Context& context) const {
  double* sums = context.scratch(2).reserve(table_.n_rows());
  placement_.sum_by_row(v, sums, context);
  table_.project(sums, out, context);
  if (is_truncated()) return {};
  Doubt doubt{radii_.empty() ? radius_ * length_of(v.values) : 0};
  for (Index a = 0; !radii_.empty() && a < std::ssize(v.samples); ++a)
    doubt.reach += std::abs(v.values[a]) * radii_[placement_.row_of(v.samples[a])];
  const Vector& leftovers = table_.leftovers();
  Index row = 0;
  for (const Cell& cell : placement_.cells()) {
    const double* moments = sums + row;
    for (const Cell::Row& powers : cell.lagrange)
      doubt.leftover += std::abs(std::inner_product(powers.begin(), powers.end(), moments, 0.0)) *
                        leftovers[row++];
  }
  doubt.leftover += std::transform_reduce(
      leftovers.begin() + row, leftovers.end(), sums + row, 0.0, std::plus<>(),
      [](double s, double total) { return s * std::abs(total); });
  return doubt;
}

void PivotedFactor::add_outputs(const double* w, IndexSpan samples, double* out,
                                Context& context) const {
  double* values = context.scratch(2).reserve(table_.n_rows());
  table_.multiply(w, values, context);
  placement_.add_values(values, samples, out, context);
}

void PivotedFactor::add_errors(const double* w, double weight, Doubt doubt, double imbalance,
                               IndexSpan samples, double* errors) const {
  if (is_truncated()) return;
  const double per_radius =
      weight * 3 * (blur_ + imbalance) * doubt.reach + table_.product_error(w);
  Vector by_row = table_.leftovers();
  for (Index cell = 0; cell < std::ssize(placement_.cells()); ++cell)
    by_row[cell * Cell::kNodes] = placement_.cells()[cell].lebesgue *
                                  largest(slice(by_row, cell * Cell::kNodes, Cell::kNodes));
  for (Index a = 0; a < std::ssize(samples); ++a) {
    const Index row = placement_.row_of(samples[a]);
    errors[a] += per_radius * radius(row) + weight * doubt.leftover * by_row[row];
  }
}

void PivotedFactor::write_rows(IndexSpan samples, Values scales, Index count, Index first,
                               RowSlots slots) const {
  if (placement_.cells().empty()) {
    Indices rows(samples.size());
    for (Index r = 0; r < std::ssize(samples); ++r) rows[r] = placement_.row_of(samples[r]);
    return table_.write_rows(rows, scales, count, first, slots);
  }
  Vector values;
  for (Index c = 0; c < count; ++c) {
    values.assign(samples.size(), 0.0);
    placement_.add_values(table_.column(c), samples, values.data());
    for (Index r = 0; r < std::ssize(samples); ++r) slots(r, first + c) = scales[r] * values[r];
  }
}

}  // namespace smkl::detail
