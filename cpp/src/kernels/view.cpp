#include "kernels/view.hpp"

#include "kernels/interleaved_source.hpp"
#include "kernels/stack_source.hpp"

namespace smkl::detail {

KernelView::KernelView(std::shared_ptr<const Source> whole)
    : source(std::move(whole)),
      ids(range(source->n_samples())),
      members(range(source->n_kernels())),
      scales(source->n_kernels(), 1.0) {}

Vector KernelView::diagonal(Index kernel, IndexSpan samples) const {
  Vector entries = source->diagonal(members[kernel], samples);
  scale(entries, scales[kernel]);
  return entries;
}

Indices KernelView::usable(const Indices& kernels) const {
  const Indices sound =
      filtered(kernels, [&](Index j) { return facts(j).definiteness != Definiteness::indefinite; });
  return sound.empty() ? kernels : sound;
}

KernelView KernelView::only(IndexSpan kernels) const {
  KernelView part = *this;
  part.members = gather(members, kernels);
  part.scales = gather(scales, kernels);
  return part;
}

std::vector<Term> KernelView::terms(Values weights) const {
  std::vector<Term> found;
  for (const Index j : nonzeros(weights)) found.push_back({members[j], weights[j] * scales[j]});
  return found;
}

Vector KernelView::quadratic_forms(IndexSpan samples, Values v, Context& context) const {
  const Indices support = nonzeros(v);
  return source->quadratic_forms(all_terms(), gather(samples, support), gather(v, support),
                                 context);
}

Vector KernelView::combination(Values weights, IndexSpan rows, Context& context) const {
  Columns columns(ids);
  Vector entries(rows.size() * ids.size());
  source->combine(terms(weights), gather(ids, rows), columns,
                  rows_of(entries.data(), std::ssize(rows), n_samples()), Part::whole, context);
  return entries;
}

Vector KernelView::products(Values v, Context& context) const {
  Columns columns(ids);
  const Indices support = nonzeros(v);
  Vector entries(n_kernels() * n_samples());
  source->multiply(all_terms(), gather(ids, support), gather(v, support), columns,
                   rows_of(entries.data(), n_kernels(), n_samples()), context);
  return entries;
}

bool KernelView::is_worth_storing(double passes, const Context& context) const {
  const double entries = real(n_kernels()) * square(real(n_samples()));
  constexpr double kWriteCycles = 8;                   // Mostly for faulting in the pages.
  const double read_cycles = entries < 3e6 ? 0.5 : 2;  // From the last-level cache, or from memory.
  const double cycles = source->entry_cycles();
  return entries <= 0.75 * context.cache_doubles() && cycles > 1 &&
         cycles + kWriteCycles + passes * read_cycles < passes * cycles;
}

KernelView KernelView::stored(Access access, Context& context) const {
  const Index n = n_samples();
  context.spend_cache(std::min(real(n_kernels() * n * n), 0.75 * context.cache_doubles()));
  std::vector<KernelFacts> copies;
  for (Index j = 0; j < n_kernels(); ++j) {
    copies.push_back({facts(j).definiteness, facts(j).error + 2 * kRoundoff,
                      gather(source->radii(members[j]), ids), diagonal(j, ids)});
    scale(copies[j].radii, std::sqrt(scales[j]));
  }
  if (n_kernels() >= simd::kPad && (access == Access::scattered || n_kernels() > 2 * n))
    return KernelView(std::make_shared<InterleavedSource>(*this, std::move(copies), context));

  Buffer storage;
  double* stack = storage.reserve(n_kernels() * n * n);
  Columns columns(ids);
  source->stack(all_terms(), columns, stack, context);
  std::vector<MatrixView> matrices;
  for (Index j = 0; j < n_kernels(); ++j) matrices.emplace_back(stack + j * n * n, n, n);
  auto stored = std::make_shared<StackSource>(std::move(matrices), std::move(storage));
  for (Index j = 0; j < n_kernels(); ++j) stored->set_facts(j, std::move(copies[j]));
  return KernelView(stored);
}

}  // namespace smkl::detail
