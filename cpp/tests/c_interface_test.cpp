#include "problem.hpp"
#include "smkl/smkl.h"

namespace smkl::test {
namespace {

struct CInterface : testing::Test {
  CInterface() { EXPECT_EQ(smkl_options_create(&options), SMKL_OK); }
  ~CInterface() override {
    smkl_model_free(model);
    smkl_options_free(options);
  }

  Problem problem{30, 1};
  Vector stack = problem.stack();
  const double* x = problem.features.data();
  const double* y = problem.classes.targets.data();
  Vector out = Vector(90, 7.0);
  const char* status = nullptr;
  smkl_options* options = nullptr;
  smkl_model* model = nullptr;
};

TEST_F(CInterface, SeveralClassesAndRegressionAreThoseOfCpp) {
  Vector labels;
  Indices numbers;
  for (const double target : problem.regression.targets) {
    numbers.push_back(target < -0.5 ? 0 : target < 0.5 ? 1 : 2);
    labels.push_back(10 * real(numbers.back()) - 3);
  }
  Task ridge = problem.regression;
  ridge.loss = Loss::squared;
  for (const bool classifies : {true, false}) {
    smkl_model_free(model);
    ASSERT_EQ(smkl_options_set_loss(options, classifies ? "hinge" : "squared"), SMKL_OK);
    ASSERT_EQ(smkl_options_set(options, "C", 1000), SMKL_OK);
    ASSERT_EQ(smkl_fit_stack(options, stack.data(), 5, 30,
                             (classifies ? labels : ridge.targets).data(), nullptr, &model),
              SMKL_OK);
    const MklResult wanted =
        fit(KernelSet::precomputed(problem.views(stack)),
            classifies ? one_vs_one(numbers) : std::vector{ridge}, {.C = 1000});
    const Vector decisions =
        decision_function(problem.views(stack), wanted.weights, wanted.machines);
    Vector predictions(30);
    ASSERT_EQ(smkl_predict_stack(model, stack.data(), 5, 30, 30, predictions.data(), out.data()),
              SMKL_OK);
    expect_close(slice(out, 0, std::ssize(decisions)), decisions, 1e-12);
    expect_close(predictions, classifies ? labels : decisions, 1e-12);
  }
}

TEST_F(CInterface, BinnedKernelsAndTheLossesWithLinksAreThoseOfCpp) {
  Vector table;
  Vector counts;
  Indices labels;
  for (Index i = 0; i < 30; ++i) {
    table.insert(table.end(), {i % 7 == 0 ? std::nan("") : x[4 * i], real(i % 4)});
    counts.push_back(real(labels.emplace_back((x[4 * i] > 0 ? 1 : 0) + (i % 4 == 1 ? 1 : 0))));
  }
  const MatrixView features(table.data(), 30, 2);
  const std::vector<Bins> bins{binning(features, 0, 6), binning(features, 1, 6, true)};
  const KernelSet kernels = KernelSet::from_features(
      features, {{.family = Family::binned, .columns = {0}, .bins = {bins[0]}},
                 {.family = Family::binned, .columns = {0, 1}, .bins = bins}});
  const int64_t columns[] = {0, 1};
  const int has_levels[] = {0, 1};
  ASSERT_EQ(smkl_options_add_binned(options, 6, columns, nullptr, 1), SMKL_OK);
  ASSERT_EQ(smkl_options_add_binned(options, 6, columns, has_levels, 2), SMKL_OK);
  for (const bool classifies : {true, false}) {
    smkl_model_free(model);
    ASSERT_EQ(smkl_options_set_loss(options, classifies ? "logistic" : "poisson"), SMKL_OK);
    ASSERT_EQ(smkl_fit_features(options, table.data(), 30, 2, counts.data(), nullptr, &model),
              SMKL_OK);
    const MklResult wanted =
        fit(kernels, classifies ? one_vs_rest(labels) : std::vector<Task>{{counts, Loss::poisson}});
    EXPECT_EQ(wanted.status, Status::optimal);
    const Vector decisions = decision_function(kernels, wanted.weights, wanted.machines, features);
    Vector predictions(30);
    ASSERT_EQ(smkl_predict_features(model, table.data(), 30, 2, predictions.data(), out.data()),
              SMKL_OK);
    expect_close(slice(out, 0, std::ssize(decisions)), decisions, 1e-12);
    for (Index i = 0; i < 30; ++i) {
      const double* own = &decisions[classifies ? 3 * i : i];
      const double expected =
          classifies ? real(std::max_element(own, own + 3) - own) : std::exp(*own);
      EXPECT_NEAR(predictions[i], expected, 1e-9);
    }
  }
  std::vector<Task> tasks = one_vs_rest(labels);
  tasks.pop_back();
  EXPECT_THROW(fit(kernels, tasks), std::invalid_argument);
}

TEST_F(CInterface, NullPointersAndWrongSizesGetACode) {
  double* o = out.data();
  const double* k = stack.data();
  EXPECT_EQ(smkl_fit_features(options, x, 30, 4, y, nullptr, &model), SMKL_INVALID_ARGUMENT);
  EXPECT_NE(std::string(smkl_last_error()).find("smkl_options_add_kernel"), std::string::npos);
  ASSERT_EQ(smkl_options_add_kernel(options, "rbf", 0.5, 0, 0, nullptr, 0), SMKL_OK);
  ASSERT_EQ(smkl_fit_features(options, x, 30, 4, y, nullptr, &model), SMKL_OK);
  smkl_model* other = model;
  const int64_t huge = int64_t{1} << 62;
  const int codes[] = {
      smkl_options_create(nullptr),
      smkl_options_set(nullptr, "C", 1),
      smkl_options_set(options, nullptr, 1),
      smkl_options_set(options, "gamma", 1),
      smkl_options_set(options, "C", std::nan("")),
      smkl_options_set(options, "max_kernels", 1.5),
      smkl_options_set_loss(options, "huber"),
      smkl_options_set_groups(options, nullptr, 1),
      smkl_options_add_kernel(options, "rbf", 1, 0, 1, nullptr, 2),
      smkl_options_add_kernel(options, "gauss", 1, 0, 1, nullptr, 0),
      smkl_fit_features(nullptr, x, 30, 4, y, nullptr, &other),
      smkl_fit_features(options, nullptr, 30, 4, y, nullptr, &other),
      smkl_fit_features(options, x, 30, 4, nullptr, nullptr, &other),
      smkl_fit_features(options, x, 30, 4, y, nullptr, nullptr),
      smkl_fit_features(options, x, -30, 4, y, nullptr, &other),
      smkl_fit_features(options, x, huge, huge, y, nullptr, &other),
      smkl_fit_features(options, x, 30, 4, x, nullptr, &other),
      smkl_fit_stack(options, k, 0, 30, y, nullptr, &other),
      smkl_fit_stack(options, k, 5, 29, y, nullptr, &other),
      smkl_model_certificate(model, o, o, nullptr, &status),
      smkl_model_shape(nullptr, nullptr, nullptr),
      smkl_model_weights(model, o, 2),
      smkl_predict_features(model, x, 30, 3, o, nullptr),
      smkl_predict_features(model, x, 30, 4, nullptr, nullptr),
      smkl_predict_stack(model, k, 1, 30, 30, o, nullptr),
      smkl_solve_svm(k, 30, y, -1, 1e-3, o, o, o, &status),
      smkl_solve_svm(k, 30, y, 1, 1e-3, nullptr, o, o, &status),
      smkl_project_sparse_simplex(x, 4, 0, o),
      smkl_project_sparse_simplex(x, huge, 1, o),
      smkl_quadratic_forms(k, 5, 30, nullptr, o),
  };
  for (const int& code : codes) EXPECT_EQ(code, SMKL_INVALID_ARGUMENT) << "call " << &code - codes;
  EXPECT_EQ(other, nullptr);
  EXPECT_EQ(out, Vector(90, 7.0));
  EXPECT_EQ(smkl_project_sparse_simplex(x, int64_t{1} << 43, 1, o), SMKL_OUT_OF_MEMORY);
}

}  // namespace
}  // namespace smkl::test
