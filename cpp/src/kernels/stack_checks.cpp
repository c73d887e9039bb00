#include "kernels/stack_checks.hpp"

#include <random>

#include "kernels/matrix_rows.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// Wide enough for matrices that were computed in float32.
constexpr double kAsymmetry = 1e-5;
// Beyond this, the squares that the solvers form overflow.
constexpr double kLargestEntry = 1e140;

void check_pair(const MatrixView& matrix, Index i, Index j, const std::string& label) {
  const double entry = matrix(i, j);
  const double mirror = matrix(j, i);
  require(std::isfinite(entry) && std::isfinite(mirror), "kernel ", label,
          " holds NaN or infinity for samples ", i, " and ", j);
  const double size = std::max(std::abs(entry), std::abs(mirror));
  require(size <= kLargestEntry, "kernel ", label, " holds the value ", size,
          ", which would overflow; rescale it");
  const double difference = std::abs(entry - mirror);
  if (difference <= kAsymmetry * size) return;
  require(difference <= kAsymmetry * std::sqrt(std::abs(matrix(i, i) * matrix(j, j))), "kernel ",
          label, " is not symmetric: it holds both ", entry, " and ", mirror, " for samples ", i,
          " and ", j);
}

// Adds K p to `right` and K'p to `left`, for the rows in [begin, end).
void multiply_both_sides(const MatrixView& matrix, Values probe, Index begin, Index end,
                         double* right, double* left) {
  const Index n = matrix.cols;
  if (matrix.col_stride != 1) {
    for (Index i = begin; i < end; ++i) {
      for (Index j = 0; j < n; ++j) {
        right[i] += matrix(i, j) * probe[j];
        left[j] += matrix(i, j) * probe[i];
      }
    }
    return;
  }
  with_entries(matrix, [&]<class T>(const T* entries, const simd::RowOps<T>& ops) {
    std::vector<const T*> rows;
    for (Index i = begin; i < end; ++i) rows.push_back(entries + i * matrix.row_stride);
    ops.dot_and_add(rows.data(), probe.data() + begin, end - begin, probe.data(), n, right + begin,
                    left);
  });
}

void check_not_distances(const MatrixView& matrix, Values diagonal, const std::string& label) {
  if (matrix.rows < 2) return;
  double nearest = kInfinity;
  double farthest = 0;
  double own = 0;
  for (const double entry : diagonal) own = std::max(own, std::abs(entry));
  for (Index j = 1; j < matrix.cols; ++j) {
    nearest = std::min(nearest, matrix(0, j));
    farthest = std::max(farthest, matrix(0, j));
  }
  require(!(nearest >= 0 && own < 1e-6 * farthest), "kernel ", label,
          " has a zero diagonal and positive entries, so it looks like a distance matrix; "
          "turn it into a similarity, such as exp(-gamma * D)");
}

}  // namespace

// Comparing each entry with its mirror image would stride through memory. Instead K p is compared
// with K'p for a random p, in one sequential read, and only rows that differ are examined.
void check_stack(const StackSource& stack, const std::vector<std::string>& names,
                 Context& context) {
  const Index n = stack.n_samples();
  const Index q = stack.n_kernels();
  std::minstd_rand random;
  Vector probe(n);
  for (double& p : probe) p = 1 + real(Index(random() % 1000003)) / 1000003;

  const Index chunks = std::min(ceil_div(n, 256), Index{16});
  Vector right(q * n);
  Vector left(q * chunks * n);
  context.parallel_for(q * chunks, real(q * n * n), [&](Index item) {
    const Index j = item / chunks;
    const Index chunk = item % chunks;
    multiply_both_sides(stack.matrices()[j], probe, n * chunk / chunks, n * (chunk + 1) / chunks,
                        &right[j * n], &left[item * n]);
  });

  for (Index j = 0; j < q; ++j) {
    const std::string label = kernel_label(names.empty() ? "" : names[j], j);
    const MatrixView& matrix = stack.matrices()[j];
    const Values diagonal = stack.diagonal(j);
    double least = kInfinity;
    for (const double entry : diagonal) {
      if (entry != 0) least = std::min(least, std::abs(entry));
    }
    double* total = &left[j * chunks * n];
    for (Index chunk = 1; chunk < chunks; ++chunk) add_scaled(1, total + chunk * n, total, n);
    for (Index i = 0; i < n; ++i) {
      const double difference = right[j * n + i] - total[i];
      const double allowed = square(kAsymmetry) * std::abs(diagonal[i]) * least;
      if (square(difference) <= allowed && std::abs(total[i]) <= kLargestEntry) continue;
      context.poll();
      for (Index other = 0; other < n; ++other) check_pair(matrix, i, other, label);
    }
    check_not_distances(matrix, diagonal, label);
  }
}

void spot_check_symmetry(const StackSource& stack) {
  const Index n = stack.n_samples();
  for (Index j = 0; j < stack.n_kernels(); ++j) {
    const std::string label = kernel_label("", j);
    for (Index i = 0; i < n; i += ceil_div(n, 32)) check_pair(stack.matrices()[j], n - 1, i, label);
  }
}

}  // namespace smkl::detail
