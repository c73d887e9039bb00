#include "linalg/cholesky.hpp"
#include "linalg/quadratic_program.hpp"
#include "problem.hpp"

namespace smkl::test {
namespace {

Vector multiplied(Values matrix, Values x) {
  const Index n = std::ssize(x);
  Vector product(n);
  for (Index at = 0; at < n * n; ++at) product[at / n] += matrix[at] * x[at % n];
  return product;
}

TEST(Cholesky, SolvesBeforeAndAfterDroppingAVariable) {
  for (const Index n : {1, 7, 48, 53, 230, 850}) {
    Problem problem(n, 1);
    problem.kernels = {{Family::laplacian, 1}};
    const Vector matrix = problem.stack();
    Context context({.threads = 2});
    Cholesky factor(n, context.scratch(0));
    for (Index i = 0; i < n; ++i) std::copy_n(&matrix[i * n + i], n - i, factor.row(i) + i);
    ASSERT_TRUE(factor.factorize(context));
    Vector wanted = problem.regression.targets;
    Vector x = multiplied(matrix, wanted);
    factor.solve(x);
    expect_close(x, wanted, 1e-9);

    factor.drop(n / 3);
    wanted[n / 3] = 0;
    x = multiplied(matrix, wanted);
    x[n / 3] = 0;
    factor.solve(x);
    expect_close(x, wanted, 1e-9);
  }
}

TEST(QuadraticProgram, MeetsTheOptimalityConditionsEvenWhenSingular) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    Problem problem(9, seed);
    problem.kernels = {problem.kernels[seed % 5]};
    const Vector hessian = problem.stack();
    const Vector x =
        minimize_quadratic(hessian, problem.regression.targets, Vector(9, 1.0 / 9), Total::fixed);
    Vector gradient = multiplied(hessian, x);
    add_scaled(1, problem.regression.targets, gradient);
    EXPECT_NEAR(sum(x), 1, 1e-12);
    EXPECT_GE(*std::min_element(x.begin(), x.end()), 0);
    EXPECT_NEAR(dot(gradient, x), *std::min_element(gradient.begin(), gradient.end()), 1e-8);
  }
}

}  // namespace
}  // namespace smkl::test
