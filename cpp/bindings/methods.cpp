#include "convert.hpp"

namespace smkl::bindings {
namespace {

void bind_classifiers(py::module_& m) {
  m.def(
      "fit_average",
      [](const KernelSet& kernels, const Tasks& tasks, double C, double tol,
         const Runtime& runtime) {
        return fit_average(kernels, tasks, {C, tol}, runtime);
      },
      "kernels"_a, "tasks"_a, "C"_a, "tol"_a, "runtime"_a, Unlocked());
  m.def(
      "fit_easy_mkl",
      [](const KernelSet& kernels, const Tasks& tasks, double lambda, double C, double tol,
         const Runtime& runtime) {
        return fit_easy_mkl(kernels, tasks, lambda, {C, tol}, runtime);
      },
      "kernels"_a, "tasks"_a, "lam"_a, "C"_a, "tol"_a, "runtime"_a, Unlocked());
  m.def(
      "fit_alignment",
      [](const KernelSet& kernels, const Tasks& tasks, double C, double tol,
         const Runtime& runtime) {
        return fit_alignment(kernels, tasks, {C, tol}, runtime);
      },
      "kernels"_a, "tasks"_a, "C"_a, "tol"_a, "runtime"_a, Unlocked());
  m.def(
      "fit_lp_norm",
      [](const KernelSet& kernels, const Tasks& tasks, double C, double p, double tol,
         Index max_iter, const Listener& listener, const Runtime& runtime) {
        return fit_lp_norm(kernels, tasks, {C, p, tol, max_iter, listener}, runtime);
      },
      "kernels"_a, "tasks"_a, "C"_a, "p"_a, "tol"_a, "max_iter"_a, "listener"_a, "runtime"_a,
      Unlocked());
  m.def(
      "fit_support_kernel_machine",
      [](const KernelSet& kernels, const Tasks& tasks, double C, const Vector& costs, double tol,
         Index max_iter, bool prune, const Listener& listener, const Runtime& runtime) {
        return fit_support_kernel_machine(kernels, tasks,
                                          {C, costs, tol, max_iter, prune, listener}, runtime);
      },
      "kernels"_a, "tasks"_a, "C"_a, "costs"_a, "tol"_a, "max_iter"_a, "prune"_a, "listener"_a,
      "runtime"_a, Unlocked());
  m.def(
      "fit_geometric",
      [](const KernelSet& kernels, const Tasks& tasks, double C, double epsilon, bool sharpened,
         const Listener& listener, const Runtime& runtime) {
        return fit_geometric(kernels, tasks, {C, epsilon, sharpened, listener}, runtime);
      },
      "kernels"_a, "tasks"_a, "C"_a, "epsilon"_a, "sharpened"_a, "listener"_a, "runtime"_a,
      Unlocked());
  m.def(
      "fit_zero_one",
      [](const KernelSet& kernels, const Tasks& tasks, double C, double rho1, double rho2,
         double tol, Index max_iter, bool admm, const Listener& listener, const Runtime& runtime) {
        const auto [model, left, given_up] =
            fit_zero_one(kernels, tasks, {C, rho1, rho2, tol, max_iter, listener, admm}, runtime);
        const std::map<std::string, double> residuals{{"margins", left.margins},
                                                      {"multipliers", left.multipliers},
                                                      {"balance", left.balance},
                                                      {"weights", left.weights}};
        return std::tuple(model, residuals, given_up);
      },
      "kernels"_a, "tasks"_a, "C"_a, "rho1"_a, "rho2"_a, "tol"_a, "max_iter"_a, "admm"_a,
      "listener"_a, "runtime"_a, Unlocked());
}

void bind_products(py::module_& m) {
  py::class_<ProductOptions>(m, "ProductOptions", py::is_final())
      .def(py::init<int, double, Vector, Vector, double, Index, Index, bool, std::uint64_t,
                    Listener>(),
           "degree"_a, "lam"_a, "degree_costs"_a, "weights"_a, "step"_a, "batch"_a, "max_iter"_a,
           "prune"_a, "seed"_a, "listener"_a);
  py::class_<Product>(m, "Product", py::is_final())
      .def(py::init<Indices, double, double, double>(), "factors"_a, "weight"_a, "importance"_a,
           "coefficient"_a)
      .def_readonly("factors", &Product::factors)
      .def_readonly("weight", &Product::weight)
      .def_readonly("importance", &Product::importance)
      .def_readonly("coefficient", &Product::coefficient);
  py::class_<ProductResult>(m, "ProductResult", py::is_final())
      .def_readonly("products", &ProductResult::products)
      .def_readonly("alpha", &ProductResult::alpha)
      .def_readonly("objective", &ProductResult::objective)
      .def_property_readonly("status", &status_of<ProductResult>)
      .def_readonly("indefinite_kernels", &ProductResult::indefinite_kernels)
      .def_readonly("history", &ProductResult::history);
  m.def("fit_products", &fit_products, "base"_a, "targets"_a, "options"_a, "runtime"_a, Unlocked());
  m.def("fit_monomials", &fit_monomials, "x"_a, "targets"_a, "options"_a, "runtime"_a, Unlocked());
  m.def("predict_products", &predict_products, "products"_a, "alpha"_a, "base"_a, "runtime"_a,
        Unlocked());
  m.def("predict_monomials", &predict_monomials, "products"_a, "x"_a, Unlocked());
}

}  // namespace

void bind_methods(py::module_& m) {
  bind_classifiers(m);
  bind_products(m);
}

}  // namespace smkl::bindings
