/* Predicts one row with a model that Python saved:
     use_saved_model loans.smkl 67 "" rents 10200 C ""
   The cells follow the file's name, in the order of the training columns. */
#include <math.h>
#include <smkl/smkl.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int is_fine, const char* message) {
  if (is_fine) return;
  fprintf(stderr, "%s\n", message != NULL ? message : smkl_last_error());
  exit(EXIT_FAILURE);
}

int main(int argc, char** argv) {
  smkl_model* model;
  int64_t n_columns, n_classes;
  const char* name;
  check(argc > 1, "Name a saved model.");
  check(smkl_model_load(argv[1], &model) == SMKL_OK, NULL);
  check(smkl_model_counts(model, &n_columns, &n_classes) == SMKL_OK, NULL);
  check(argc - 2 == n_columns, "Give one cell for each column.");

  double* row = calloc((size_t)(n_columns + n_classes), sizeof(double));
  check(row != NULL, "Out of memory.");
  for (int64_t column = 0; column < n_columns; ++column) {
    char* cell = argv[2 + column];
    int kind;
    check(smkl_model_column(model, column, &name, &kind) == SMKL_OK, NULL);
    if (kind == SMKL_COLUMN_LEVELS) {
      check(smkl_model_level(model, column, cell, &row[column]) == SMKL_OK, NULL);
    } else if (kind == SMKL_COLUMN_NUMBERS) {
      row[column] = *cell == '\0' ? NAN : strtod(cell, &cell);
      check(*cell == '\0', "A cell is not a number.");
    }
  }

  double* probabilities = row + n_columns;
  check(smkl_predict_probabilities(model, row, 1, n_columns, probabilities) == SMKL_OK, NULL);
  for (int64_t position = 0; position < n_classes; ++position) {
    double value;
    check(smkl_model_class(model, position, &name, &value) == SMKL_OK, NULL);
    printf("%s %.12g\n", name, probabilities[position]);
  }
  free(row);
  smkl_model_free(model);
  return 0;
}
