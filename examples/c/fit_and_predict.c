/* Learns which two of four features separate a disc from its surroundings, first from the features
   and then from a stack of kernels. Last come the routines that the fit is made of. */
#include <math.h>
#include <smkl/smkl.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 100, M = 4 };

static double x[N][M], y[N], stack[M][N][N];

static void check(int code) {
  if (code == SMKL_OK) return;
  fprintf(stderr, "smkl: %s\n", smkl_last_error());
  exit(EXIT_FAILURE);
}

static void print(const char* name, const double* values, int count) {
  printf("%s", name);
  for (int i = 0; i < count; ++i) printf(" %.9g", values[i]);
  printf("\n");
}

static void describe(const smkl_model* model) {
  double certificate[3], weights[M];
  const char* status;
  check(smkl_model_certificate(model, &certificate[0], &certificate[1], &certificate[2], &status));
  check(smkl_model_weights(model, weights, M));
  print(status, certificate, 2);
  print("weights", weights, M);
}

int main(void) {
  for (int i = 0; i < N; ++i) {
    for (int f = 0; f < M; ++f) x[i][f] = 2 * sin((i + 1.0) * (i + 1.0) * (f + 1.0));
    y[i] = x[i][1] * x[i][1] + x[i][3] * x[i][3] < 4 ? 1 : -1;
  }

  smkl_options* options;
  check(smkl_options_create(&options));
  check(smkl_options_set(options, "C", 10));
  check(smkl_options_set(options, "max_kernels", 2));
  for (int64_t f = 0; f < M; ++f) check(smkl_options_add_kernel(options, "rbf", 0.5, 0, 0, &f, 1));

  smkl_model* model;
  double predictions[N], decisions[N];
  check(smkl_fit_features(options, &x[0][0], N, M, y, NULL, &model));
  describe(model);
  check(smkl_predict_features(model, &x[0][0], 5, M, predictions, decisions));
  print("predictions", predictions, 5);
  print("decisions", decisions, 5);
  smkl_model_free(model);

  for (int f = 0; f < M; ++f) {
    for (int at = 0; at < N * N; ++at)
      stack[f][at / N][at % N] = exp(-0.5 * pow(x[at / N][f] - x[at % N][f], 2));
  }
  check(smkl_fit_stack(options, &stack[0][0][0], M, N, y, NULL, &model));
  describe(model);
  check(smkl_predict_stack(model, &stack[0][0][0], M, N, N, NULL, decisions));
  print("decisions", decisions, 5);
  smkl_model_free(model);
  smkl_options_free(options);

  double coefficients[N], intercept, objective, d[M], projection[M];
  const char* status;
  check(smkl_solve_svm(&stack[1][0][0], N, y, 1, 1e-8, coefficients, &intercept, &objective,
                       &status));
  print(status, &objective, 1);
  check(smkl_quadratic_forms(&stack[0][0][0], M, N, y, d));
  print("d", d, M);
  check(smkl_project_sparse_simplex(x[0], M, 2, projection));
  print("projection", projection, M);
  return EXIT_SUCCESS;
}
