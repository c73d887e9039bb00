#include "smkl/predict.hpp"

#include "kernels/features.hpp"
#include "kernels/matrix_rows.hpp"
#include "kernels/view.hpp"
#include "runtime/checks.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr Index kRowsPerReadout = 16;
constexpr Index kDoublesPerBlock = 1 << 17;

// Turns rows of kernel values against all support vectors into every machine's value.
class Readout {
 public:
  Readout(const std::vector<Machine>& machines, Index n_samples) : machines_(machines) {
    for (const Machine& machine : machines) {
      require_indices(machine.support, n_samples, "the support");
      require_finite(machine.coefficients, std::ssize(machine.support), "coefficients");
      if (machine.support != machines[0].support || support_.empty())
        support_.insert(support_.end(), machine.support.begin(), machine.support.end());
    }
    support_ = distinct(std::move(support_));
    for (const Machine& machine : machines) {
      Indices& positions = positions_.emplace_back();
      if (machine.support == support_) continue;
      for (const Index sample : machine.support) positions.push_back(place_in(support_, sample));
    }
  }

  const Indices& support() const { return support_; }

  // Up to kRowsPerReadout rows at a time, which share the reading of the coefficients.
  void apply(std::span<double* const> rows, double* out) const {
    const Index outputs = std::ssize(machines_);
    for (Index m = 0; m < outputs; ++m) {
      const Vector& coefficients = machines_[m].coefficients;
      const Indices& positions = positions_[m];
      double values[kRowsPerReadout] = {};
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

 private:
  const std::vector<Machine>& machines_;
  Indices support_;
  std::vector<Indices> positions_;  // Empty for a machine that uses all of support_, in order.
};

}  // namespace

std::vector<double> decision_function(const KernelSet& kernels, const std::vector<double>& weights,
                                      const std::vector<Machine>& machines, const Features& x,
                                      const Runtime& runtime) {
  const KernelView& view = KernelView::of(kernels);
  const Source& source = *view.source;
  require_finite(weights, view.n_kernels(), "the kernel weights");
  source.check_new(x);
  Context context(runtime);
  const Readout readout(machines, view.n_samples());
  const std::vector<Term> terms = view.terms(weights);
  Columns columns(gather(view.ids, readout.support()));
  // Blocks of kernel rows are small enough to be read back from the cache.
  const Index stride = round_up(columns.size() + 1, simd::kPad);
  const Index step =
      std::min(n_rows(x), std::clamp<Index>(round_up(kDoublesPerBlock / stride, 64), 64, 1024));
  const std::vector<double*> rows =
      rows_of(context.scratch(0).reserve(step * stride), step, stride);

  const Index outputs = std::ssize(machines);
  Vector values(n_rows(x) * outputs);
  for (Index begin = 0; begin < n_rows(x); begin += step) {
    const Index count = std::min(step, n_rows(x) - begin);
    context.poll();
    source.combine_new(terms, x, begin, begin + count, columns, rows, context);
    context.parallel_for(ceil_div(count, kRowsPerReadout),
                         real(count * columns.size() * outputs) / 4, [&](Index item) {
                           const Index first = item * kRowsPerReadout;
                           readout.apply(
                               slice(rows, first, std::min(kRowsPerReadout, count - first)),
                               values.data() + (begin + first) * outputs);
                         });
  }
  return values;
}

std::vector<double> decision_function(const KernelSet& kernels,
                                      const std::vector<Expansion>& expansions, const Features& x,
                                      const Runtime& runtime) {
  require(!expansions.empty(), "there are no expansions; predict from the weights and machines");
  Vector values(n_rows(x) * expansions[0].machines.size());
  for (const auto& [kernel, machines] : expansions) {
    require_indices({&kernel, 1}, kernels.n_kernels(), "an expansion");
    require(machines.size() == expansions[0].machines.size(), "the expansions differ in tasks");
    Vector weights(kernels.n_kernels());
    weights[kernel] = 1;
    add_scaled(1, decision_function(kernels, weights, machines, x, runtime), values);
  }
  return values;
}

std::vector<double> decision_function(const std::vector<MatrixView>& matrices,
                                      const std::vector<double>& weights,
                                      const std::vector<Machine>& machines,
                                      const std::vector<Index>& rows, const Runtime& runtime) {
  require_finite(weights, std::ssize(matrices), "the kernel weights");
  const Indices chosen = nonzeros(weights);
  require(!chosen.empty(), "the kernel weights are all zero");
  const MatrixView& shape = matrices[chosen[0]];
  for (const Index j : chosen) {
    require(matrices[j].rows == shape.rows && matrices[j].cols == shape.cols && shape.rows > 0,
            "the matrix of kernel ", j, " is empty or differs in shape from the others");
  }
  require_indices(rows, shape.rows, "rows");
  const Indices wanted = rows.empty() ? range(shape.rows) : rows;
  Context context(runtime);
  const Readout readout(machines, shape.cols);
  const Indices& support = readout.support();

  const Index count = std::ssize(wanted);
  const Index outputs = std::ssize(machines);
  Vector values(count * outputs);
  const double cycles =
      2 * real(count * std::ssize(support)) * (real(std::ssize(chosen)) + real(outputs) / 8);
  context.parallel_for(ceil_div(count, kRowsPerReadout), cycles, [&](Index item) {
    const Index first = item * kRowsPerReadout;
    const Index height = std::min(kRowsPerReadout, count - first);
    const Index width = std::ssize(support);
    Vector entries(height * width);
    const std::vector<double*> block = rows_of(entries.data(), height, width);
    for (Index r = 0; r < height; ++r) {
      for (const Index j : chosen) {
        add_picked_entries(matrices[j], wanted[first + r], weights[j], support, block[r]);
        require(std::isfinite(dot(block[r], block[r], width)), "kernel ", j,
                " holds NaN or infinity in row ", wanted[first + r]);
      }
    }
    readout.apply(block, values.data() + first * outputs);
  });
  return values;
}

}  // namespace smkl
