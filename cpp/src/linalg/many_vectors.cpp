#include "linalg/many_vectors.hpp"

namespace smkl::detail {
namespace {

constexpr Index kFewVectors = 4;  // Up to so many go one by one.
constexpr Index kBundle = 2 * simd::kProductWidth;
constexpr Index kBlockRows = 32;

// Row i of a bundle holds entry i of each of its vectors.
struct Bundles {
  Bundles(Index n_vectors, Index length)
      : count(n_vectors), n(length), parts(ceil_div(count, kBundle)) {}
  Bundles(std::span<const Vector> vectors, Context& context)
      : Bundles(std::ssize(vectors), std::ssize(vectors[0])) {
    each_entry(context, [&](Index t, Index i, double& entry) { entry = vectors[t][i]; });
  }

  template <class Body>
  void each_entry(Context& context, const Body& body) {
    context.parallel_for(std::ssize(parts), 5 * real(count * n), [&](Index part) {
      parts[part].resize(n * kBundle);
      const Index first = part * kBundle;
      const Index size = std::min(kBundle, count - first);
      for (Index i = 0; i < n; ++i) {
        for (Index c = 0; c < size; ++c) body(first + c, i, row(part, i)[c]);
      }
    });
  }

  double* row(Index part, Index i) { return parts[part].data() + i * kBundle; }
  Index width(Index part) const {
    return round_up(std::min(kBundle, count - part * kBundle), simd::kProductWidth);
  }

  void write_to(std::vector<Vector>& vectors, Context& context) {
    each_entry(context, [&](Index t, Index i, double entry) { vectors[t][i] = entry; });
  }

  Index count;
  Index n;
  std::vector<AlignedVector> parts;
};

// Solves by U' from the top down, or by U from the bottom up.
void substitute(const Cholesky& factor, bool down, Bundles& x, Context& context) {
  const Index n = x.n;
  const Index blocks = ceil_div(n, kBlockRows);
  const auto entry = [&](Index i, Index k) { return down ? factor.row(k)[i] : factor.row(i)[k]; };
  Vector left(kBlockRows * n);
  for (Index block = 0; block < blocks; ++block) {
    const Index first = (down ? block : blocks - 1 - block) * kBlockRows;
    const Index rows = std::min(kBlockRows, n - first);
    const Index known = down ? 0 : first + rows;
    const Index depth = down ? first : n - known;
    for (Index k = 0; k < depth; ++k) {
      for (Index r = 0; r < rows; ++r) left[r * depth + k] = -entry(first + r, known + k);
    }
    context.parallel_for(
        std::ssize(x.parts), real(rows * (depth + 8 * rows) * x.count) / 8, [&](Index part) {
          simd::ops().add_product({left.data(), depth, x.row(part, known), x.row(part, first),
                                   kBundle, rows, depth, x.width(part)});
          const double* solved[kBlockRows];
          double weights[kBlockRows];
          for (Index step = 0; step < rows; ++step) {
            const auto place = [&](Index s) { return first + (down ? s : rows - 1 - s); };
            const Index i = place(step);
            for (Index s = 0; s < step; ++s) weights[s] = -entry(i, place(s));
            double* own = x.row(part, i);
            simd::ops().f64.add(solved, weights, step, own, kBundle);
            const double inverse = 1 / entry(i, i);
            for (Index c = 0; c < kBundle; ++c) own[c] *= inverse;
            solved[step] = own;
          }
        });
  }
}

}  // namespace

void solve_all(const Cholesky& factor, std::vector<Vector>& vectors, Context& context) {
  if (std::ssize(vectors) <= kFewVectors) {
    factor.forward(vectors);
    for (Vector& x : vectors) factor.backward(x);
    return;
  }
  Bundles x(vectors, context);
  for (const bool down : {true, false}) substitute(factor, down, x, context);
  x.write_to(vectors, context);
}

std::vector<Vector> multiply_all(const double* matrix, std::span<const Vector> vectors,
                                 Context& context) {
  const Index n = std::ssize(vectors[0]);
  std::vector<Vector> products(vectors.size(), Vector(n));
  if (std::ssize(vectors) <= kFewVectors) {
    context.parallel_for(n, real(n * n), [&](Index i) {
      for (Index t = 0; t < std::ssize(vectors); ++t)
        products[t][i] = dot(matrix + i * n, vectors[t].data(), n);
    });
    return products;
  }
  Bundles x(vectors, context);
  Bundles out(x.count, n);
  context.parallel_for(std::ssize(x.parts), real(n * n * x.count) / 8, [&](Index part) {
    out.parts[part].resize(n * kBundle);
    simd::ops().add_product(
        {matrix, n, x.row(part, 0), out.row(part, 0), kBundle, n, n, x.width(part)});
  });
  out.write_to(products, context);
  return products;
}

}  // namespace smkl::detail
