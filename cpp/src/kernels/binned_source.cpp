#include "kernels/binned_source.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

BinnedSource::BinnedSource(const Features& x, const std::vector<Kernel>& kernels,
                           const ColumnScaling& scaling, Holding holding, Context& context)
    : Source(std::ssize(kernels), n_rows(x)), n_columns_(n_columns(x)), binned_(kernels.size()) {
  check_features(x);
  std::vector<Kernel> others;
  for (Index j = 0; j < n_kernels(); ++j) {
    const Kernel& kernel = kernels[j];
    places_.push_back(std::ssize(others));
    if (kernel.family != Family::binned) {
      others.push_back(kernel);
      continue;
    }
    const Indices own = kernel.columns.empty() ? range(n_columns_) : kernel.columns;
    require(own.size() <= 2 && (kernel.bins.empty() || kernel.bins.size() == own.size()), "kernel ",
            kernel_label(kernel.name, j),
            " is binned, so it needs one column or two, and bins for each or none");
    require_indices(own, n_columns_, "the columns of a binned kernel");
    const auto column = [&](std::size_t c) {
      return c < own.size() ? column_for(x, own[c], kernel.bins.empty() ? nullptr : &kernel.bins[c])
                            : nullptr;
    };
    binned_[j] = std::make_unique<BinnedKernel>(column(0), column(1));
    facts_[j] = {.definiteness = Definiteness::semidefinite,
                 .error = real(2 * binned_[j]->roundings()) * kRoundoff,
                 .rank = real(binned_[j]->rank())};
  }
  if (others.empty()) return;
  others_ = std::make_unique<FeatureSource>(x, others, scaling, holding, context);
  for (Index j = 0; j < n_kernels(); ++j) {
    if (!binned_[j]) facts_[j] = others_->facts(places_[j]);
  }
}

// Kernels share a column that has the same bins.
const BinnedColumn* BinnedSource::column_for(const Features& x, Index position, const Bins* bins) {
  const Bins learned = bins == nullptr ? binning(x, position) : Bins();
  const Bins& own = bins == nullptr ? learned : *bins;
  for (const BinnedColumn& known : columns_) {
    if (known.position == position && known.bins.knots == own.knots &&
        known.bins.shares == own.shares && known.bins.has_levels == own.has_levels)
      return &known;
  }
  check_bins(own);
  return &columns_.emplace_back(
      BinnedColumn{position, own, CellFactor(own), {own, column_of(x, position, 0, n_rows(x))}});
}

std::pair<Indices, std::vector<Term>> BinnedSource::other_terms(Terms terms) const {
  const Indices slots =
      where(std::ssize(terms), [&](Index t) { return !binned_[terms[t].kernel]; });
  std::vector<Term> others;
  for (const Index t : slots) others.push_back({places_[terms[t].kernel], terms[t].weight});
  return {slots, others};
}

Vector BinnedSource::diagonal(Index kernel, IndexSpan samples) const {
  const BinnedKernel* own = binned(kernel);
  if (own == nullptr) return Source::diagonal(kernel, samples);
  Vector entries;
  Vector row(own->rank());
  for (const Index sample : samples) {
    own->write_row(own->grid(), sample, row);
    entries.push_back(dot(row, row));
  }
  return entries;
}

void BinnedSource::add_rows(Term term, const Grid& grid, IndexSpan rows, const Columns& columns,
                            Outputs out, Context& context) const {
  const BinnedKernel& kernel = *binned_[term.kernel];
  const double cycles =
      real(std::ssize(rows)) * (kernel.cycles_per_table() + 3 * real(columns.size()));
  context.parallel_for(std::ssize(rows), cycles, [&](Index r) {
    Vector row(kernel.rank());
    kernel.write_row(grid, rows[r], row);
    scale(row, term.weight);
    kernel.grid().add_values(kernel.table_of(row.data()).data(), columns.ids, out[r]);
  });
}

void BinnedSource::combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
                           Context& context) const {
  // What lies left of the diagonal may not be ours to write, so a triangle is cut from whole rows.
  const bool is_cut = part == Part::upper_triangle;
  Vector room(is_cut ? rows.size() * columns.size() : 0);
  const std::vector<double*> spare =
      rows_of(room.data(), is_cut ? std::ssize(rows) : 0, columns.size());
  const Outputs whole = is_cut ? Outputs(spare) : out.first(rows.size());
  const std::vector<Term> others = other_terms(terms).second;
  for (double* row : whole) std::fill_n(row, columns.size(), 0.0);
  if (!others.empty()) others_->combine(others, rows, columns, whole, part, context);
  for (const Term& term : terms) {
    if (binned_[term.kernel])
      add_rows(term, binned_[term.kernel]->grid(), rows, columns, whole, context);
  }
  for (Index r = 0; r < std::min(std::ssize(spare), columns.size()); ++r)
    std::copy(spare[r] + r, spare[r] + columns.size(), out[r] + r);
}

void BinnedSource::multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                            Outputs out, Context& context) const {
  const auto [slots, others] = other_terms(terms);
  if (!others.empty())
    others_->multiply(others, rows, coefficients, columns, gather(out, slots), context);
  for (const Index t : difference(range(std::ssize(terms)), slots)) {
    const BinnedKernel& kernel = *binned_[terms[t].kernel];
    Vector w = kernel.project(rows, coefficients, context);
    scale(w, terms[t].weight);
    kernel.grid().add_values(kernel.table_of(w.data()).data(), columns.ids, out[t]);
  }
}

Vector BinnedSource::quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                     Context& context) const {
  const auto [slots, others] = other_terms(terms);
  Vector forms =
      scatter(others.empty() ? Vector() : others_->quadratic_forms(others, samples, v, context),
              slots, std::ssize(terms));
  for (const Index t : difference(range(std::ssize(terms)), slots)) {
    const Vector projection = binned_[terms[t].kernel]->project(samples, v, context);
    forms[t] = terms[t].weight * dot(projection, projection);
  }
  return forms;
}

void BinnedSource::check_new(const Features& x) const {
  check_features(x);
  require(n_columns(x) == n_columns_, "the new samples have ", n_columns(x),
          " features, but the kernels were made for ", n_columns_);
}

void BinnedSource::combine_new(Terms terms, const Features& x, Index begin, Index end,
                               Columns& columns, Outputs out, Context& context) const {
  const std::vector<Term> others = other_terms(terms).second;
  for (double* row : out.first(end - begin)) std::fill_n(row, columns.size(), 0.0);
  if (!others.empty()) others_->combine_new(others, x, begin, end, columns, out, context);
  std::array<Places, 2> room;
  for (const Term& term : terms) {
    if (binned_[term.kernel])
      add_rows(term, binned_[term.kernel]->placed(x, begin, end, room), range(end - begin), columns,
               out, context);
  }
}

void BinnedSource::stack_new(Terms terms, const Features& x, Columns& columns, double* out,
                             Context& context) const {
  const Index n = n_rows(x);
  for (Index t = 0; t < std::ssize(terms); ++t)
    combine_new(terms.subspan(t, 1), x, 0, n, columns,
                rows_of(out + t * n * columns.size(), n, columns.size()), context);
}

}  // namespace smkl::detail
