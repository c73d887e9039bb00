#include "convert.hpp"
#include "kernels/binned_kernel.hpp"
#include "kernels/contrast.hpp"
#include "runtime/checks.hpp"

namespace smkl::bindings {
namespace {

py::array_t<double> gram_array(const KernelSet& kernels, const Features& x,
                               const Runtime& runtime) {
  const Index rows = std::visit([](const auto& view) { return view.rows; }, x);
  py::array_t<double> stack({kernels.n_kernels(), rows, kernels.n_samples()});
  double* out = stack.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    gram(kernels, x, out, runtime);
  }
  return stack;
}

Vector combination(const KernelSet& kernels, const Vector& weights, const Indices& rows,
                   const Runtime& runtime) {
  const detail::KernelView& view = detail::KernelView::of(kernels);
  detail::require_weights(weights, view.n_kernels(), "the kernel weights");
  detail::require_indices(rows, view.n_samples(), "rows");
  detail::Context context(runtime);
  return view.combination(weights, rows, context);
}

Vector products(const KernelSet& kernels, const Indices& which, const Vector& v,
                const Runtime& runtime) {
  detail::require_indices(which, kernels.n_kernels(), "the kernels");
  detail::require_finite(v, kernels.n_samples(), "v");
  detail::Context context(runtime);
  return detail::KernelView::of(kernels).only(which).products(v, context);
}

KernelSet stored_for_folds(const KernelSet& kernels, double passes, const Runtime& runtime) {
  detail::Context context(runtime);
  return detail::KernelView::of(kernels)
      .stored_if_worthwhile(passes, detail::Access::scattered, context)
      .as_set();
}

KernelSet only(const KernelSet& kernels, const Indices& which) {
  detail::require_indices(which, kernels.n_kernels(), "the kernels");
  return detail::KernelView::of(kernels).only(which).as_set();
}

// K v at each cell of a binned kernel.
Vector term_table(const KernelSet& kernels, Index kernel, const Machine& machine,
                  const Runtime& runtime) {
  const detail::KernelView& view = detail::KernelView::of(kernels);
  const detail::BinnedKernel* binned = view.binned(kernel);
  detail::require(binned != nullptr, "the kernel is not binned");
  detail::Context context(runtime);
  Vector w =
      binned->project(detail::gather(view.ids, machine.support), machine.coefficients, context);
  detail::scale(w, view.scales[kernel]);
  Vector table = binned->table_of(w.data());
  table.resize(binned->grid().rows * binned->grid().columns);
  return table;
}

// The sum of some terms at each row.
Vector look_up(const Features& x, const std::vector<Kernel>& kernels,
               const std::vector<Vector>& tables, const Runtime& runtime) {
  detail::require(kernels.size() == tables.size(), "each term needs a table");
  detail::Context context(runtime);
  Vector values(detail::n_rows(x));
  for (Index j = 0; j < std::ssize(kernels); ++j)
    detail::add_term(x, kernels[j], tables[j], values.data(), context);
  return values;
}

}  // namespace

void bind_kernels(py::module_& m) {
  py::class_<Bins>(m, "Bins", py::is_final())
      .def(py::init<Vector, Vector, bool>(), "knots"_a, "shares"_a, "has_levels"_a)
      .def_readonly("knots", &Bins::knots)
      .def_readonly("shares", &Bins::shares);
  m.def("binning", &binning, "x"_a, "column"_a, "n_bins"_a, "has_levels"_a, "weights"_a,
        Unlocked());
  m.def("term_table", &term_table, "kernels"_a, "kernel"_a, "machine"_a, "runtime"_a, Unlocked());
  m.def("look_up", &look_up, "x"_a, "kernels"_a, "tables"_a, "runtime"_a, Unlocked());

  py::class_<Kernel>(m, "Kernel", py::is_final())
      .def(py::init([](const std::string& family, const Indices& columns, const std::string& name,
                       double gamma, double coef0, int degree, const std::vector<Bins>& bins) {
             return Kernel{
                 detail::rules_of(family).family, gamma, coef0, degree, columns, name, bins};
           }),
           "family"_a, "columns"_a, "name"_a, "gamma"_a = 1, "coef0"_a = 0, "degree"_a = 1,
           "bins"_a = std::vector<Bins>());
  m.def(
      "may_be_centred",
      [](const std::string& family) { return detail::rules_of(family).reading.may_shift(); },
      "family"_a);
  m.def(
      "default_gamma",
      [](const std::string& family, const Vector& means, const Vector& deviations) {
        return detail::default_gamma(detail::rules_of(family), means, deviations);
      },
      "family"_a, "means"_a, "deviations"_a);

  py::class_<KernelSet>(m, "KernelSet", py::is_final())
      .def("subset", &KernelSet::subset, "samples"_a, py::keep_alive<0, 1>())
      .def("only", &only, "kernels"_a, py::keep_alive<0, 1>())
      .def("scaled", &KernelSet::scaled, "factors"_a, py::keep_alive<0, 1>());

  m.def("precomputed", &KernelSet::precomputed, "matrices"_a, "names"_a, "runtime"_a,
        py::keep_alive<0, 1>(), Unlocked());
  m.def(
      "from_features",
      [](const Features& x, const std::vector<Kernel>& kernels, const Vector& center,
         const Vector& deviation, int threads) {
        return KernelSet::borrowing_features(x, kernels, {center, deviation}, {threads});
      },
      "x"_a, "kernels"_a, "center"_a, "deviation"_a, "threads"_a = 1, py::keep_alive<0, 1>(),
      Unlocked());
  m.def(
      "standardization",
      [](const Features& x, const Vector& weights) {
        const ColumnScaling scaling = standardization(x, weights);
        return std::pair(scaling.center, scaling.deviation);
      },
      "x"_a, "weights"_a, Unlocked());
  m.def("normalization", &normalization, "kernels"_a, "weights"_a, "runtime"_a, Unlocked());
  m.def("estimated_normalization", &estimated_normalization, "kernels"_a, "weights"_a, "runtime"_a,
        Unlocked());
  m.def("quadratic_forms",
        py::overload_cast<const std::vector<MatrixView>&, const Vector&, const Runtime&>(
            &quadratic_forms),
        "matrices"_a, "v"_a, "runtime"_a, Unlocked());
  m.def(
      "contrast",
      [](const KernelSet& kernels, Index kernel, const Runtime& runtime) {
        detail::Context context(runtime);
        const auto [variance, kinship] =
            contrast_of(detail::KernelView::of(kernels), kernel, context);
        return std::pair(variance, kinship);
      },
      "kernels"_a, "kernel"_a, "runtime"_a, Unlocked());
  m.def("combination", &combination, "kernels"_a, "weights"_a, "rows"_a, "runtime"_a, Unlocked());
  m.def("products", &products, "kernels"_a, "which"_a, "v"_a, "runtime"_a, Unlocked());
  m.def("stored_for_folds", &stored_for_folds, "kernels"_a, "passes"_a, "runtime"_a,
        py::keep_alive<0, 1>(), Unlocked());
  m.def(
      "substring_counts",
      [](const std::vector<std::u32string>& strings, Index length) {
        const SparseMatrix counts = substring_counts(strings, length);
        return py::make_tuple(
            counts.values, py::array(std::ssize(counts.columns), counts.columns.data()),
            py::array(std::ssize(counts.row_starts), counts.row_starts.data()), counts.cols);
      },
      "strings"_a, "length"_a);
  m.def("gram", &gram_array, "kernels"_a, "x"_a, "runtime"_a);
}

}  // namespace smkl::bindings
