#include "kernels/source.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {

Columns::Columns(Indices samples) : ids(std::move(samples)) {
  if (ids.empty()) return;
  const auto [low, high] = std::minmax_element(ids.begin(), ids.end());
  first = *low;
  extent = *high - *low + 1;
  for (Index c = 0; c < size(); ++c) contiguous = contiguous && ids[c] == first + c;
}

std::string kernel_label(const std::string& name, Index kernel) {
  return name.empty() ? std::to_string(kernel) : "'" + name + "'";
}

Source::Source(Index n_kernels, Index n_samples) : n_samples_(n_samples) {
  require(n_kernels > 0, "there are no kernels");
  require(n_samples > 0, "there are no samples");
  require_memory(2 * real(n_kernels) * real(n_samples), "This number of kernels and samples",
                 "Use fewer kernels.");
  diagonals_.resize(n_kernels * n_samples);
  definiteness_.assign(n_kernels, Definiteness::unknown);
}

}  // namespace smkl::detail
