// Tests for positive semidefiniteness, on which every upper bound rests.
#pragma once

#include "kernels/view.hpp"

namespace smkl::detail {

// Whether the combination is positive semidefinite on the samples, up to float32 rounding.
bool is_semidefinite(const Source& source, Terms terms, IndexSpan samples, Context& context);

// At most `count` of the samples, evenly spaced.
Indices spaced(IndexSpan samples, Index count);

enum class Scrutiny {
  screen,  // A small principal submatrix.
  proof,   // The whole matrix if it fits the cache, and otherwise the screen.
};

struct Verdict {
  Indices culprits;     // The chosen kernels that keep the combination from being semidefinite.
  bool proved = false;  // That it is. A screen can find culprits, but proves nothing.
};

class DefinitenessCheck {
 public:
  // For many combinations it is cheaper to prove each kernel once than each combination.
  DefinitenessCheck(const KernelView& view, Context& context, bool many_combinations = false);

  Verdict examine(Values weights, Scrutiny scrutiny);

 private:
  Indices samples_for(Scrutiny scrutiny) const;

  const KernelView& view_;
  Context& context_;
  std::vector<Definiteness> proved_;  // Empty for a single combination.
};

}  // namespace smkl::detail
