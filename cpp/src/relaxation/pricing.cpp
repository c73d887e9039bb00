#include "relaxation/pricing.hpp"

namespace smkl::detail {
namespace {

constexpr Index kKernelsPerItem = 8;
// A newcomer's gain is that of one Newton step, at about this weight and this bend of the loss.
constexpr double kTypicalWeight = 0.3;
constexpr double kTypicalBend = 0.25;

struct Support {
  Indices samples;
  Vector values;
  double imbalance;
  double bend;
};

}  // namespace

Cut Pricer::exact_cut(const std::vector<Vector>& coefficients, IndexSpan kernels,
                      Context& context) const {
  const KernelView view = session_.oracle.view().only(kernels);
  return *Oracle(session_.oracle.tasks(), {view, session_.options.C, Motion::jumps, context,
                                           session_.oracle.factors_of(kernels)})
              .cut_of(coefficients);
}

double Pricer::cycles(IndexSpan kernels) const {
  double total = 0;
  for (const Task& task : session_.oracle.tasks()) {
    const double n = real(std::ssize(task.targets));
    for (const Index j : kernels)
      total += factors_ == nullptr || !factors_->has(j) ? square(n) / 2
               : factors_->is_kept(j)                   ? 10 * n
                                                        : 1000 * n;
  }
  return total;
}

Prices Pricer::price(const std::vector<Vector>& coefficients, const Indices& kernels,
                     Context& context) const {
  const Index q = std::ssize(kernels);
  Prices prices{{0, kernels, Vector(q)}, Vector(q)};
  std::vector<Support> supports;
  for (Index t = 0; t < std::ssize(tasks_); ++t) {
    const BoxLoss& loss = tasks_[t].loss;
    const Indices at = nonzeros(coefficients[t]);
    const Vector values = gather(coefficients[t], at);
    supports.push_back({gather(tasks_[t].samples, at), values, imbalance_of(values),
                        kTypicalBend * tasks_[t].total_range / (loss.unit + 1e-300)});
    prices.cut.s += loss.proved_linear_value(coefficients[t]);
  }
  std::vector<char> plain(q, 1);
  context.parallel_jobs(
      factors_ != nullptr ? ceil_div(q, kKernelsPerItem) : 0, cycles(kernels),
      [&](Index item, Context& own) {
        for (Index a = item * kKernelsPerItem; a < std::min(q, (item + 1) * kKernelsPerItem); ++a) {
          const Index j = kernels[a];
          if (factors_->has(j) && !factors_->is_kept(j) && own.out_of_time()) {
            // Cauchy-Schwarz needs no factor.
            const Term term = session_.oracle.view().term(j);
            for (const Support& v : supports)
              prices.cut.d[a] += 2 * term.weight *
                                 square(length_of(v.values) *
                                        largest(session_.oracle.view().source->radii(term.kernel)));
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
              prices.gains[a] += square(projection[c]) /
                                 (2 / kTypicalWeight + 2 * v.bend * factor->table().energies()[c]);
          }
        }
      });
  const Indices others = where(q, [&](Index a) { return plain[a] != 0; });
  if (others.empty()) return prices;
  const Cut cut = exact_cut(coefficients, gather(kernels, others), context);
  prices.cut.s = tasks_.empty() ? cut.s : std::min(prices.cut.s, cut.s);
  for (Index a = 0; a < std::ssize(others); ++a)
    prices.gains[others[a]] = prices.cut.d[others[a]] = cut.d[a];
  return prices;
}

}  // namespace smkl::detail
