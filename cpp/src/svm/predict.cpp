#include "smkl/predict.hpp"

#include "kernels/feature_source.hpp"
#include "kernels/matrix_rows.hpp"
#include "kernels/view.hpp"
#include "runtime/checks.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr Index kRowBatch = 16;
constexpr Index kRowsPerRead = 8192;  // Bounds the copy of the new features.

// Turns a row of kernel values against all support vectors into every machine's value.
class Readout {
 public:
  Readout(const std::vector<Machine>& machines, Index n_samples) : machines_(machines) {
    for (const Machine& machine : machines) {
      require_indices(machine.support, n_samples, "the support");
      require_finite(machine.coefficients, std::ssize(machine.support), "coefficients");
      support_.insert(support_.end(), machine.support.begin(), machine.support.end());
    }
    std::sort(support_.begin(), support_.end());
    support_.erase(std::unique(support_.begin(), support_.end()), support_.end());
    for (const Machine& machine : machines) {
      Indices& positions = positions_.emplace_back();
      if (machine.support == support_) continue;
      for (const Index sample : machine.support) {
        positions.push_back(std::lower_bound(support_.begin(), support_.end(), sample) -
                            support_.begin());
      }
    }
  }

  const Indices& support() const { return support_; }

  void apply(const double* row, double* out) const {
    for (Index m = 0; m < std::ssize(machines_); ++m) {
      const Vector& coefficients = machines_[m].coefficients;
      const Indices& positions = positions_[m];
      double value =
          positions.empty() ? dot(row, coefficients.data(), std::ssize(coefficients)) : 0;
      for (Index s = 0; s < std::ssize(positions); ++s)
        value += coefficients[s] * row[positions[s]];
      out[m] = value + machines_[m].intercept;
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
  const FeatureSource& source = view.features();
  require_finite(weights, view.n_kernels(), "the kernel weights");
  source.check_new(x);
  Context context(runtime);
  const Readout readout(machines, view.n_samples());
  const std::vector<Term> terms = view.terms(weights);
  Columns columns(gather(view.ids, readout.support()));
  source.pack(terms, columns, context);

  const Index outputs = std::ssize(machines);
  Vector values(n_rows(x) * outputs);
  for (Index begin = 0; begin < n_rows(x); begin += kRowsPerRead) {
    const Indices rows = range(std::min(kRowsPerRead, n_rows(x) - begin));
    const Index count = std::ssize(rows);
    const FeatureSource::Samples samples = source.read(terms, x, begin, begin + count);
    const double cycles = real(count * columns.size() * std::ssize(terms)) * source.entry_cycles();
    context.parallel_for(ceil_div(count, kRowBatch), cycles, [&](Index item) {
      const Index first = item * kRowBatch;
      const Index size = std::min(kRowBatch, count - first);
      const Index stride = round_up(columns.size(), simd::kPad);
      Buffer buffer;
      buffer.reserve(size * stride + 1);
      std::vector<double*> out(size);
      for (Index r = 0; r < size; ++r) out[r] = buffer.data() + r * stride;
      source.combine_rows(terms, samples, IndexSpan(rows).subspan(first, size), columns, out, 0);
      for (Index r = 0; r < size; ++r)
        readout.apply(out[r], values.data() + (begin + first + r) * outputs);
    });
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
  const double cycles = 2 * real(count * std::ssize(support) * std::ssize(chosen));
  context.parallel_for(ceil_div(count, kRowBatch), cycles, [&](Index item) {
    Vector row(support.size());
    for (Index r = item * kRowBatch; r < std::min((item + 1) * kRowBatch, count); ++r) {
      std::fill(row.begin(), row.end(), 0.0);
      for (const Index j : chosen) {
        add_picked_entries(matrices[j], wanted[r], weights[j], support, row.data());
        require(std::isfinite(dot(row, row)), "kernel ", j, " holds NaN or infinity in row ",
                wanted[r]);
      }
      readout.apply(row.data(), values.data() + r * outputs);
    }
  });
  return values;
}

}  // namespace smkl
