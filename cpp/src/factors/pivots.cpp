#include "factors/pivots.hpp"

namespace smkl::detail {

RowBlock::RowBlock(Index n_columns, Index n_samples)
    : size(n_samples),
      stride(round_up(size, simd::kProductWidth) | simd::kPad),  // An odd number of cache lines.
      entries(std::max<Index>(n_columns, 1) * stride) {}

void RowBlock::add_mix(Index first, Index count, const double* mix, Index mix_stride,
                       const RowBlock& from, Index source, Index depth) {
  if (depth == 0) return;
  simd::ops().add_product({mix, mix_stride, from.column(source), column(first), stride, count,
                           depth, round_up(size, simd::kProductWidth)});
}

void add_function(const KernelPart& points, Values coefficients, IndexSpan ids, double* out,
                  Context& context) {
  constexpr Index kSamples = 4096;
  const double cycles = real(std::ssize(ids) * points.size()) * points.source->entry_cycles();
  context.parallel_jobs(ceil_div(std::ssize(ids), kSamples), cycles, [&](Index item, Context& own) {
    const IndexSpan some = slice(ids, item * kSamples, kSamples);
    Columns columns({some.begin(), some.end()});
    double* const part = out + item * kSamples;
    points.source->multiply({&points.term, 1}, points.ids, coefficients, columns, {&part, 1}, own);
  });
}

double function_error(const KernelPart& points, Values coefficients) {
  return points.noise(points.size()) * reach_of(coefficients, points.radii());
}

Pivots::Pivots(const KernelPart& candidates, const Pivoted& found)
    : part_(candidates.only(found.pivots)), negated_(rank() * rank()) {
  for (Index p = 0; p < rank(); ++p) {
    inverses_.push_back(1 / found.columns[p][found.pivots[p]]);
    for (Index later = p + 1; later < rank(); ++later)
      negated_[later * rank() + p] = negated_[p * rank() + later] =
          -found.columns[p][found.pivots[later]];
  }
}

// Substitution, a few columns at a time. Unlike a product with the inverse, it is backward stable.
void Pivots::divide(RowBlock& block, bool transposed) const {
  const auto add = [&](Index first, Index count, Index begin, Index end) {
    block.add_mix(first, count, negated_.data() + first * rank() + begin, rank(), block, begin,
                  end - begin);
  };
  for (Index done = 0; done < rank(); done += simd::kPad) {
    const Index count = std::min(simd::kPad, rank() - done);
    const Index first = transposed ? rank() - done - count : done;
    transposed ? add(first, count, first + count, rank()) : add(first, count, 0, first);
    for (Index step = 0; step < count; ++step) {
      const Index p = transposed ? first + count - 1 - step : first + step;
      transposed ? add(p, 1, p + 1, first + count) : add(p, 1, first, p);
      const double inverse = inverses_[p];
      for (double& entry : std::span(block.column(p), block.size)) entry *= inverse;
    }
  }
}

RowBlock Pivots::rows(IndexSpan ids, Context& context) const {
  RowBlock block(rank(), std::ssize(ids));
  Columns columns({ids.begin(), ids.end()});
  if (rank() > 0)
    part_.source->combine({&part_.term, 1}, part_.ids, columns,
                          rows_of(block.column(0), rank(), block.stride), Part::whole, context);
  divide(block, false);
  return block;
}

// Each sample is matched by a mix of the pivots, and K - LL' is the Gram matrix of what that leaves
// in feature space. Errors in the entries come back multiplied by the size of the mix.
Vector Pivots::leftovers(RowBlock rows, const KernelPart& samples) const {
  Vector left = samples.diagonal();
  for (Index p = 0; p < rank(); ++p) {
    const double* column = rows.column(p);
    for (Index a = 0; a < rows.size; ++a) left[a] -= square(column[a]);
  }
  divide(rows, true);
  Vector sizes = samples.radii();
  const Vector radii = part_.radii();
  for (Index p = 0; p < rank(); ++p) {
    const double* mix = rows.column(p);
    for (Index a = 0; a < rows.size; ++a) sizes[a] += std::abs(mix[a]) * radii[p];
  }
  const double error = 2 * part_.noise(rank());
  for (Index a = 0; a < rows.size; ++a)
    left[a] = std::sqrt(std::abs(left[a]) + 3 * error * square(sizes[a]));
  return left;
}

Vector Pivots::coefficients(Vector w) const {
  for (Index p = rank() - 1; p >= 0; --p) {
    const Index later = rank() - p - 1;
    w[p] =
        (w[p] + dot(negated_.data() + p * rank() + p + 1, w.data() + p + 1, later)) * inverses_[p];
  }
  return w;
}

}  // namespace smkl::detail
