// The entry points of smkl/kernels.hpp.
#include "kernels/binned_source.hpp"
#include "kernels/definiteness.hpp"
#include "kernels/stack_checks.hpp"
#include "runtime/checks.hpp"

namespace smkl {

using namespace detail;

namespace {

KernelView view_of(const Features& x, const std::vector<Kernel>& kernels,
                   const ColumnScaling& scaling, Holding holding, const Runtime& runtime) {
  Context context(runtime);
  if (std::ranges::find(kernels, Family::binned, &Kernel::family) == kernels.end())
    return KernelView(std::make_shared<FeatureSource>(x, kernels, scaling, holding, context));
  KernelView view(std::make_shared<BinnedSource>(x, kernels, scaling, holding, context));
  for (Index j = 0; j < view.n_kernels(); ++j) {
    if (view.binned(j) != nullptr) view.scales[j] = view.binned(j)->unit();
  }
  return view;
}

}  // namespace

KernelSet::KernelSet(std::shared_ptr<const KernelView> view) : view_(std::move(view)) {}

KernelSet KernelSet::precomputed(const std::vector<MatrixView>& matrices,
                                 const std::vector<std::string>& names, const Runtime& runtime) {
  require(names.empty() || names.size() == matrices.size(), "there are ", matrices.size(),
          " kernels but ", names.size(), " names");
  Context context(runtime);
  auto stack = std::make_shared<StackSource>(matrices);
  std::vector<KernelFacts> facts = check_stack(*stack, names, context);
  // A glance unmasks most indefinite kernels, which solvers then avoid starting from.
  const Indices glance = spaced(range(stack->n_samples()), 24);
  for (Index j = 0; j < stack->n_kernels(); ++j) {
    const Term term{j, 1};
    stack->set_facts(j, facts[j]);
    if (nearly_semidefinite(*stack, {&term, 1}, glance, context)) continue;
    facts[j].definiteness = Definiteness::indefinite;
    stack->set_facts(j, facts[j]);
  }
  return KernelSet(std::make_shared<KernelView>(stack));
}

KernelSet KernelSet::from_features(const Features& x, const std::vector<Kernel>& kernels,
                                   const ColumnScaling& scaling) {
  return view_of(x, kernels, scaling, Holding::copy, {1}).as_set();
}

KernelSet KernelSet::borrowing_features(const Features& x, const std::vector<Kernel>& kernels,
                                        const ColumnScaling& scaling, const Runtime& runtime) {
  return view_of(x, kernels, scaling, Holding::borrow, runtime).as_set();
}

KernelSet KernelSet::subset(const std::vector<Index>& samples) const {
  require(!samples.empty(), "the subset has no samples");
  require_indices(samples, n_samples(), "the subset");
  auto view = std::make_shared<KernelView>(*view_);
  view->ids = gather(view_->ids, samples);
  return KernelSet(view);
}

KernelSet KernelSet::scaled(const std::vector<double>& factors) const {
  require_finite(factors, n_kernels(), "factors");
  auto view = std::make_shared<KernelView>(*view_);
  for (Index j = 0; j < n_kernels(); ++j) {
    require_positive(factors[j], "each factor");
    view->scales[j] *= factors[j];
  }
  return KernelSet(view);
}

Index KernelSet::n_kernels() const { return view_->n_kernels(); }
Index KernelSet::n_samples() const { return view_->n_samples(); }

std::vector<double> quadratic_forms(const KernelSet& kernels, const std::vector<double>& v,
                                    const Runtime& runtime) {
  const KernelView& view = KernelView::of(kernels);
  require_finite(v, view.n_samples(), "v");
  Context context(runtime);
  return view.quadratic_forms(view.ids, v, context);
}

std::vector<double> quadratic_forms(const std::vector<MatrixView>& matrices,
                                    const std::vector<double>& v, const Runtime& runtime) {
  const auto stack = std::make_shared<StackSource>(matrices);
  require_finite(v, stack->n_samples(), "v");
  spot_check_symmetry(*stack);
  Context context(runtime);
  const KernelView view(stack);
  Vector forms = view.quadratic_forms(view.ids, v, context);
  for (Index j = 0; j < view.n_kernels(); ++j) {
    require(std::isfinite(forms[j]), "kernel ", j, " holds NaN or infinity, or v'Kv overflows");
  }
  return forms;
}

void gram(const KernelSet& kernels, const Features& x, double* out, const Runtime& runtime) {
  const KernelView& view = KernelView::of(kernels);
  view.source->check_new(x);
  Context context(runtime);
  Columns columns(view.ids);
  view.source->stack_new(view.all_terms(), x, columns, out, context);
}

}  // namespace smkl
