#include "machines/prepared.hpp"

#include "kernels/features.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {

Readout::Readout(std::vector<Machine> machines, Index n_samples) : machines_(std::move(machines)) {
  for (const Machine& machine : machines_) {
    require_indices(machine.support, n_samples, "the support");
    require_finite(machine.coefficients, std::ssize(machine.support), "coefficients");
    if (machine.support != machines_[0].support || support_.empty())
      support_.insert(support_.end(), machine.support.begin(), machine.support.end());
  }
  support_ = distinct(std::move(support_));
  for (const Machine& machine : machines_) {
    Indices& positions = positions_.emplace_back();
    if (machine.support == support_) continue;
    for (const Index sample : machine.support) positions.push_back(place_in(support_, sample));
  }
}

void Readout::apply(std::span<double* const> rows, double* out) const {
  const Index outputs = std::ssize(machines_);
  for (Index m = 0; m < outputs; ++m) {
    const Vector& coefficients = machines_[m].coefficients;
    const Indices& positions = positions_[m];
    double values[Readout::kMostRows] = {};
    if (positions.empty())
      simd::ops().f64.dot(rows.data(), std::ssize(rows), coefficients.data(),
                          std::ssize(coefficients), values);
    for (Index r = 0; r < std::ssize(rows); ++r) {
      for (Index s = 0; s < std::ssize(positions); ++s)
        values[r] += coefficients[s] * rows[r][positions[s]];
      out[r * outputs + m] = values[r] + machines_[m].intercept;
    }
  }
}

PreparedMachines::PreparedMachines(const KernelSet& kernels, Values weights,
                                   std::vector<Machine> machines, Context& context)
    : source_(KernelView::of(kernels).source),
      readout_(std::move(machines), kernels.n_samples()),
      columns_(gather(KernelView::of(kernels).ids, readout_.support())) {
  require_finite(weights, kernels.n_kernels(), "the kernel weights");
  terms_ = KernelView::of(kernels).terms(weights);
  source_->combine(terms_, {}, columns_, {}, Part::whole, context);
}

Vector PreparedMachines::operator()(const Features& x, Context& context) const {
  constexpr Index kDoublesPerBlock = 1 << 17;
  source_->check_new(x);
  // Blocks of kernel rows are small enough to be read back from the cache.
  const Index stride = round_up(columns_.size() + 1, simd::kPad);
  const Index step =
      std::min(n_rows(x), std::clamp<Index>(round_up(kDoublesPerBlock / stride, 64), 64, 1024));
  const std::vector<double*> rows =
      rows_of(context.scratch(0).reserve(step * stride), step, stride);

  const Index outputs = size();
  Vector values(n_rows(x) * outputs);
  for (Index begin = 0; begin < n_rows(x); begin += step) {
    const Index count = std::min(step, n_rows(x) - begin);
    context.poll();
    source_->combine_new(terms_, x, begin, begin + count, columns_, rows, context);
    context.parallel_for(ceil_div(count, Readout::kMostRows),
                         real(count * columns_.size() * outputs) / 4, [&](Index item) {
                           const Index first = item * Readout::kMostRows;
                           readout_.apply(
                               slice(rows, first, std::min(Readout::kMostRows, count - first)),
                               values.data() + (begin + first) * outputs);
                         });
  }
  return values;
}

}  // namespace smkl::detail
