#include "relaxation/pricing.hpp"

namespace smkl::detail {
namespace {

constexpr Index kKernelsPerItem = 8;
// A newcomer's gain is that of one Newton step, at about this weight.
constexpr double kTypicalWeight = 0.3;

struct Support {
  Indices samples;
  Vector values;
  double imbalance;
  double bend;
};

}  // namespace

Pricer::Pricer(const Problem& problem, const Oracle& oracle)
    : problem_(problem),
      oracle_(oracle),
      factors_(problem.plan.joint_newton ? problem.factors : nullptr),
      tasks_(posed(problem.tasks, problem.view.n_samples(), problem.options.C)) {}

Cut Pricer::exact_cut(const std::vector<Vector>& coefficients, IndexSpan kernels,
                      Context& context) const {
  const KernelView view = problem_.view.only(kernels);
  return *Oracle(problem_.tasks, {view, problem_.options.C, Motion::jumps, context, problem_.plan,
                                  oracle_.factors_of(kernels)})
              .cut_of(coefficients);
}

double Pricer::cycles(IndexSpan kernels) const {
  double total = 0;
  for (const Task& task : problem_.tasks) {
    const double n = real(std::ssize(task.targets));
    for (const Index j : kernels)
      total += factors_ == nullptr || !factors_->has(j) ? square(n) / 2
               : factors_->is_kept(j)                   ? 10 * n
                                                        : 1000 * n;
  }
  return total;
}

Prices Pricer::price(std::vector<Vector> coefficients, const Indices& kernels,
                     Context& context) const {
  const Index q = std::ssize(kernels);
  Prices prices{{0, kernels, Vector(q)}, Vector(q)};
  for (const JointLoss& loss : JointLoss::of(tasks_)) {
    if (!loss.is_separable()) loss.make_feasible(loss.own(coefficients));
  }
  std::vector<Support> supports;
  for (Index t = 0; factors_ != nullptr && t < std::ssize(tasks_); ++t) {
    const LossFunction& loss = *tasks_[t].loss;
    const Indices at = nonzeros(coefficients[t]);
    const Vector values = gather(coefficients[t], at);
    supports.push_back(
        {gather(tasks_[t].samples, at), values, imbalance_of(values), loss.typical_curvature()});
    prices.cut.s += loss.dual_value(coefficients[t], supports[t].imbalance);
  }
  std::vector<char> plain(q, 1);
  context.parallel_jobs(
      factors_ != nullptr ? ceil_div(q, kKernelsPerItem) : 0, cycles(kernels),
      [&](Index item, Context& own) {
        for (Index a = item * kKernelsPerItem; a < std::min(q, (item + 1) * kKernelsPerItem); ++a) {
          const Index j = kernels[a];
          if (factors_->has(j) && !factors_->is_kept(j) && own.out_of_time()) {
            // Cauchy-Schwarz needs no factor.
            const Term term = problem_.view.term(j);
            for (const Support& v : supports)
              prices.cut.d[a] +=
                  2 * term.weight *
                  square(length_of(v.values) * largest(problem_.view.source->radii(term.kernel)));
            plain[a] = 0;
            continue;
          }
          const FactorPointer factor = factors_->get(j, own);
          if (!factor) continue;
          plain[a] = 0;
          Vector projection(factor->rank());
          for (const Support& v : supports) {
            const Doubt doubt = factor->project({v.samples, v.values}, projection.data(), own);
            prices.cut.d[a] += factor->form_bound(dot(projection, projection), doubt, v.imbalance);
            for (Index c = 0; c < factor->rank(); ++c)
              prices.gains[a] +=
                  square(projection[c]) / (2 / kTypicalWeight + 2 * v.bend * factor->energies()[c]);
          }
        }
      });
  const Indices others = where(q, [&](Index a) { return plain[a] != 0; });
  if (others.empty()) return prices;
  const Cut cut = exact_cut(coefficients, gather(kernels, others), context);
  prices.cut.s = supports.empty() ? cut.s : std::min(prices.cut.s, cut.s);
  for (Index a = 0; a < std::ssize(others); ++a)
    prices.gains[others[a]] = prices.cut.d[others[a]] = cut.d[a];
  return prices;
}

}  // namespace smkl::detail
