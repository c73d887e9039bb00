// A Model's answers. Python's are the same, to rounding.
#include "kernels/binned_kernel.hpp"
#include "kernels/features.hpp"
#include "model/model_data.hpp"
#include "runtime/checks.hpp"
#include "smkl/predict.hpp"

namespace smkl {
namespace detail {
namespace {

constexpr Index kEncodedAtOnce = 1 << 21;

// Row-major (rows, machines).
Vector values_of(const ModelPart& part, const MatrixView& x, Context& context) {
  if (part.prepared) return (*part.prepared)(x, context);
  const Index width = std::ssize(part.tables);
  Vector values(x.rows * width);
  for (Index m = 0; m < width; ++m) {
    Vector own(x.rows);
    add_term(x, part.binned, part.tables[m], own.data(), context);
    for (Index i = 0; i < x.rows; ++i) values[i * width + m] = own[i];
  }
  return values;
}

Vector constant_outputs(Values intercepts, Index rows) {
  require_memory(real(rows) * real(std::ssize(intercepts)), "These predictions",
                 "Pass fewer samples.");
  Vector outputs;
  for (Index i = 0; i < rows; ++i)
    outputs.insert(outputs.end(), intercepts.begin(), intercepts.end());
  return outputs;
}

// The margins only break ties among the votes.
Index elected(Index n_classes, const double* pair) {
  std::vector<std::pair<Index, double>> scores(n_classes);
  for (Index a = 0; a < n_classes; ++a) {
    for (Index b = a + 1; b < n_classes; ++b, ++pair) {
      ++scores[*pair > 0 ? b : a].first;
      scores[a].second -= *pair;
      scores[b].second += *pair;
    }
  }
  return std::ranges::max_element(scores) - scores.begin();
}

// Up to a constant.
Vector log_probabilities(const ModelData& model, Values outputs) {
  const Index n_classes = std::ssize(model.info.classes);
  if (!model.calibration.empty()) {
    Vector sums(model.calibration.end() - n_classes, model.calibration.end());
    for (Index m = 0; m < std::ssize(outputs); ++m)
      add_scaled(outputs[m], slice(model.calibration, m * n_classes, n_classes), sums);
    return sums;
  }
  if (outputs.size() == 1) return {0, outputs[0]};
  Vector sums(outputs.begin(), outputs.end());
  for (double& f : sums)
    f = model.link == "softmax" ? f : std::min(f, 0.0) - std::log1p(std::exp(-std::abs(f)));
  return sums;
}

Index rows_in(const ModelInfo& info, Values decisions) {
  require(std::ssize(decisions) % info.n_machines == 0, "each row needs ", info.n_machines,
          " decision values");
  return std::ssize(decisions) / info.n_machines;
}

}  // namespace

void ModelData::find_used_columns() {
  const Indices origins = encoding.origins();
  encoding.is_used.assign(encoding.sources.size(), 0);
  for (const ModelPart& part : parts) {
    for (const Index place : part.read) encoding.is_used[origins[part.columns[place]]] = 1;
  }
  for (Index j = 0; j < std::ssize(encoding.sources); ++j) {
    ModelColumn& column = info.columns[encoding.sources[j]];
    column.is_used = column.is_used || encoding.is_used[j] != 0;
    column.has_levels = column.has_levels || encoding.levels.contains(j);
  }
}

Vector ModelData::decide(const Features& x, const Runtime& runtime) const {
  require(n_train == 0,
          "the model was fitted from a stack, so it needs smkl_predict_stack or decide_on_stack");
  check_features(x);
  require(n_columns(x) == std::ssize(info.columns), "the new samples have ", n_columns(x),
          " features, but the model was fitted on ", info.columns.size());
  Context context(runtime);
  const Index width = std::ssize(encoding.origins());
  const Index views = std::ssize(encoding.rooted);
  const Index step = std::min(n_rows(x), ceil_div(kEncodedAtOnce, width + views + 1));
  Vector outputs = constant_outputs(intercepts, n_rows(x));
  Vector encoded(step * width);
  std::vector<char> lacks(step * views);
  for (Index begin = 0; begin < n_rows(x); begin += step) {
    const Index count = std::min(step, n_rows(x) - begin);
    for (Index i = 0; i < count; ++i)
      encoding.encode(x, begin + i, encoded.data() + i * width, lacks.data() + i * views);
    for (const ModelPart& part : parts) {
      Vector own;
      for (Index i = 0; i < count; ++i) {
        for (const Index column : part.columns) own.push_back(encoded[i * width + column]);
      }
      const Vector values = values_of(part, {own.data(), count, std::ssize(part.columns)}, context);
      const Index size = std::ssize(values) / count;
      for (Index i = 0; i < count; ++i) {
        const bool is_absent = part.view >= 0 && lacks[i * views + part.view] != 0;
        for (Index m = 0; m < size; ++m)
          outputs[(begin + i) * info.n_machines + part.first + m] +=
              is_absent ? part.mean[m] : values[i * size + m];
      }
    }
  }
  return outputs;
}

Vector ModelData::decide_on_stack(const std::vector<MatrixView>& stack,
                                  const Runtime& runtime) const {
  require(n_train > 0,
          "the model was fitted from features, so it needs smkl_predict_features or predict");
  require(stack.size() == info.weights.size() && stack[0].cols == n_train, "the model has ",
          info.weights.size(), " kernels on ", n_train, " training samples, not ", stack.size(),
          " on ", stack.empty() ? 0 : stack[0].cols);
  Vector outputs = constant_outputs(intercepts, stack[0].rows);
  for (const ModelPart& part : parts) {
    const Vector values =
        decision_function(gather(stack, part.kernels), part.weights, part.machines, {}, runtime);
    const Index size = std::ssize(part.machines);
    require(std::ssize(values) == stack[0].rows * size, "the kernels differ in shape");
    for (Index at = 0; at < std::ssize(values); ++at)
      outputs[at / size * info.n_machines + part.first + at % size] += values[at];
  }
  return outputs;
}

}  // namespace detail

using namespace detail;

const ModelInfo& Model::info() const { return data_->info; }

double Model::level(Index column, const std::string& text) const {
  require_indices({&column, 1}, std::ssize(info().columns), "column");
  const std::string label = label_of(text);
  for (const auto& [j, levels] : data_->encoding.levels) {
    if (data_->encoding.sources[j] == column)
      return label.empty() ? std::nan("") : real(levels.slot_of(label));
  }
  require(!info().columns[column].is_used, "column ", column, " takes numbers, and has no levels");
  return label.empty() ? std::nan("") : -1;
}

std::vector<double> Model::decision_function(const Features& x, const Runtime& runtime) const {
  return data_->decide(x, runtime);
}

std::vector<double> Model::decide_on_stack(const std::vector<MatrixView>& stack,
                                           const Runtime& runtime) const {
  return data_->decide_on_stack(stack, runtime);
}

std::vector<double> Model::predict(const Features& x, const Runtime& runtime) const {
  return predictions_from(decision_function(x, runtime));
}

std::vector<double> Model::probabilities(const Features& x, const Runtime& runtime) const {
  return probabilities_from(decision_function(x, runtime));
}

std::vector<double> Model::predictions_from(const std::vector<double>& decisions) const {
  const Vector& classes = info().classes;
  Vector predictions;
  for (Index i = 0, rows = rows_in(info(), decisions); i < rows; ++i) {
    const Values own = slice(decisions, i * info().n_machines, info().n_machines);
    if (classes.empty()) {
      for (const double f : own) predictions.push_back(data_->link == "log" ? std::exp(f) : f);
    } else {
      predictions.push_back(
          classes[data_->has_pairs ? elected(std::ssize(classes), own.data())
                                   : std::ranges::max_element(own) - own.begin()]);
    }
  }
  return predictions;
}

std::vector<double> Model::probabilities_from(const std::vector<double>& decisions) const {
  require(info().has_probabilities,
          "probabilities need a classifier that was fitted with the logistic loss, or with "
          "probability=True");
  Vector all;
  for (Index i = 0, rows = rows_in(info(), decisions); i < rows; ++i) {
    Vector own =
        log_probabilities(*data_, slice(decisions, i * info().n_machines, info().n_machines));
    const double greatest = largest(own);
    for (double& value : own) value = std::exp(value - greatest);
    std::ranges::copy(normalized(own), std::back_inserter(all));
  }
  return all;
}

}  // namespace smkl
