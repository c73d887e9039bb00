#include "kernels/stack_source.hpp"

#include "kernels/matrix_rows.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kColumnChunk = 2048;
constexpr Index kRowChunk = 128;

// The share of v'Kv from positions [begin, end) of the sorted samples, by their lower triangle.
double picked_form(const MatrixView& matrix, IndexSpan samples, Values v, Index begin, Index end) {
  double total = 0;
  with_entries(matrix, [&](const auto* entries, const auto& /*ops*/) {
    for (Index r = begin; r < end; ++r) {
      const auto* row = entries + samples[r] * matrix.row_stride;
      double left = 0;
      for (Index c = 0; c < r; ++c) left += v[c] * row[samples[c] * matrix.col_stride];
      total += v[r] * (2 * left + v[r] * row[samples[r] * matrix.col_stride]);
    }
  });
  return total;
}

// The same, streaming rows against `spread`: v laid out from the first sample on, with zeros.
double streamed_form(const MatrixView& matrix, IndexSpan samples, Values v, Values spread,
                     Index begin, Index end) {
  double total = 0;
  with_entries(matrix, [&]<class T>(const T* entries, const simd::RowOps<T>& ops) {
    for (Index first = begin; first < end; first += 4) {
      const Index count = std::min<Index>(4, end - first);
      const T* rows[4];
      double left[4];
      for (Index r = 0; r < count; ++r) {
        rows[r] = entries + samples[first + r] * matrix.row_stride + samples[0];
      }
      // The processor needs a few misses to notice a stream, so the next rows get a head start.
      for (Index r = first + 4; r < std::min(first + 8, end); ++r) {
        const T* next = entries + samples[r] * matrix.row_stride + samples[0];
        for (Index line = 0; line < 14; ++line)
          __builtin_prefetch(next + line * (64 / sizeof(T)), 0, 2);
      }
      ops.dot(rows, count, spread.data(), samples[first] - samples[0], left);
      for (Index r = 0; r < count; ++r) total += 2 * v[first + r] * left[r];
      total += picked_form(matrix, samples.subspan(first), v.subspan(first), 0, count);
    }
  });
  return total;
}

MatrixView transposed(MatrixView matrix) {
  std::swap(matrix.row_stride, matrix.col_stride);
  return matrix;
}

// out += weight times a row of the symmetric part.
void add_symmetric_row(const MatrixView& matrix, Index row, double weight, IndexSpan columns,
                       double* out) {
  for (const MatrixView& side : {matrix, transposed(matrix)})
    add_picked_entries(side, row, weight / 2, columns, out);
}

// The share of v'Kv from positions [begin, end), by their whole rows.
double lopsided_form(const MatrixView& matrix, IndexSpan samples, Values v, Index begin,
                     Index end) {
  Vector sums(samples.size());
  for (Index r = begin; r < end; ++r)
    add_picked_entries(matrix, samples[r], v[r], samples, sums.data());
  return dot(sums, v);
}

}  // namespace

StackSource::StackSource(std::vector<MatrixView> matrices, Buffer storage)
    : Source(std::ssize(matrices), matrices.empty() ? 0 : matrices[0].rows),
      matrices_(std::move(matrices)),
      storage_(std::move(storage)) {
  for (Index j = 0; j < n_kernels(); ++j) {
    MatrixView& matrix = matrices_[j];
    require(matrix.rows == n_samples() && matrix.cols == n_samples(), "kernel ", j, " has shape (",
            matrix.rows, ", ", matrix.cols, "), not (", n_samples(), ", ", n_samples(), ")");
    require((matrix.f64 == nullptr) != (matrix.f32 == nullptr), "kernel ", j, " has no data");
    // By symmetry a column-major matrix can be read as its transpose.
    if (std::abs(matrix.row_stride) < std::abs(matrix.col_stride)) matrix = transposed(matrix);
  }
}

const double* StackSource::stored_row(Index kernel, Index row) const {
  const MatrixView& matrix = matrices_[kernel];
  if (matrix.f64 == nullptr || matrix.col_stride != 1) return nullptr;
  return matrix.f64 + row * matrix.row_stride;
}

void StackSource::combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
                          Context& context) const {
  const Index n = columns.size();
  // Whole rows only steer a solver, but triangles go into proofs.
  const auto mirrored = [&](const Term& term) {
    return part == Part::upper_triangle && facts_[term.kernel].lopsided;
  };
  const bool plain = std::all_of(terms.begin(), terms.end(), [&](const Term& term) {
    return stored_row(term.kernel, 0) != nullptr && !mirrored(term);
  });
  Vector weights;
  for (const Term& term : terms) weights.push_back(term.weight);
  const Index count = std::ssize(rows);
  context.parallel_for(ceil_div(count, 4), real(count * n * std::ssize(terms)), [&](Index item) {
    std::vector<const double*> starts(terms.size());
    for (Index r = 4 * item; r < std::min(4 * item + 4, count); ++r) {
      const Index skip = part == Part::upper_triangle ? r : 0;
      double* row = out[r] + skip;
      std::fill_n(row, n - skip, 0.0);
      if (plain && columns.contiguous) {
        for (Index t = 0; t < std::ssize(terms); ++t) {
          starts[t] = stored_row(terms[t].kernel, rows[r]) + columns.first + skip;
        }
        simd::ops().f64.add(starts.data(), weights.data(), std::ssize(terms), row, n - skip);
        continue;
      }
      for (const Term& term : terms) {
        const MatrixView& matrix = matrices_[term.kernel];
        if (mirrored(term)) {
          add_symmetric_row(matrix, rows[r], term.weight, IndexSpan(columns.ids).subspan(skip),
                            row);
        } else if (worth_streaming(matrix, columns, 1) && columns.contiguous) {
          add_row_range(matrix, rows.subspan(r, 1), &term.weight, columns.first + skip,
                        columns.first + n, row);
        } else {
          add_picked_entries(matrix, rows[r], term.weight, IndexSpan(columns.ids).subspan(skip),
                             row);
        }
      }
    }
  });
}

void StackSource::multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                           Outputs out, Context& context) const {
  const Index chunks = ceil_div(columns.size(), kColumnChunk);
  const Index width = round_up(ceil_div(columns.size(), chunks), simd::kPad);
  const double cycles = real(std::ssize(terms) * std::ssize(rows) * columns.size());
  context.parallel_for(std::ssize(terms) * chunks, cycles, [&](Index item) {
    const Term& term = terms[item / chunks];
    const MatrixView& matrix = matrices_[term.kernel];
    const Index begin = item % chunks * width;
    const IndexSpan ids =
        IndexSpan(columns.ids).subspan(begin, std::min(width, columns.size() - begin));
    double* sums = out[item / chunks] + begin;
    Vector weights(coefficients.begin(), coefficients.end());
    scale(weights, term.weight);
    if (!worth_streaming(matrix, columns, 6)) {
      for (Index r = 0; r < std::ssize(rows); ++r) {
        add_picked_entries(matrix, rows[r], weights[r], ids, sums);
      }
    } else if (columns.contiguous) {
      add_row_range(matrix, rows, weights.data(), ids.front(), ids.back() + 1, sums);
    } else {
      const auto [low, high] = std::minmax_element(ids.begin(), ids.end());
      Vector spread(*high - *low + 1);
      add_row_range(matrix, rows, weights.data(), *low, *high + 1, spread.data());
      for (Index c = 0; c < std::ssize(ids); ++c) sums[c] += spread[ids[c] - *low];
    }
  });
}

void StackSource::multiply_symmetric(Terms terms, IndexSpan rows, Values coefficients,
                                     Columns& columns, Outputs out, Context& context) const {
  for (Index t = 0; t < std::ssize(terms); ++t) {
    const auto [kernel, weight] = terms[t];
    if (!facts_[kernel].lopsided) {
      multiply(terms.subspan(t, 1), rows, coefficients, columns, out.subspan(t, 1), context);
      continue;
    }
    for (Index r = 0; r < std::ssize(rows); ++r)
      add_symmetric_row(matrices_[kernel], rows[r], weight * coefficients[r], columns.ids, out[t]);
  }
}

Vector StackSource::quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                    Context& context) const {
  Vector forms(terms.size());
  if (samples.empty()) return forms;
  Indices order = range(std::ssize(samples));
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return samples[a] < samples[b]; });
  const Columns sorted(gather(samples, order));
  const Vector values = gather(v, order);
  // Repeated samples cannot share a slot of the spread vector.
  const bool distinct =
      std::adjacent_find(sorted.ids.begin(), sorted.ids.end()) == sorted.ids.end();
  Vector spread(sorted.extent);
  for (Index i = 0; i < sorted.size(); ++i) spread[sorted.ids[i] - sorted.first] = values[i];

  const Index chunks = ceil_div(sorted.size(), kRowChunk);
  Vector shares(terms.size() * chunks);
  const double cycles = real(std::ssize(terms)) * square(real(sorted.size()));
  context.parallel_for(std::ssize(shares), cycles, [&](Index item) {
    const MatrixView& matrix = matrices_[terms[item / chunks].kernel];
    const Index begin = (chunks - 1 - item % chunks) * kRowChunk;  // The longest rows go first.
    const Index end = std::min(begin + kRowChunk, sorted.size());
    shares[item] = facts_[terms[item / chunks].kernel].lopsided
                       ? lopsided_form(matrix, sorted.ids, values, begin, end)
                   : distinct && worth_streaming(matrix, sorted, 12)
                       ? streamed_form(matrix, sorted.ids, values, spread, begin, end)
                       : picked_form(matrix, sorted.ids, values, begin, end);
  });
  for (Index t = 0; t < std::ssize(terms); ++t) {
    forms[t] = terms[t].weight * sum(Values(shares).subspan(t * chunks, chunks));
  }
  return forms;
}

}  // namespace smkl::detail
