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
// Asymmetry up to this share is the rounding of float64, and is charged as an error of the entries.
constexpr double kSlightAsymmetry = 1e-13;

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

// Adds K p to `right` and K'p to `left`, for the rows in [begin, end), and keeps the largest term
// of each row.
void multiply_both_sides(const MatrixView& matrix, Values probe, Index begin, Index end,
                         double* right, double* left, double* peaks) {
  const Index n = matrix.cols;
  if (matrix.col_stride != 1) {
    for (Index i = begin; i < end; ++i) {
      for (Index j = 0; j < n; ++j) {
        right[i] += matrix(i, j) * probe[j];
        left[j] += matrix(i, j) * probe[i];
        peaks[i] = std::max(peaks[i], std::abs(matrix(i, j) * probe[j]));
      }
    }
    return;
  }
  with_entries(matrix, [&]<class T>(const T* entries, const simd::RowOps<T>& ops) {
    std::vector<const T*> rows;
    for (Index i = begin; i < end; ++i) rows.push_back(entries + i * matrix.row_stride);
    ops.dot_and_add(rows.data(), probe.data() + begin, end - begin, probe.data(), n, right + begin,
                    left, peaks + begin);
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

// A first guess at the radii: the roots of the diagonal, which are right for a semidefinite matrix.
Vector guess_radii(const MatrixView& matrix, Values diagonal) {
  Vector radii(diagonal.size());
  for (Index i = 0; i < matrix.rows; ++i) {
    const double first = std::abs(matrix(0, i));
    const double implied =
        first < std::abs(diagonal[0]) ? first * (first / std::abs(diagonal[0])) : first;
    radii[i] = std::sqrt(std::max(std::abs(diagonal[i]), implied));
  }
  const double widest = std::max(largest(radii), 1e-70);
  for (double& radius : radii) radius = radius == 0 ? widest : std::max(radius, 1e-12 * widest);
  return radii;
}

}  // namespace

// Comparing each entry with its mirror image would stride through memory. Instead K p is compared
// with K'p for a random p, in one sequential read, and only rows that differ are examined.
std::vector<KernelFacts> check_stack(const StackSource& stack,
                                     const std::vector<std::string>& names, Context& context) {
  const Index n = stack.n_samples();
  const Index q = stack.n_kernels();
  std::minstd_rand random;
  Vector signs(n);
  for (double& p : signs)
    p = (random() % 4 < 2 ? 1 : -1) * (1 + real(Index(random() % 1000003)) / 1000003);
  std::vector<KernelFacts> facts(q);
  std::vector<Vector> probes(q, signs);
  for (Index j = 0; j < q; ++j) {
    const MatrixView& matrix = stack.matrices()[j];
    facts[j].diagonal.resize(n);
    for (Index i = 0; i < n; ++i) facts[j].diagonal[i] = matrix(i, i);
    facts[j].radii = guess_radii(matrix, facts[j].diagonal);
    for (Index i = 0; i < n; ++i) probes[j][i] /= facts[j].radii[i];
  }

  const Index chunks = std::min(ceil_div(n, 256), Index{16});
  Vector right(q * n);
  Vector peaks(q * n);
  Vector left(q * chunks * n);
  context.parallel_for(q * chunks, real(q * n * n), [&](Index item) {
    const Index j = item / chunks;
    const Index chunk = item % chunks;
    multiply_both_sides(stack.matrices()[j], probes[j], n * chunk / chunks,
                        n * (chunk + 1) / chunks, &right[j * n], &left[item * n], &peaks[j * n]);
  });

  for (Index j = 0; j < q; ++j) {
    const std::string label = kernel_label(names.empty() ? "" : names[j], j);
    const MatrixView& matrix = stack.matrices()[j];
    double* total = &left[j * chunks * n];
    for (Index chunk = 1; chunk < chunks; ++chunk) add_scaled(1, total + chunk * n, total, n);
    double asymmetry = 0;
    for (Index i = 0; i < n; ++i) {
      double& radius = facts[j].radii[i];
      const double peak = peaks[j * n + i];
      const double difference = std::abs(right[j * n + i] - total[i]);
      if (!(difference <= kAsymmetry * radius && radius * peak <= kLargestEntry)) {
        context.poll();
        for (Index other = 0; other < n; ++other) check_pair(matrix, i, other, label);
      }
      if (difference > 0) asymmetry = std::max(asymmetry, difference / (peak * std::sqrt(real(n))));
      radius = std::sqrt(radius * peak);
    }
    check_not_distances(matrix, facts[j].diagonal, label);
    facts[j].lopsided = asymmetry > kSlightAsymmetry;
    facts[j].error = facts[j].lopsided ? real(Source::kCarefulRoundings) * kRoundoff : asymmetry;
  }
  return facts;
}

void spot_check_symmetry(const StackSource& stack) {
  const Index n = stack.n_samples();
  for (Index j = 0; j < stack.n_kernels(); ++j) {
    const std::string label = kernel_label("", j);
    for (Index i = 0; i < n; i += ceil_div(n, 32)) check_pair(stack.matrices()[j], n - 1, i, label);
  }
}

}  // namespace smkl::detail
