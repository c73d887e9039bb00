#include <optional>

#include "c/boundary.hpp"
#include "losses/loss.hpp"

using namespace smkl;
using namespace smkl::detail;

struct smkl_model {
  Index n_machines() const {
    return std::ssize(result.machines.empty() ? result.expansions[0].machines : result.machines);
  }

  MklResult result;
  Runtime runtime;
  Loss loss = Loss::hinge;
  Vector classes;  // Empty in regression.
  Vector scales;
  Index n_train = 0;
  std::optional<KernelSet> features;  // Scaled. A model from a stack has none.
};

namespace {

std::vector<Task> tasks_for(const smkl_options& options, const Vector& y, const Vector& weights,
                            Vector& classes) {
  require_finite(y, std::ssize(y), "y");
  require(options.events.empty() == (options.loss != Loss::cox),
          "the loss \"cox\" needs smkl_options_set_events, and no other loss takes events");
  if (!kind_of(options.loss).classifies)
    return {{y, options.loss, options.epsilon, weights, {}, options.events}};
  classes = y;
  std::sort(classes.begin(), classes.end());
  classes.erase(std::unique(classes.begin(), classes.end()), classes.end());
  Indices labels;
  for (const double label : y) {
    require(label == std::floor(label), "classes must be whole numbers, but y holds ", label,
            "; for regression, set another loss");
    labels.push_back(std::ranges::lower_bound(classes, label) - classes.begin());
  }
  if (options.loss != Loss::hinge && classes.size() > 2)
    return one_vs_rest(labels, Loss::softmax, weights);
  std::vector<Task> tasks = one_vs_one(labels, weights);
  if (options.loss != Loss::hinge) tasks[0].loss = Loss::logistic;
  return tasks;
}

smkl_model fit_model(const smkl_options& options, const KernelSet& kernels, const Vector& y,
                     const Vector& weights) {
  smkl_model model;
  model.runtime = options.runtime;
  model.n_train = kernels.n_samples();
  const std::vector<Task> tasks = tasks_for(options, y, weights, model.classes);
  model.loss = tasks[0].loss;
  const auto normalize =
      options.solver.rank == kUnlimited ? normalization : estimated_normalization;
  model.scales = options.normalize ? normalize(kernels, weights, options.runtime)
                                   : Vector(kernels.n_kernels(), 1.0);
  model.result = fit(kernels.scaled(model.scales), tasks, options.solver, options.runtime);
  return model;
}

std::vector<Kernel> with_bins(const smkl_options& options, const Features& x,
                              const Vector& weights) {
  std::vector<Kernel> kernels = options.kernels;
  for (Index j = 0; j < std::ssize(kernels); ++j) {
    for (Index c = 0; Bins & bins : kernels[j].bins)
      bins = binning(x, kernels[j].columns[c++], options.n_bins[j], bins.has_levels, weights);
  }
  return kernels;
}

Vector optional_weights(const double* weights, int64_t n) {
  return weights == nullptr ? Vector() : vector_of(weights, n, "weights");
}

// As in Python, the margins only break ties among the votes.
double predicted(const smkl_model& model, const double* decisions) {
  const Index n_classes = std::ssize(model.classes);
  if (n_classes == 0) return model.loss == Loss::poisson ? std::exp(*decisions) : *decisions;
  if (model.loss == Loss::softmax)
    return model.classes[std::max_element(decisions, decisions + n_classes) - decisions];
  std::vector<std::pair<Index, double>> scores(n_classes);
  for (Index a = 0; a < n_classes; ++a) {
    for (Index b = a + 1; b < n_classes; ++b, ++decisions) {
      ++scores[*decisions > 0 ? b : a].first;
      scores[a].second -= *decisions;
      scores[b].second += *decisions;
    }
  }
  return model.classes[std::ranges::max_element(scores) - scores.begin()];
}

void write_outputs(const smkl_model& model, const Vector& values, double* predictions,
                   double* decisions) {
  require(predictions != nullptr || decisions != nullptr,
          "predictions and decisions are both null");
  for (Index i = 0; predictions != nullptr && i < std::ssize(values) / model.n_machines(); ++i)
    predictions[i] = predicted(model, &values[i * model.n_machines()]);
  if (decisions != nullptr) std::ranges::copy(values, decisions);
}

}  // namespace

int smkl_fit_features(const smkl_options* options, const double* x, int64_t n_samples,
                      int64_t n_columns, const double* y, const double* weights,
                      smkl_model** model) {
  return guarded([&] {
    *given(model, "model") = nullptr;
    require(!given(options, "options")->kernels.empty(),
            "there are no kernels; call smkl_options_add_kernel");
    const MatrixView features = matrix_of(x, n_samples, n_columns, "x");
    const Vector targets = vector_of(y, n_samples, "y");
    const Vector costs = optional_weights(weights, n_samples);
    const KernelSet kernels = KernelSet::from_features(
        features, with_bins(*options, features, costs),
        options->standardize ? standardization(features, costs) : ColumnScaling());
    smkl_model fitted = fit_model(*options, kernels, targets, costs);
    fitted.features = kernels.scaled(fitted.scales);
    *model = new smkl_model(std::move(fitted));
  });
}

int smkl_fit_stack(const smkl_options* options, const double* stack, int64_t n_kernels,
                   int64_t n_samples, const double* y, const double* weights, smkl_model** model) {
  return guarded([&] {
    *given(model, "model") = nullptr;
    require(!given(options, "options")->standardize, "standardize needs features");
    const std::vector<MatrixView> matrices = stack_of(stack, n_kernels, n_samples, n_samples);
    const Vector targets = vector_of(y, n_samples, "y");
    *model =
        new smkl_model(fit_model(*options, KernelSet::precomputed(matrices, {}, options->runtime),
                                 targets, optional_weights(weights, n_samples)));
  });
}

void smkl_model_free(smkl_model* model) { delete model; }

int smkl_model_certificate(const smkl_model* model, double* objective, double* lower_bound,
                           double* gap, const char** status) {
  return guarded([&] {
    const MklResult& result = given(model, "model")->result;
    std::tie(*given(objective, "objective"), *given(lower_bound, "lower_bound"), *given(gap, "gap"),
             *given(status, "status")) =
        std::tuple(result.objective, result.lower_bound, result.gap, to_string(result.status));
  });
}

int smkl_model_shape(const smkl_model* model, int64_t* n_kernels, int64_t* n_machines) {
  return guarded([&] {
    const std::pair shape(std::ssize(given(model, "model")->scales),
                          given(model, "model")->n_machines());
    std::tie(*given(n_kernels, "n_kernels"), *given(n_machines, "n_machines")) = shape;
  });
}

int smkl_model_weights(const smkl_model* model, double* weights, int64_t n_kernels) {
  return guarded([&] {
    const Vector& own = given(model, "model")->result.weights;
    require(n_kernels == std::ssize(own), "the model has ", own.size(), " kernels, not ",
            n_kernels);
    std::ranges::copy(own, given(weights, "weights"));
  });
}

int smkl_predict_features(const smkl_model* model, const double* x, int64_t n_samples,
                          int64_t n_columns, double* predictions, double* decisions) {
  return guarded([&] {
    require(given(model, "model")->features.has_value(),
            "the model was fitted from a stack, so it needs smkl_predict_stack");
    const MatrixView features = matrix_of(x, n_samples, n_columns, "x");
    const MklResult& result = model->result;
    write_outputs(
        *model,
        result.expansions.empty()
            ? decision_function(*model->features, result.weights, result.machines, features,
                                model->runtime)
            : decision_function(*model->features, result.expansions, features, model->runtime),
        predictions, decisions);
  });
}

int smkl_predict_stack(const smkl_model* model, const double* stack, int64_t n_kernels,
                       int64_t n_samples, int64_t n_train, double* predictions, double* decisions) {
  return guarded([&] {
    require(!given(model, "model")->features,
            "the model was fitted from features, so it needs smkl_predict_features");
    Vector weights = model->result.weights;
    require(n_kernels == std::ssize(weights) && n_train == model->n_train, "the model has ",
            weights.size(), " kernels on ", model->n_train, " training samples, not ", n_kernels,
            " on ", n_train);
    for (Index j = 0; j < n_kernels; ++j) weights[j] *= model->scales[j];
    write_outputs(*model,
                  decision_function(stack_of(stack, n_kernels, n_samples, n_train), weights,
                                    model->result.machines, {}, model->runtime),
                  predictions, decisions);
  });
}
