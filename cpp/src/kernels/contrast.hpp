// Whether a kernel tells samples apart, and whether it relates any, from a glance at a few rows.
#pragma once

#include "kernels/view.hpp"

namespace smkl::detail {

struct Contrast {
  double variance;  // In feature space, as a share of the mean diagonal entry. 0 for a constant.
  // A typical row's squared entries off the diagonal, beside the one on it. What only reflects the
  // samples' sizes is left out. 0 for the identity.
  double kinship;
};

Contrast contrast_of(const KernelView& view, Index kernel, Context& context);

}  // namespace smkl::detail
