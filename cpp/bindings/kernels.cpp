#include "convert.hpp"

namespace smkl::bindings {
namespace {

Family family_named(const std::string& name) {
  static const std::map<std::string, Family> families{
      {"linear", Family::linear}, {"polynomial", Family::polynomial}, {"sigmoid", Family::sigmoid},
      {"rbf", Family::rbf},       {"laplacian", Family::laplacian},   {"chi2", Family::chi2}};
  return families.at(name);
}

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

}  // namespace

void bind_kernels(py::module_& m) {
  py::class_<Kernel>(m, "Kernel")
      .def(py::init([](const std::string& family, double gamma, double coef0, int degree,
                       const Indices& columns, const std::string& name) {
        return Kernel{family_named(family), gamma, coef0, degree, columns, name};
      }));

  py::class_<KernelSet>(m, "KernelSet")
      .def("subset", &KernelSet::subset, py::keep_alive<0, 1>())
      .def("scaled", &KernelSet::scaled, py::keep_alive<0, 1>());

  m.def("precomputed", &KernelSet::precomputed, py::keep_alive<0, 1>(), Unlocked());
  m.def(
      "from_features",
      [](const Features& x, const std::vector<Kernel>& kernels, const Vector& center,
         const Vector& deviation) {
        return KernelSet::from_features(x, kernels, {center, deviation});
      },
      Unlocked());
  m.def(
      "standardization",
      [](const Features& x, const Vector& weights) {
        const ColumnScaling scaling = standardization(x, weights);
        return std::pair(scaling.center, scaling.deviation);
      },
      Unlocked());
  m.def("normalization", &normalization, Unlocked());
  m.def("quadratic_forms",
        py::overload_cast<const std::vector<MatrixView>&, const Vector&, const Runtime&>(
            &quadratic_forms),
        Unlocked());
  m.def("gram", &gram_array);
}

}  // namespace smkl::bindings
