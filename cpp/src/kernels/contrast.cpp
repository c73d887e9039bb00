#include "kernels/contrast.hpp"

namespace smkl::detail {

Contrast contrast_of(const KernelView& view, Index kernel, Context& context) {
  constexpr Index kRows = 32;
  constexpr Index kColumns = 1024;
  Columns columns(spaced(view.ids, kColumns));
  const Index width = columns.size();
  const Indices places = spaced(range(width), kRows);
  Vector entries(places.size() * width);
  const std::vector<double*> rows = rows_of(entries.data(), std::ssize(places), width);
  const Term term = view.term(kernel);
  view.source->combine({&term, 1}, gather(columns.ids, places), columns, rows, Part::whole,
                       context);

  Vector own;
  Vector total(width);
  for (Index r = 0; r < std::ssize(places); ++r) {
    own.push_back(rows[r][places[r]]);
    rows[r][places[r]] = 0;
    rows[r][places[r]] = sum({rows[r], std::size_t(width)}) / real(std::max<Index>(width - 1, 1));
    add_scaled(1, rows[r], total.data(), width);
  }
  const double level = sum(total) / real(std::ssize(entries));
  const double diagonal = sum(own) / real(std::ssize(own));
  Vector kinships;
  for (Index r = 0; r < std::ssize(places); ++r) {
    // The row is regressed on the sum of the others.
    Vector row(rows[r], rows[r] + width);
    Vector others = total;
    add_scaled(-1, row, others);
    const double height = own[r] - row[places[r]];
    for (Vector* values : {&row, &others})
      add_scaled(-sum(*values) / real(width), Vector(width, 1.0), *values);
    const double explained = square(dot(row, others)) / (dot(others, others) + 1e-300);
    kinships.push_back((dot(row, row) - explained) * real(view.n_samples()) / real(width) /
                       (square(height) + 1e-300));
  }
  std::sort(kinships.begin(), kinships.end());
  // Half the mean squared distance, in which the samples' own sizes cancel.
  const double other_diagonal = sum(view.diagonal(kernel, columns.ids)) / real(width);
  return {diagonal + other_diagonal > 0 ? 1 - 2 * level / (diagonal + other_diagonal) : 0,
          kinships[3 * kinships.size() / 4]};
}

}  // namespace smkl::detail
