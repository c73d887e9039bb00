#include "linalg/symmetric.hpp"

#include <Eigen/Eigenvalues>

namespace smkl::detail {
namespace {
using simd::kPad;
constexpr Index kRowsPerPanel = 128;  // Packed, they stay in the second-level cache.
// Long sums are cut into this many parts for threads, each worth at least so many cycles.
constexpr Index kMostParts = 16;
constexpr Index kDoublesForParts = 4'000'000;
constexpr double kCyclesPerPart = 1e6;
}  // namespace

void Gram::compute(Index n_rows, Index n_columns, const RowWriter& write, Context& context) {
  const Index padded = round_up(n_columns, kPad);
  size_ = n_columns;
  stride_ = padded | kPad;  // An odd number of cache lines.
  const Index area = padded * stride_;
  const Index panels = ceil_div(n_rows, kRowsPerPanel);
  const double cycles = real(n_rows * padded) * (8 + real(padded) / 24);
  const Index parts = std::clamp<Index>(
      std::min(panels / 2, Index(cycles / kCyclesPerPart)), 1,
      std::clamp<Index>(kDoublesForParts / std::max<Index>(area, 1), 2, kMostParts));
  const Index sliver = (kRowsPerPanel + 1) * kPad;
  const Index room = padded / kPad * sliver;
  entries_.assign(parts * area, 0.0);
  double* const panel_storage = context.scratch(1).reserve(parts * room);
  context.parallel_for(parts, cycles, [&](Index part) {
    const RowSlots slots{panel_storage + part * room, sliver};
    std::fill_n(slots.data + std::max<Index>(room - sliver, 0), std::min(room, sliver), 0.0);
    for (Index panel = panels * part / parts; panel < panels * (part + 1) / parts; ++panel) {
      const Index count = std::min(kRowsPerPanel, n_rows - panel * kRowsPerPanel);
      write(panel * kRowsPerPanel, count, slots);
      for (Index i = 0; i < padded; i += kPad)
        simd::ops().subtract_product({slots.data, sliver, count},
                                     {&entries_[part * area + i * stride_], stride_, i, i, padded});
    }
  });
  for (Index part = 1; part < parts; ++part)
    add_scaled(1, &entries_[part * area], entries_.data(), area);
  for (Index i = 0; i < size_; ++i) {
    for (Index c = i; c < size_; ++c) entries_[i * stride_ + c] = -entries_[i * stride_ + c];
  }
}

Vector Gram::times(Values x) const {
  Vector product(size_);
  for (Index i = 0; i < size_; ++i) {
    product[i] += dot(row(i) + i, &x[i], size_ - i);
    add_scaled(x[i], row(i) + i + 1, product.data() + i + 1, size_ - i - 1);
  }
  return product;
}

Spectrum spectrum_of(const std::function<const double*(Index)>& row, Index size) {
  Spectrum spectrum;
  if (size == 0) return spectrum;
  Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(size, size);
  for (Index i = 0; i < size; ++i) std::copy(row(i) + i, row(i) + size, &lower(i, i));
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(lower);
  for (Index i = size - 1; i >= 0; --i) {
    spectrum.values.push_back(std::max(0.0, solver.eigenvalues()[i]));
    const double* vector = &solver.eigenvectors()(0, i);
    spectrum.vectors.insert(spectrum.vectors.end(), vector, vector + size);
  }
  return spectrum;
}

}  // namespace smkl::detail
