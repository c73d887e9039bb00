// What some coefficients say about every kernel: a cut, and a guess at what each kernel would gain.
#pragma once

#include "relaxation/problem.hpp"

namespace smkl::detail {

struct Prices {
  PartialCut cut;
  // One for each of the cut's kernels. Those of factored kernels compare only with each other.
  Vector gains;
};

class Pricer {
 public:
  Pricer(const Problem& problem, const Oracle& oracle);

  const std::vector<PosedTask>& tasks() const { return tasks_; }
  Prices price(std::vector<Vector> coefficients, const Indices& kernels, Context& context) const;
  // The same from the kernels themselves.
  Cut exact_cut(const std::vector<Vector>& coefficients, IndexSpan kernels, Context& context) const;
  double cycles(IndexSpan kernels) const;

 private:
  const Problem& problem_;
  const Oracle& oracle_;
  const FactorSet* factors_;  // Null if the oracle has them, or there are none.
  std::vector<PosedTask> tasks_;
};

}  // namespace smkl::detail
