#include "smkl/predict.hpp"

#include "kernels/features.hpp"
#include "kernels/matrix_rows.hpp"
#include "machines/prepared.hpp"
#include "runtime/checks.hpp"

namespace smkl {

using namespace detail;

std::vector<double> decision_function(const KernelSet& kernels, const std::vector<double>& weights,
                                      const std::vector<Machine>& machines, const Features& x,
                                      const Runtime& runtime) {
  KernelView::of(kernels).source->check_new(x);
  Context context(runtime);
  return PreparedMachines(kernels, weights, machines, context)(x, context);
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
  context.parallel_for(ceil_div(count, Readout::kMostRows), cycles, [&](Index item) {
    const Index first = item * Readout::kMostRows;
    const Index height = std::min(Readout::kMostRows, count - first);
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
