#include "machines/rough_kernel.hpp"

namespace smkl::detail {
namespace {

constexpr Index kStripRows = 64;
// Each lane has sums of its own, so the result does not depend on the threads.
constexpr Index kSumLanes = 32;

// Adds a strip's share of K v, and that of its mirror image. All three start at its diagonal.
template <class T>
void add_strip(const std::vector<T>& strip, const simd::RowOps<T>& ops, Values v, double* out) {
  const Index width = std::ssize(v);
  const Index count = std::ssize(strip) / width;
  std::array<const T*, kStripRows> rows{};
  std::array<double, kStripRows> dots{};
  for (Index r = 0; r < count; ++r) rows[r] = &strip[r * width];
  ops.dot(rows.data(), count, v.data(), width, dots.data());
  ops.add(rows.data(), v.data(), count, out, width);
  add_scaled(1, dots.data(), out, count);
}

}  // namespace

RoughKernel::RoughKernel(const Source& source, std::vector<Term> terms, const Indices& samples,
                         double room, Context& context)
    : source_(source),
      terms_(std::move(terms)),
      samples_(samples),
      context_(context),
      strips_(ceil_div(std::ssize(samples), kStripRows)) {
  Index kept = 0;
  while (kept < std::ssize(strips_) &&
         (room -= real(kStripRows * (std::ssize(samples) - kept * kStripRows))) >= 0)
    ++kept;
  each_strip([&](Index /*lane*/, Index strip, Context& own) {
    if (strip >= kept) return;
    const Vector entries = computed(strip, own);
    strips_[strip].assign(entries.begin(), entries.end());
  });
}

void RoughKernel::each_strip(const std::function<void(Index, Index, Context&)>& body) const {
  context_.parallel_jobs(kSumLanes, square(real(std::ssize(samples_))),
                         [&](Index lane, Context& own) {
                           for (Index strip = lane; strip < std::ssize(strips_); strip += kSumLanes)
                             body(lane, strip, own);
                         });
}

Vector RoughKernel::computed(Index strip, Context& context) const {
  Columns later(Indices(samples_.begin() + strip * kStripRows, samples_.end()));
  const IndexSpan rows = slice(later.ids, 0, kStripRows);
  const Index width = later.size();
  Vector entries(rows.size() * width);
  source_.combine(terms_, rows, later, rows_of(entries.data(), std::ssize(rows), width),
                  Part::upper_triangle, context);
  for (Index r = 0; r < std::ssize(rows); ++r) {
    std::fill_n(&entries[r * width], r, 0.0);
    entries[r * width + r] /= 2;
  }
  return entries;
}

Vector RoughKernel::times(const Vector& v) const {
  std::vector<Vector> sums(kSumLanes, Vector(v.size()));
  each_strip([&](Index lane, Index strip, Context& own) {
    const Values later = Values(v).subspan(strip * kStripRows);
    double* out = &sums[lane][strip * kStripRows];
    strips_[strip].empty() ? add_strip(computed(strip, own), simd::ops().f64, later, out)
                           : add_strip(strips_[strip], simd::ops().f32, later, out);
  });
  for (Index lane = 1; lane < kSumLanes; ++lane) add_scaled(1, sums[lane], sums[0]);
  return sums[0];
}

}  // namespace smkl::detail
