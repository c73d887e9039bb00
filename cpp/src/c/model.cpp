#include "c/boundary.hpp"

using namespace smkl;
using namespace smkl::detail;

namespace {

ModelOptions with_weights(const smkl_options* options, const double* weights, int64_t n) {
  ModelOptions own = given(options, "options")->model;
  if (weights != nullptr) own.weights = vector_of(weights, n, "weights");
  return own;
}

const ModelInfo& info_of(const smkl_model* model) { return given(model, "model")->model.info(); }

Vector decisions_of(const smkl_model* model, const double* x, int64_t n_samples,
                    int64_t n_columns) {
  return given(model, "model")
      ->model.decision_function(matrix_of(x, n_samples, n_columns, "x"), model->runtime);
}

void write_outputs(const Model& model, const Vector& values, double* predictions,
                   double* decisions) {
  require(predictions != nullptr || decisions != nullptr,
          "predictions and decisions are both null");
  if (predictions != nullptr) {
    const Vector all = model.predictions_from(values);
    const Index rows = std::ssize(values) / model.info().n_machines;
    for (Index i = 0; i < rows; ++i) predictions[i] = all[i * (std::ssize(all) / rows)];
  }
  if (decisions != nullptr) std::ranges::copy(values, decisions);
}

template <class List>
const auto& entry_at(const List& list, int64_t position, const char* name) {
  require(position >= 0 && position < std::ssize(list), "the model has ", list.size(), " ", name,
          ", so none has the position ", position);
  return list[position];
}

}  // namespace

int smkl_fit_features(const smkl_options* options, const double* x, int64_t n_samples,
                      int64_t n_columns, const double* y, const double* weights,
                      smkl_model** model) {
  return guarded([&] {
    *given(model, "model") = nullptr;
    ModelOptions own = with_weights(options, weights, n_samples);
    require(!own.kernels.empty(), "there are no kernels; call smkl_options_add_kernel");
    const MatrixView features = matrix_of(x, n_samples, n_columns, "x");
    const Vector targets = vector_of(y, n_samples, "y");
    for (Index j = 0; j < std::ssize(own.kernels); ++j) {
      for (Index c = 0; Bins & bins : own.kernels[j].bins)
        bins = binning(features, own.kernels[j].columns[c++], options->n_bins[j], bins.has_levels,
                       own.weights);
    }
    *model = new smkl_model{Model::fit(features, targets, own, options->runtime), options->runtime};
  });
}

int smkl_fit_stack(const smkl_options* options, const double* stack, int64_t n_kernels,
                   int64_t n_samples, const double* y, const double* weights, smkl_model** model) {
  return guarded([&] {
    *given(model, "model") = nullptr;
    const std::vector<MatrixView> matrices = stack_of(stack, n_kernels, n_samples, n_samples);
    const ModelOptions own = with_weights(options, weights, n_samples);
    *model = new smkl_model{
        Model::fit_stack(matrices, vector_of(y, n_samples, "y"), own, options->runtime),
        options->runtime};
  });
}

void smkl_model_free(smkl_model* model) { delete model; }

int smkl_model_certificate(const smkl_model* model, double* objective, double* lower_bound,
                           double* gap, const char** status) {
  return guarded([&] {
    const ModelInfo& info = info_of(model);
    std::tie(*given(objective, "objective"), *given(lower_bound, "lower_bound"), *given(gap, "gap"),
             *given(status, "status")) =
        std::tuple(info.objective, info.lower_bound, info.gap, to_string(info.status));
  });
}

int smkl_model_shape(const smkl_model* model, int64_t* n_kernels, int64_t* n_machines) {
  return guarded([&] {
    const ModelInfo& info = info_of(model);
    std::tie(*given(n_kernels, "n_kernels"), *given(n_machines, "n_machines")) =
        std::pair(std::ssize(info.weights), info.n_machines);
  });
}

int smkl_model_weights(const smkl_model* model, double* weights, int64_t n_kernels) {
  return guarded([&] {
    const Vector& own = info_of(model).weights;
    require(n_kernels == std::ssize(own), "the model has ", own.size(), " kernels, not ",
            n_kernels);
    std::ranges::copy(own, given(weights, "weights"));
  });
}

int smkl_model_counts(const smkl_model* model, int64_t* n_columns, int64_t* n_classes) {
  return guarded([&] {
    const ModelInfo& info = info_of(model);
    std::tie(*given(n_columns, "n_columns"), *given(n_classes, "n_classes")) =
        std::pair(std::ssize(info.columns), std::ssize(info.classes));
  });
}

int smkl_model_column(const smkl_model* model, int64_t column, const char** name, int* kind) {
  return guarded([&] {
    const ModelColumn& own = entry_at(info_of(model).columns, column, "columns");
    std::tie(*given(name, "name"), *given(kind, "kind")) =
        std::pair(own.name.c_str(), !own.is_used     ? SMKL_COLUMN_UNUSED
                                    : own.has_levels ? SMKL_COLUMN_LEVELS
                                                     : SMKL_COLUMN_NUMBERS);
  });
}

int smkl_model_class(const smkl_model* model, int64_t position, const char** name, double* value) {
  return guarded([&] {
    const std::string& own = entry_at(info_of(model).class_names, position, "classes");
    std::tie(*given(name, "name"), *given(value, "value")) =
        std::pair(own.c_str(), info_of(model).classes[position]);
  });
}

int smkl_model_level(const smkl_model* model, int64_t column, const char* text, double* value) {
  return guarded([&] {
    *given(value, "value") = given(model, "model")->model.level(column, given(text, "text"));
  });
}

int smkl_predict_features(const smkl_model* model, const double* x, int64_t n_samples,
                          int64_t n_columns, double* predictions, double* decisions) {
  return guarded([&] {
    const Vector values = decisions_of(model, x, n_samples, n_columns);
    write_outputs(model->model, values, predictions, decisions);
  });
}

int smkl_predict_probabilities(const smkl_model* model, const double* x, int64_t n_samples,
                               int64_t n_columns, double* probabilities) {
  return guarded([&] {
    const Vector values = decisions_of(model, x, n_samples, n_columns);
    std::ranges::copy(model->model.probabilities_from(values),
                      given(probabilities, "probabilities"));
  });
}

int smkl_predict_stack(const smkl_model* model, const double* stack, int64_t n_kernels,
                       int64_t n_samples, int64_t n_train, double* predictions, double* decisions) {
  return guarded([&] {
    const Model& own = given(model, "model")->model;
    write_outputs(
        own, own.decide_on_stack(stack_of(stack, n_kernels, n_samples, n_train), model->runtime),
        predictions, decisions);
  });
}
