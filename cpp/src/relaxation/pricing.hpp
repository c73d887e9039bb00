// What some coefficients say about every kernel: a cut, and a guess at what each kernel would gain.
#pragma once

#include "relaxation/job.hpp"

namespace smkl::detail {

struct Prices {
  PartialCut cut;
  // One for each of the cut's kernels. Those of factored kernels compare only with each other.
  Vector gains;
};

class Pricer {
 public:
  // `factors` may be null.
  Pricer(const Session& session, const FactorSet* factors, const std::vector<FactoredTask>& tasks)
      : session_(session), factors_(factors), tasks_(tasks) {}

  Prices price(const std::vector<Vector>& coefficients, const Indices& kernels,
               Context& context) const;
  // The same from the kernels themselves.
  Cut exact_cut(const std::vector<Vector>& coefficients, IndexSpan kernels, Context& context) const;
  double cycles(IndexSpan kernels) const;

 private:
  const Session& session_;
  const FactorSet* factors_;
  const std::vector<FactoredTask>& tasks_;
};

}  // namespace smkl::detail
