// From labels or targets to a Model.
#include "kernels/features.hpp"
#include "losses/loss.hpp"
#include "losses/survival.hpp"
#include "model/model_data.hpp"
#include "runtime/checks.hpp"

namespace smkl {
namespace detail {
namespace {

std::vector<Task> tasks_for(const Vector& y, ModelData& model, FitRecord& record) {
  const ModelOptions& options = record.options;
  require_finite(y, std::ssize(y), "y");
  require(options.events.empty() == (options.loss != Loss::cox),
          "Cox's loss needs events, as from smkl_options_set_events, and no other loss takes any");
  record.labels.resize(y.size());
  model.link = options.loss == Loss::poisson ? "log" : options.loss == Loss::cox ? "log_risk" : "";
  if (!kind_of(options.loss).classifies)
    return {{y, options.loss, options.epsilon, options.weights, {}, options.events}};

  Vector& classes = model.info.classes = y;
  std::ranges::sort(classes);
  classes.erase(std::unique(classes.begin(), classes.end()), classes.end());
  for (const double label : classes) {
    require(label == std::floor(label), "classes must be whole numbers, but y holds ", label,
            "; for regression, set another loss");
    model.info.class_names.push_back(text_of(label));
  }
  for (Index i = 0; i < std::ssize(y); ++i)
    record.labels[i] = std::ranges::lower_bound(classes, y[i]) - classes.begin();
  model.info.has_probabilities = options.loss != Loss::hinge;
  model.has_pairs = options.loss == Loss::hinge || classes.size() == 2;
  if (options.loss != Loss::hinge) model.link = model.has_pairs ? "logit" : "softmax";
  if (!model.has_pairs) return one_vs_rest(record.labels, Loss::softmax, options.weights);
  std::vector<Task> tasks = one_vs_one(record.labels, options.weights);
  if (options.loss != Loss::hinge) tasks[0].loss = Loss::logistic;
  return tasks;
}

// The intercepts go to the model, and the supports count among the samples in use.
void add_part(FitRecord::Part part, ModelData& model, FitRecord& record) {
  for (Index m = 0; m < std::ssize(part.machines); ++m) {
    model.intercepts[m] += std::exchange(part.machines[m].intercept, 0);
    part.samples.insert(part.samples.end(), part.machines[m].support.begin(),
                        part.machines[m].support.end());
  }
  // A constant has no support vector, but its kernels still need a sample.
  part.samples = part.samples.empty() ? Indices{0} : distinct(std::move(part.samples));
  for (Machine& machine : part.machines) {
    for (Index& sample : machine.support) sample = place_in(part.samples, sample);
  }
  record.parts.push_back(std::move(part));
}

// Fits, and fills in all that does not depend on how new samples come.
Task solve(const KernelSet& kernels, const Vector& y, const Runtime& runtime, ModelData& model,
           FitRecord& record) {
  const std::vector<Task> tasks = tasks_for(y, model, record);
  MklOptions& search = record.options.search;
  const auto normalize = search.rank == kUnlimited ? normalization : estimated_normalization;
  record.scales = record.options.normalize ? normalize(kernels, record.options.weights, runtime)
                                           : Vector(kernels.n_kernels(), 1.0);
  const MklResult& result = record.result =
      fit(kernels.scaled(record.scales), tasks, search, runtime);
  if (result.weights.empty()) throw Interrupted();
  search.on_progress = {};
  search.on_plan = {};

  ModelInfo& info = model.info;
  std::tie(info.n_machines, info.weights, info.objective, info.lower_bound, info.gap, info.status) =
      std::tuple(std::ssize(tasks), result.weights, result.objective, result.lower_bound,
                 result.gap, result.status);
  model.intercepts.resize(tasks.size());
  for (const auto& [j, machines] : result.expansions)
    add_part({{j}, {record.scales[j]}, {}, machines}, model, record);
  if (result.expansions.empty()) {
    FitRecord::Part whole{nonzeros(result.weights), {}, {}, result.machines};
    for (const Index j : whole.kernels)
      whole.weights.push_back(result.weights[j] * record.scales[j]);
    add_part(std::move(whole), model, record);
  }
  return tasks[0];
}

void add_baseline(const Task& task, Values risks, FitRecord& record) {
  Vector& hazard = record.log_cumulative_hazard;
  std::tie(record.times, hazard) = breslow(task, risks);
  std::partial_sum(hazard.begin(), hazard.end(), hazard.begin(), log_of_sum);
}

}  // namespace

ModelPart prepared_part(const Features& vectors, std::vector<Kernel> kernels,
                        const ColumnScaling& scaling, Values weights,
                        std::vector<Machine> machines) {
  ModelPart part;
  for (Kernel& kernel : kernels) {
    if (kernel.columns.empty()) kernel.columns = range(n_columns(vectors));
    require_indices(kernel.columns, n_columns(vectors), "the columns of a kernel");
  }
  part.columns = range(n_columns(vectors));
  Context context(Runtime{.threads = 1});
  part.prepared.emplace(KernelSet::from_features(vectors, kernels, scaling), weights,
                        std::move(machines), context);
  for (const Kernel& kernel : kernels)
    part.read.insert(part.read.end(), kernel.columns.begin(), kernel.columns.end());
  return part;
}

}  // namespace detail

using namespace detail;

Model Model::fit(const Features& x, const std::vector<double>& y, const ModelOptions& options,
                 const Runtime& runtime) {
  auto model = std::make_shared<ModelData>();
  FitRecord& record = model->record.emplace(FitRecord{options});
  check_features(x);
  const Index width = n_columns(x);
  std::vector<Kernel>& kernels = record.options.kernels;
  for (Kernel& kernel : kernels) {
    if (kernel.family != Family::binned) continue;
    if (kernel.columns.empty()) kernel.columns = range(width);
    for (Index c = std::ssize(kernel.bins); c < std::ssize(kernel.columns); ++c)
      kernel.bins.push_back(binning(x, kernel.columns[c], 32, false, options.weights));
    // Its empty cells must reach it as they are.
    model->encoding = {
        .sources = {}, .means = Vector(width), .binned = range(width), .only_binned = true};
  }
  if (options.standardize) record.scaling = standardization(x, options.weights);
  const Task task =
      solve(KernelSet::borrowing_features(x, kernels, record.scaling), y, runtime, *model, record);

  for (FitRecord::Part& part : record.parts) {
    require_memory(real(std::ssize(part.samples)) * real(width), "This model",
                   "Use fewer samples or columns.");
    for (const Index i : part.samples) {
      for (Index j = 0; j < width; ++j) part.vectors.push_back(entry_of(x, i, j));
    }
    model->parts.push_back(
        prepared_part(MatrixView(part.vectors.data(), std::ssize(part.samples), width),
                      gather(kernels, part.kernels), record.scaling, part.weights, part.machines));
  }
  model->encoding.sources = range(width);
  for (Index j = 0; j < width; ++j)
    model->info.columns.push_back({std::string("x").append(std::to_string(j))});
  model->find_used_columns();
  if (task.loss == Loss::cox) add_baseline(task, model->decide(x, runtime), record);
  return Model(model);
}

Model Model::fit_stack(const std::vector<MatrixView>& stack, const std::vector<double>& y,
                       const ModelOptions& options, const Runtime& runtime) {
  require(!options.standardize, "standardize needs features");
  auto model = std::make_shared<ModelData>();
  FitRecord& record = model->record.emplace(FitRecord{options});
  const Task task = solve(KernelSet::precomputed(stack, {}, runtime), y, runtime, *model, record);
  model->n_train = stack[0].rows;
  for (const FitRecord::Part& own : record.parts) {
    ModelPart& part = model->parts.emplace_back(
        ModelPart{.kernels = own.kernels, .weights = own.weights, .machines = own.machines});
    for (Machine& machine : part.machines) machine.support = gather(own.samples, machine.support);
  }
  if (task.loss == Loss::cox) add_baseline(task, model->decide_on_stack(stack, runtime), record);
  return Model(model);
}

}  // namespace smkl
