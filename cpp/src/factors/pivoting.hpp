// Pivoted Cholesky on some samples of a kernel.
#pragma once

#include <optional>

#include "kernels/view.hpp"
#include "runtime/plan.hpp"

namespace smkl::detail {

// One scaled kernel of a view, on some of the source's samples.
struct KernelPart {
  KernelPart(const KernelView& view, Index kernel, Indices view_samples);
  KernelPart only(IndexSpan positions) const;

  Index size() const { return std::ssize(ids); }
  Vector diagonal() const;
  Vector radii() const { return source->radii({&term, 1}, ids); }
  // The share of the radii by which entries of K - LL' are off through rounding, at some rank.
  double noise(Index rank) const { return source->error({&term, 1}) + real(rank + 4) * kRoundoff; }
  // Pivots below this share of the diagonal cannot be told from that noise.
  double least_pivot(Index rank) const { return 30 * noise(rank); }

  std::shared_ptr<const Source> source;
  Term term;
  Indices samples;  // As the view counts them,
  Indices ids;      // and as the source does.

 private:
  KernelPart(std::shared_ptr<const Source> whole, Term scaled)
      : source(std::move(whole)), term(scaled) {}
};

struct Pivoted {
  std::vector<Vector> columns;  // Of L.
  Indices pivots;
};

// Takes the largest residual each time. Nothing if `most` pivots do not bring all down to that
// share of the diagonal, or to rounding.
std::optional<Pivoted> pivot_greedily(const KernelPart& part, double residual, Index most,
                                      Context& context);

// Draws up to `most` pivots in proportion to the residuals (Chen, Epperly, Tropp and Webber, 2022).
// A sample's luck depends on its id alone, so parts that differ a little get the same pivots.
Pivoted pivot_randomly(const KernelPart& part, std::uint64_t seed, Index most, Context& context);

}  // namespace smkl::detail
