#include "c/boundary.hpp"

using namespace smkl;
using namespace smkl::detail;

int smkl_solve_svm(const double* kernel, int64_t n, const double* y, double C, double tol,
                   double* coefficients, double* intercept, double* objective,
                   const char** status) {
  return guarded([&] {
    auto outputs = std::tie(*given(intercept, "intercept"), *given(objective, "objective"),
                            *given(status, "status"));
    const Task task{vector_of(y, n, "y")};
    const SvmResult result = solve_svm(KernelSet::precomputed({matrix_of(kernel, n, n, "kernel")}),
                                       {1.0}, task, {C, tol});
    std::ranges::copy(result.coefficients, given(coefficients, "coefficients"));
    outputs = std::tuple(result.intercept, result.dual_objective, to_string(result.status));
  });
}

int smkl_project_sparse_simplex(const double* w, int64_t n, int64_t k, double* projection) {
  return guarded([&] {
    std::ranges::copy(project_sparse_simplex(vector_of(w, n, "w"), k),
                      given(projection, "projection"));
  });
}

int smkl_quadratic_forms(const double* stack, int64_t n_kernels, int64_t n, const double* v,
                         double* d) {
  return guarded([&] {
    const std::vector<MatrixView> matrices = stack_of(stack, n_kernels, n, n);
    std::ranges::copy(quadratic_forms(matrices, vector_of(v, n, "v")), given(d, "d"));
  });
}
