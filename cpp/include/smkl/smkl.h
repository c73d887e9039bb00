/* The C interface, in C99.
 *
 * Matrices are row-major doubles with a row for each sample, which is x(columns, samples) in
 * Fortran. Positions count from 0. Nothing is kept of the caller's arrays after a call.
 *
 * A function that returns int gives SMKL_OK or an error code, and smkl_last_error() then says why.
 * After an error, a handle that it was to create is null, and other outputs are unchanged. Pointers
 * may be null only where that is stated. Calls may run at once, unless one changes or frees a
 * handle that the other uses. */
#ifndef SMKL_SMKL_H
#define SMKL_SMKL_H

#include <stdint.h>

#include "smkl/export.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { SMKL_OK = 0, SMKL_INVALID_ARGUMENT = 1, SMKL_OUT_OF_MEMORY = 2, SMKL_INTERNAL_ERROR = 3 };

/* The message of this thread's latest error. It lasts until the thread's next one. */
SMKL_API const char* smkl_last_error(void);

/* Settings for fits, with the candidate kernels. */
typedef struct smkl_options smkl_options;

SMKL_API int smkl_options_create(smkl_options** options);
SMKL_API void smkl_options_free(smkl_options* options); /* Null is allowed. */

/* The names are those of Python, and so are the defaults:
 *   C, lam, tol, epsilon, cache_size, random_state;
 *   max_kernels, max_groups, max_nodes, rank, time_limit, where INFINITY is no limit;
 *   n_threads, where 0 is the default;
 *   standardize and normalize, which are 0 or 1 and start at 0.
 * A value that is out of range may be reported only by the fit. */
SMKL_API int smkl_options_set(smkl_options* options, const char* name, double value);

/* "hinge", the default, and "logistic" classify; for more than two classes the latter is the
 * softmax. "epsilon_insensitive", "squared" and "poisson" regress. Under "cox", y holds times, and
 * predictions are log risks. */
SMKL_API int smkl_options_set_loss(smkl_options* options, const char* loss);

/* For "cox": 1 for each sample whose event was seen at its time, and 0 for a censored one. No
 * samples clears them. */
SMKL_API int smkl_options_set_events(smkl_options* options, const double* events,
                                     int64_t n_samples);
/* The group of each kernel, for max_groups. */
SMKL_API int smkl_options_set_groups(smkl_options* options, const int64_t* groups,
                                     int64_t n_kernels);

/* Adds a candidate for fits from features. `family` is "linear", "polynomial", "sigmoid", "rbf",
 * "laplacian", "chi2", "tanimoto" or "cosine"; it ignores the numbers that it has no use for. With
 * no columns it reads all, and `columns` may be null. */
SMKL_API int smkl_options_add_kernel(smkl_options* options, const char* family, double gamma,
                                     double coef0, int degree, const int64_t* columns,
                                     int64_t n_columns);

/* Adds a binned kernel on one column or two, in which NaN is an empty cell unless standardize is
 * set. A column for which `has_levels` is not 0 holds codes, in no order. `has_levels` may be null.
 */
SMKL_API int smkl_options_add_binned(smkl_options* options, int64_t n_bins, const int64_t* columns,
                                     const int* has_levels, int64_t n_columns);

typedef struct smkl_model smkl_model;

/* Sparse MKL. Under a loss for classes, each distinct whole number in y is a class. `weights`
 * multiply C, and may be null. */
SMKL_API int smkl_fit_features(const smkl_options* options, const double* x, int64_t n_samples,
                               int64_t n_columns, const double* y, const double* weights,
                               smkl_model** model);
/* The same from n_kernels matrices of n_samples by n_samples, one after the other. */
SMKL_API int smkl_fit_stack(const smkl_options* options, const double* stack, int64_t n_kernels,
                            int64_t n_samples, const double* y, const double* weights,
                            smkl_model** model);
SMKL_API void smkl_model_free(smkl_model* model); /* Null is allowed. */

/* The files are those of Python's save and smkl.load, and paths are in UTF-8. A file that is
 * damaged, too large, or needs Python gives SMKL_INVALID_ARGUMENT. Saving replaces a file in one
 * step. */
SMKL_API int smkl_model_load(const char* path, smkl_model** model);
SMKL_API int smkl_model_save(const smkl_model* model, const char* path);

/* The columns of the fit, and the classes, of which regression and survival have none. Names are in
 * UTF-8, and last as long as the model. */
SMKL_API int smkl_model_counts(const smkl_model* model, int64_t* n_columns, int64_t* n_classes);
enum { SMKL_COLUMN_UNUSED = 0, SMKL_COLUMN_NUMBERS = 1, SMKL_COLUMN_LEVELS = 2 };
SMKL_API int smkl_model_column(const smkl_model* model, int64_t column, const char** name,
                               int* kind);
/* `value` is what a prediction of the class is: the class if it is a number, and else its position.
 */
SMKL_API int smkl_model_class(const smkl_model* model, int64_t position, const char** name,
                              double* value);
/* The number that stands for a text cell in a column of levels: NaN for an empty one, and -1 for a
 * level that the fit never saw, which counts as the column's average. */
SMKL_API int smkl_model_level(const smkl_model* model, int64_t column, const char* text,
                              double* value);

/* The optimum lies between the two values. The status is "optimal" only if that proves the model to
 * be within tol of it; the string is never freed. */
SMKL_API int smkl_model_certificate(const smkl_model* model, double* objective, double* lower_bound,
                                    double* gap, const char** status);
/* There is one machine for each target. More than two classes have one for each pair, or under the
 * softmax for each class. */
SMKL_API int smkl_model_shape(const smkl_model* model, int64_t* n_kernels, int64_t* n_machines);
SMKL_API int smkl_model_weights(const smkl_model* model, double* weights, int64_t n_kernels);

/* Predictions for new samples, which have the columns of the fit in their order, with NaN for an
 * empty cell, and seconds for dates and durations. Each gets a class or a value; of several
 * targets, the first. `decisions` gets n_samples by n_machines values, for the pairs of classes (0,
 * 1), (0, 2), ..., in which the higher class is positive. Under the other losses they are log odds,
 * or the logs of means or, up to a constant, of probabilities. Either output may be null. */
SMKL_API int smkl_predict_features(const smkl_model* model, const double* x, int64_t n_samples,
                                   int64_t n_columns, double* predictions, double* decisions);
/* n_samples by n_classes, under the logistic loss or Python's probability=True. */
SMKL_API int smkl_predict_probabilities(const smkl_model* model, const double* x, int64_t n_samples,
                                        int64_t n_columns, double* probabilities);
/* As smkl_predict_features, from n_kernels matrices of n_samples by n_train. */
SMKL_API int smkl_predict_stack(const smkl_model* model, const double* stack, int64_t n_kernels,
                                int64_t n_samples, int64_t n_train, double* predictions,
                                double* decisions);

/* One SVM on an n by n kernel, for y of -1 and +1. It gives n coefficients y * alpha and the dual
 * objective. The status is "converged" on success. */
SMKL_API int smkl_solve_svm(const double* kernel, int64_t n, const double* y, double C, double tol,
                            double* coefficients, double* intercept, double* objective,
                            const char** status);

/* GSSP: the nearest point to w on the simplex with at most k nonzeros. */
SMKL_API int smkl_project_sparse_simplex(const double* w, int64_t n, int64_t k, double* projection);

/* The d-vector: v'K_j v for each of n_kernels matrices of n by n. */
SMKL_API int smkl_quadratic_forms(const double* stack, int64_t n_kernels, int64_t n,
                                  const double* v, double* d);

#ifdef __cplusplus
}
#endif

#endif
