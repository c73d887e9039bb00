#include "kernels/view.hpp"
#include "problem.hpp"

namespace smkl::test {
namespace {

struct Csr {
  explicit Csr(const MatrixView& x) : rows(x.rows), cols(x.cols) {
    for (Index i = 0; i < rows; ++i) {
      for (std::int32_t f = 0; f < cols; ++f) {
        if (x(i, f) == 0) continue;
        values.push_back(x(i, f));
        columns.push_back(f);
      }
      starts.push_back(std::ssize(values));
    }
  }
  SparseView view() const { return {values.data(), columns.data(), starts.data(), rows, cols}; }

  Index rows;
  Index cols;
  Vector values;
  std::vector<std::int32_t> columns;
  std::vector<std::int64_t> starts{0};
};

TEST(Kernels, EveryFamilyMatchesItsFormula) {
  for (const auto& [n, m, density] :
       {std::tuple(1, 4, 1.0), {133, 9, 1.0}, {45, 200, 0.08}, {13, 2300, 0.01}}) {
    Problem problem(n, 1, m, density);
    problem.kernels.push_back({Family::sigmoid, 0.4, -0.3});
    problem.kernels.push_back({Family::laplacian, 0.1});
    for (const bool nonnegative : {false, true}) {
      if (nonnegative) problem.kernels.push_back({Family::chi2, 0.2});
      for (double& value : problem.features) value = nonnegative ? std::abs(value) : value;
      const Vector wanted = problem.stack();
      const Csr sparse(problem.x());
      for (const Features& x : {Features(problem.x()), Features(sparse.view())}) {
        Vector found(wanted.size());
        gram(KernelSet::from_features(x, problem.kernels), sparse.view(), found.data());
        expect_close(found, wanted, 1e-11);
      }
    }
  }
}

void expect_source_operations(const KernelSet& set, const Vector& stack, const Indices& ids,
                              double tolerance) {
  const KernelView& view = KernelView::of(set);
  const Index n = view.n_samples();
  const Index size = std::ssize(ids);
  const std::vector<Term> terms{{4, 0.25}, {1, 2}, {3, 1}};
  Vector v(size);
  for (Index a = 0; a < size; ++a) v[a] = std::cos(real(a));
  Vector combined(size * size);
  Vector products(3 * size);
  Vector forms(3);
  for (Index t = 0; t < 3; ++t) {
    for (Index at = 0; at < size * size; ++at) {
      const double entry =
          terms[t].weight * stack[(terms[t].kernel * n + ids[at / size]) * n + ids[at % size]];
      combined[at] += entry;
      products[t * size + at % size] += v[at / size] * entry;
      forms[t] += v[at / size] * entry * v[at % size];
    }
  }
  Context context({.threads = 3});
  Columns columns(ids);
  Vector found(size * std::max<Index>(size, 3));
  std::vector<double*> out;
  for (Index at = 0; at < std::ssize(found); at += size) out.push_back(&found[at]);
  view.source->multiply(terms, ids, v, columns, out, context);
  expect_close(Values(found).first(3 * size), products, 100 * tolerance);
  expect_close(view.source->quadratic_forms(terms, ids, v, context), forms, 100 * tolerance);
  view.source->combine(terms, ids, columns, out, Part::whole, context);
  expect_close(Values(found).first(size * size), combined, tolerance);
  std::fill(found.begin(), found.end(), 0.0);
  view.source->combine(terms, ids, columns, out, Part::upper_triangle, context);
  for (Index at = 0; at < size * size; ++at) combined[at] *= at / size <= at % size ? 1 : 0;
  expect_close(Values(found).first(size * size), combined, tolerance);
}

TEST(Kernels, EverySourceAgreesWithTheMatricesOnAnySamples) {
  const Problem problem(301, 2);
  const Vector wide = problem.stack();
  const std::vector<float> narrow = problem.stack<float>();
  Indices shuffled = range(200);
  std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937());
  for (const Indices& ids :
       {range(301), shuffled, Indices{300, 2, 150, 2}, Indices{7, 8, 9}, Indices{5}}) {
    expect_source_operations(problem.set(), wide, ids, 1e-12);
    expect_source_operations(KernelSet::precomputed(problem.views(wide)), wide, ids, 1e-12);
    expect_source_operations(KernelSet::precomputed(problem.views(narrow)), wide, ids, 1e-6);
  }
}

TEST(Kernels, AnySingleAsymmetricOrMissingEntryIsFound) {
  const Problem problem(19, 3);
  const Vector clean = problem.stack();
  for (Index at = 0; at < std::ssize(clean); at += 7) {
    Vector stack = clean;
    stack[at] = std::nan("");
    EXPECT_THROW(KernelSet::precomputed(problem.views(stack)), std::invalid_argument);
    if (at % 361 / 19 == at % 19) continue;
    stack[at] = clean[at] + 0.01;
    EXPECT_THROW(KernelSet::precomputed(problem.views(stack)), std::invalid_argument);
  }
}

TEST(Kernels, MalformedInputIsRejected) {
  const Problem problem(10, 4);
  Csr sparse(problem.x());
  sparse.columns[5] = 4;
  EXPECT_THROW(KernelSet::from_features(sparse.view(), problem.kernels), std::invalid_argument);
  EXPECT_THROW(KernelSet::from_features(problem.x(), {}), std::invalid_argument);
  EXPECT_THROW(KernelSet::from_features(problem.x(), {{Family::rbf, 1, 0, 1, {4}}}),
               std::invalid_argument);
  EXPECT_THROW(KernelSet::precomputed({problem.x()}), std::invalid_argument);
  EXPECT_THROW(problem.set().subset({10}), std::invalid_argument);
  EXPECT_THROW(problem.set().scaled({1, 1, 1, 1, 0}), std::invalid_argument);
  EXPECT_THROW(decision_function(problem.set(), Vector(5, 1.0), {{{10}, {1.0}, 0}}, problem.x()),
               std::invalid_argument);
}

}  // namespace
}  // namespace smkl::test
