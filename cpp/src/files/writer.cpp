// A native fit is saved as the Python estimator that would have made it.
#include "files/document.hpp"
#include "files/format.hpp"
#include "losses/loss.hpp"

namespace smkl::detail {
namespace {

Json tagged_as(const std::string& tag, Json content) {
  return Json::object({{tag, std::move(content)}});
}
Json real_value(double x) {
  return std::isfinite(x) ? Json(x) : tagged_as("float", x > 0 ? "inf" : x < 0 ? "-inf" : "nan");
}
Json limit_value(Index limit) { return limit == kUnlimited ? Json() : Json(limit); }

class ModelWriter {
 public:
  ModelWriter(const ModelData& model, const FitRecord& record)
      : model_(model), record_(record), options_(record.options) {
    for (Index j = 0; j < std::ssize(record.scales); ++j) {
      const Kernel* own = is_stack() ? nullptr : &options_.kernels[j];
      const std::string family(own == nullptr ? "K" : rules_of(own->family).name);
      names_.push_back(own != nullptr && !own->name.empty() ? own->name
                                                            : family + std::to_string(j));
    }
  }

  std::string write() {
    const bool classifies = !model_.info.classes.empty();
    const Json manifest = {{"format", "smkl"},
                           {"format_version", 1},
                           {"smkl_version", SMKL_VERSION},
                           {"estimator", classifies                   ? "SparseMKLClassifier"
                                         : options_.loss == Loss::cox ? "SparseMKLSurvival"
                                                                      : "SparseMKLRegressor"},
                           {"parameters", parameters()},
                           {"attributes", attributes()},
                           {"predictor", predictor()}};
    archive_.add("model.json", manifest.dump(-1, ' ', true, Json::error_handler_t::replace));
    return archive_.finish();
  }

 private:
  bool is_stack() const { return model_.n_train > 0; }

  Json member(const std::string& npy) {
    const std::string name = "arrays/" + std::to_string(archive_.size()) + ".npy";
    archive_.add(name, npy);
    return tagged_as("array", name);
  }
  Json stored(const Indices& numbers) { return member(to_npy(numbers)); }
  Json stored(const Vector& numbers) { return member(to_npy(numbers, {std::ssize(numbers)})); }
  Json stored(const Vector& numbers, Index rows) {
    return member(to_npy(numbers, {rows, std::ssize(numbers) / rows}));
  }

  Json kernel(Index j, bool is_fitted) {
    const Kernel& own = options_.kernels[j];
    const Family family = own.family;
    Json record = {{"name", names_[j]},
                   {"columns", own.columns.empty() ? Json() : tagged_as("tuple", own.columns)}};
    if (!options_.search.groups.empty())
      record["group"] = std::to_string(options_.search.groups[j]);
    if (rules_of(family).reading.scaled) record["gamma"] = own.gamma;
    if (family == Family::polynomial || family == Family::sigmoid) record["coef0"] = own.coef0;
    if (family == Family::polynomial) record["degree"] = own.degree;
    // Its substrings are counted already, so it is the plain product.
    if (family == Family::spectrum) return tagged_as("linear", record);
    if (family != Family::binned || !is_fitted)
      return tagged_as(std::string(rules_of(family).name), record);
    Json all = Json::array();
    for (const Bins& bins : own.bins)
      all.push_back(tagged_as("bins", {{"knots", stored(bins.knots)},
                                       {"shares", stored(bins.shares)},
                                       {"has_levels", bins.has_levels}}));
    record["bins"] = tagged_as("tuple", all);
    return tagged_as("fitted_binned", record);
  }

  Json kernels(const Indices& which, bool are_fitted) {
    Json all = Json::array();
    for (const Index j : which) all.push_back(kernel(j, are_fitted));
    return all;
  }

  Json parameters() {
    const MklOptions& search = options_.search;
    Json found = {
        {"kernels", is_stack() ? Json("precomputed") : kernels(range(std::ssize(names_)), false)},
        {"standardize", options_.standardize},
        {"normalize", options_.normalize},
        {"C", search.C},
        {"lam", search.lambda},
        {"tol", search.tol},
        {"max_kernels", limit_value(search.max_kernels)},
        {"max_groups", limit_value(search.max_groups)},
        {"rank", limit_value(search.rank)}};
    if (!search.required.empty()) found["required"] = search.required;
    if (options_.loss != Loss::cox)
      found["loss"] = std::string(
          kind_of(options_.loss == Loss::softmax ? Loss::logistic : options_.loss).name);
    if (options_.loss == Loss::epsilon_insensitive) found["epsilon"] = options_.epsilon;
    return found;
  }

  // The support vectors by class, and their coefficients as in scikit-learn's SVC.
  void add_support(Json& found) {
    const Index n_classes = std::ssize(model_.info.classes);
    const bool has_pairs = model_.has_pairs && n_classes > 2;
    const std::vector<Machine>& machines = record_.result.machines;
    Indices support;
    for (const Machine& machine : machines)
      support.insert(support.end(), machine.support.begin(), machine.support.end());
    for (const FitRecord::Part& part : record_.parts) {
      if (machines.empty()) support.insert(support.end(), part.samples.begin(), part.samples.end());
    }
    support = distinct(std::move(support));
    std::ranges::stable_sort(support, {}, [&](Index i) { return record_.labels[i]; });
    Indices places(record_.labels.size());
    Indices counts(std::max<Index>(n_classes, 1));
    for (Index a = 0; a < std::ssize(support); ++a) {
      places[support[a]] = a;
      ++counts[record_.labels[support[a]]];
    }
    const Index rows = has_pairs ? n_classes - 1 : std::ssize(model_.intercepts);
    Vector table(rows * support.size());
    for (Index m = 0, a = 0, b = 1; m < std::ssize(machines); ++m) {
      for (Index s = 0; const Index i : machines[m].support) {
        const Index row = !has_pairs ? m : record_.labels[i] == a ? b - 1 : a;
        table[row * std::ssize(support) + places[i]] =
            (has_pairs ? -1 : 1) * machines[m].coefficients[s++];
      }
      if (++b == n_classes) b = ++a + 1;
    }
    Vector intercepts = model_.intercepts;
    for (Index m = 0; m < std::ssize(machines); ++m) intercepts[m] = machines[m].intercept;
    scale(intercepts, has_pairs ? -1 : 1);
    found.update({{"support_", stored(support)},
                  {"n_support_", stored(counts)},
                  {"intercept_", stored(intercepts)}});
    if (!machines.empty()) found["dual_coef_"] = stored(table, rows);
  }

  Json attributes() {
    const MklResult& result = record_.result;
    Json found = {{"n_features_in_", is_stack() ? names_.size() : model_.info.columns.size()},
                  {"standardized_", options_.standardize},
                  {"normalized_", options_.normalize},
                  {"kernel_weights_", stored(result.weights)},
                  {"kernel_names_", names_},
                  {"kernel_scales_", stored(record_.scales)},
                  {"objective_", real_value(result.objective)},
                  {"lower_bound_", real_value(result.lower_bound)},
                  {"gap_", real_value(result.gap)},
                  {"status_", to_string(result.status)},
                  {"n_iter_", result.iterations},
                  {"n_svm_solves_", result.solves},
                  {"history_", Json::array()},
                  {"swap_optimal_", result.swap_optimal},
                  {"rank_cut_", result.rank_cut}};
    add_support(found);
    const Vector& classes = model_.info.classes;
    if (!classes.empty())
      found["classes_"] = std::max(-classes[0], classes.back()) < 1e18
                              ? stored(Indices(classes.begin(), classes.end()))
                              : stored(classes);
    if (!model_.link.empty()) found["link_"] = model_.link;
    if (options_.loss == Loss::cox)
      found.update({{"unique_times_", stored(record_.times)},
                    {"log_cumulative_hazard_", stored(record_.log_cumulative_hazard)}});
    return found;
  }

  Json basis(const FitRecord::Part& part) {
    if (is_stack())
      return tagged_as("stack_basis", {{"names", gather(names_, part.kernels)},
                                       {"chosen", stored(part.kernels)},
                                       {"n_kernels", names_.size()},
                                       {"n_train", model_.n_train},
                                       {"support", stored(part.samples)},
                                       {"whole_width", model_.n_train},
                                       {"whole_support", stored(part.samples)}});
    return tagged_as("feature_basis", {{"kernels", kernels(part.kernels, true)},
                                       {"vectors", stored(part.vectors, std::ssize(part.samples))},
                                       {"center", stored(record_.scaling.center)},
                                       {"deviation", stored(record_.scaling.deviation)}});
  }

  Json predictor() {
    Json parts = Json::array();
    for (const FitRecord::Part& part : record_.parts) {
      Json record = {{"basis", basis(part)},
                     {"weights", stored(part.weights, 1)},
                     {"intercepts", stored(parts.empty() ? model_.intercepts
                                                         : Vector(model_.intercepts.size()))}};
      for (const Machine& machine : part.machines) {
        record["supports"].push_back(stored(machine.support));
        record["coefficients"].push_back(stored(machine.coefficients));
      }
      parts.push_back(tagged_as("machine_predictor", record));
    }
    Json whole =
        parts.size() == 1 ? parts[0] : tagged_as("sum_predictor", Json::object({{"parts", parts}}));
    if (const Encoding& encoding = model_.encoding; encoding.only_binned)
      whole.begin().value()["encoding"] =
          tagged_as("encoding", {{"means", stored(encoding.means)},
                                 {"binned", stored(encoding.binned)},
                                 {"only_binned", true}});
    return whole;
  }

  const ModelData& model_;
  const FitRecord& record_;
  const ModelOptions& options_;
  std::vector<std::string> names_;
  ArchiveWriter archive_;
};

}  // namespace

std::string write_model(const ModelData& model, const FitRecord& record) {
  return ModelWriter(model, record).write();
}

}  // namespace smkl::detail
