// A combined kernel for the products of an iterative solve, which need only a few digits. One
// triangle is kept in float32, as far as there is room. The rest is computed for each product.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

class RoughKernel {
 public:
  // At most `room` entries are kept.
  RoughKernel(const Source& source, std::vector<Term> terms, const Indices& samples, double room,
              Context& context);

  Vector times(const Vector& v) const;

 private:
  // Calls body(lane, strip, its own context) for all strips. A lane's strips come in order.
  void each_strip(const std::function<void(Index, Index, Context&)>& body) const;
  // Its rows from the diagonal on. The diagonal is halved, and what lies left of it is 0.
  Vector computed(Index strip, Context& context) const;

  const Source& source_;
  std::vector<Term> terms_;
  const Indices& samples_;
  Context& context_;
  std::vector<std::vector<float>> strips_;  // Empty where there is no room.
};

}  // namespace smkl::detail
