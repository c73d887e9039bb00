#include <set>

#include "files/document.hpp"
#include "files/format.hpp"
#include "kernels/binned_kernel.hpp"
#include "kernels/features.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kLargestSize = Index{1} << 31;
constexpr Index kHighestDegree = 10'000;

Status status_named(const std::string& name) {
  for (int number = 0; number <= int(Status::rank_cut); ++number) {
    if (name == to_string(Status(number))) return Status(number);
  }
  reject("it has an unknown status");
}

class ModelReader {
 public:
  ModelReader(Document& document, ModelData& model)
      : document_(document), model_(model), info_(model.info) {}

  void read(const Json& manifest) {
    require(field(manifest, "format") == "smkl", "it is in another format");
    require(manifest.at("format_version") == 1, "its format is that of a newer smkl");
    const Json& attributes = manifest.at("attributes");
    const bool shares_weights = read_certificate(attributes);
    read_columns(attributes);
    const auto [kind, predictor] = untagged(manifest.at("predictor"));
    model_.encoding.sources = range(std::ssize(info_.columns));
    if (kind == "view_predictor") read_views(predictor);
    read_encoding(field(predictor, "encoding"));
    read_predictor(kind == "view_predictor" ? predictor.at("inner") : manifest.at("predictor"));
    require(!model_.parts.empty(), "it has no kernel");
    read_target(attributes, field(manifest, "calibration"), shares_weights);
    model_.n_train > 0 ? info_.columns.clear() : model_.find_used_columns();
  }

 private:
  // True if all machines have the same kernel weights. Otherwise those are averaged.
  bool read_certificate(const Json& attributes) {
    const NpyArray weights = document_.array(attributes.at("kernel_weights_"));
    require(!weights.numbers.empty() && !weights.shape.empty(), "it has no kernel weights");
    const Index q = weights.shape.back();
    info_.weights.resize(q);
    for (Index first = 0; first < std::ssize(weights.numbers); first += q)
      add_scaled(real(q) / real(std::ssize(weights.numbers)), slice(weights.numbers, first, q),
                 info_.weights);
    info_.objective = number_of(attributes.at("objective_"));
    info_.lower_bound = number_of(attributes.at("lower_bound_"));
    info_.gap = number_of(attributes.at("gap_"));
    info_.status = status_named(attributes.at("status_").get<std::string>());
    return weights.shape.size() == 1;
  }

  void read_columns(const Json& attributes) {
    const Index count = index_of(number_of(attributes.at("n_features_in_")), kLargestSize);
    document_.spend(10 * real(count));
    std::vector<std::string> names = document_.texts(
        field(attributes, attributes.contains("feature_names_in_") ? "feature_names_in_"
                                                                   : "column_labels_in_"));
    if (attributes.contains("view_columns_")) names.clear();
    for (const Json& view : items_of(field(attributes, "view_columns_"))) {
      const std::string prefix = view.at(0).get<std::string>() + ": ";
      const bool has_labels = !view.at(1).is_number();
      const std::vector<std::string> labels = document_.texts(has_labels ? view.at(1) : Json());
      const Index width =
          has_labels ? std::ssize(labels) : index_of(number_of(view.at(1)), count + 1);
      document_.spend(real(width) * (8 + real(std::ssize(prefix)) / 8));
      for (Index j = 0; j < width; ++j)
        names.push_back(prefix + (has_labels ? labels[j] : std::to_string(j)));
    }
    require(names.empty() || std::ssize(names) == count,
            "its columns and their names differ in number");
    for (Index j = 0; j < count; ++j)
      info_.columns.push_back(
          {names.empty() ? std::string("x").append(std::to_string(j)) : names[j]});
  }

  void read_target(const Json& attributes, const Json& calibration, bool shares_weights) {
    if (attributes.contains("link_")) model_.link = attributes.at("link_").get<std::string>();
    info_.n_machines = std::ssize(model_.intercepts);
    if (!attributes.contains("classes_")) return;
    info_.class_names = document_.texts(attributes.at("classes_"));
    info_.classes = document_.numbers(attributes.at("classes_"));
    const Index count = std::ssize(info_.class_names);
    for (Index c = std::ssize(info_.classes); c < count; ++c) info_.classes.push_back(real(c));
    model_.has_pairs = count == 2 || (shares_weights && model_.link.empty());
    require(count >= 2 && info_.n_machines == (model_.has_pairs ? count * (count - 1) / 2 : count),
            "its classes and machines differ in number");
    if (!calibration.is_null())
      model_.calibration = document_.numbers(calibration, (info_.n_machines + 1) * count);
    info_.has_probabilities = !calibration.is_null() || !model_.link.empty();
  }

  void read_views(const Json& predictor) {
    const Json& reader = predictor.at("reader").at("view_reader");
    Encoding& encoding = model_.encoding;
    encoding.sources = document_.indices(reader.at("columns"), std::ssize(info_.columns));
    encoding.rooted = document_.numbers(reader.at("rooted"));
    const Index count = std::ssize(encoding.rooted);
    encoding.view_starts =
        document_.indices(reader.at("starts"), std::ssize(encoding.sources) + 1, count + 1);
    require(std::ranges::is_sorted(encoding.view_starts), "its views are out of order");
    if (count < 2) return;
    views_ = document_.indices(predictor.at("views"), count);
    view_means_ = document_.numbers(predictor.at("means"));
  }

  void read_encoding(const Json& tagged) {
    Encoding& encoding = model_.encoding;
    const Json& record = field(tagged, "encoding");
    const Index width = std::ssize(encoding.sources);
    encoding.means = document_.numbers(field(record, "means"));
    require(encoding.means.empty() || std::ssize(encoding.means) == width,
            "its columns and their means differ in number");
    encoding.gappy = document_.indices(field(record, "gappy"), width);
    encoding.binned = document_.indices(field(record, "binned"), width);
    encoding.only_binned = field(record, "only_binned") == true;
    for (const Json& entry : items_of(field(record, "levels"))) {
      const Index column = index_of(number_of(entry.at(0)), width);
      require(encoding.levels.empty() || column > encoding.levels.rbegin()->first,
              "its levels are out of order");
      const Json& own = entry.at(1).at("levels");
      Levels& levels = encoding.levels[column] = {document_.numbers(own.at("shares"))};
      const std::vector<std::string> labels = document_.texts(own.at("labels"));
      const Indices slots =
          document_.indices(own.at("slots"), std::ssize(levels.shares), std::ssize(labels));
      document_.spend(20 * real(std::ssize(labels)));
      for (Index a = 0; a < std::ssize(labels); ++a) levels.add_label(labels[a], slots[a]);
    }
    n_encoded_ = std::ssize(encoding.origins());
  }

  void read_predictor(const Json& tagged) {
    const auto [kind, record] = untagged(tagged);
    if (kind == "sum_predictor") {
      for (const Json& part : items_of(record.at("parts"))) read_predictor(part);
      return;
    }
    require(kind == "machine_predictor" || kind == "term_predictor", "it holds a ",
            kind.substr(0, 40), ", and only Python runs that of ProductKernelRegressor");
    const Vector intercepts = document_.numbers(
        record.at("intercepts"), model_.intercepts.empty() ? -1 : std::ssize(model_.intercepts));
    require(!intercepts.empty(), "it has no machine");
    model_.intercepts.resize(intercepts.size());
    add_scaled(1, intercepts, model_.intercepts);
    const auto [basis_kind, basis] = untagged(record.at("basis"));
    require(model_.parts.empty() || (basis_kind == "stack_basis") == (model_.n_train > 0),
            "it mixes features and stacks");
    kind == "term_predictor"      ? read_terms(record, basis)
    : basis_kind == "stack_basis" ? read_stack(record, basis)
                                  : read_expansions(record, basis);
  }

  Kernel read_kernel(const Json& tagged, Index width) {
    const auto [family, record] = untagged(tagged);
    const std::string name = field(record, "name").is_string()
                                 ? record.at("name").get<std::string>().substr(0, 200)
                                 : "";
    require(family != "custom" && family != "spectrum", "its kernel '", name, "' is a ",
            family == "custom" ? "Custom" : "Spectrum", " kernel, which needs Python");
    const auto number = [&own = record](const char* key) {
      return own.contains(key) ? number_of(own.at(key)) : 1;
    };
    Kernel kernel{rules_of(family == "fitted_binned" ? "binned" : family.substr(0, 40)).family,
                  number("gamma"),
                  number("coef0"),
                  int(index_of(number("degree"), kHighestDegree)),
                  document_.indices(field(record, "columns"), width),
                  name};
    document_.spend(100 + (kernel.columns.empty() ? real(width) : 0));
    if (kernel.columns.empty()) kernel.columns = range(width);
    for (const Json& entry : items_of(field(record, "bins"))) {
      const Json& bins = entry.at("bins");
      check_bins(kernel.bins.emplace_back(Bins{document_.numbers(bins.at("knots")),
                                               document_.numbers(bins.at("shares")),
                                               bins.at("has_levels") == true}));
    }
    const bool is_binned = kernel.family == Family::binned;
    require(
        kernel.bins.size() == (is_binned ? kernel.columns.size() : 0) && kernel.bins.size() <= 2,
        "a kernel has the wrong bins");
    return kernel;
  }

  // The encoded columns of a basis, and its kernels on them.
  std::pair<Indices, std::vector<Kernel>> read_kernels(const Json& basis) {
    const Json& own = field(basis, "columns");
    document_.spend(own.is_null() ? real(n_encoded_) : 0);
    std::pair<Indices, std::vector<Kernel>> found{
        own.is_null() ? range(n_encoded_) : document_.indices(own, n_encoded_), {}};
    require(!found.first.empty(), "a basis has no column");
    for (const Json& kernel : items_of(basis.at("kernels")))
      found.second.push_back(read_kernel(kernel, std::ssize(found.first)));
    return found;
  }

  void read_terms(const Json& record, const Json& basis) {
    const auto [columns, kernels] = read_kernels(basis);
    require(items_of(record.at("tables")).size() == kernels.size(),
            "its terms and tables differ in number");
    for (Index j = 0; j < std::ssize(kernels); ++j) {
      require(kernels[j].family == Family::binned, "a term is not binned");
      ModelPart part{.columns = gather(columns, kernels[j].columns), .binned = kernels[j]};
      part.read = part.binned.columns = range(std::ssize(part.columns));
      Index cells = 1;
      for (const Bins& bins : part.binned.bins) cells *= n_cells(bins);
      const Vector tables =
          document_.numbers(record.at("tables").at(j), cells * std::ssize(model_.intercepts));
      document_.spend(5 * real(std::ssize(model_.intercepts)));
      for (auto first = tables.begin(); first != tables.end(); first += cells)
        part.tables.emplace_back(first, first + cells);
      model_.parts.push_back(std::move(part));
    }
  }

  // Calls add(first machine, weights, machines) for each row of kernel weights.
  template <class Add>
  void each_row(const Json& record, Index n_kernels, Index n_samples, const Add& add) {
    const Index count = std::ssize(model_.intercepts);
    require(std::ssize(items_of(record.at("supports"))) == count, "its machines differ in number");
    std::vector<Machine> machines;
    for (Index m = 0; m < count; ++m) {
      const Indices support = document_.indices(record.at("supports").at(m), n_samples);
      machines.push_back(
          {support, document_.numbers(record.at("coefficients").at(m), std::ssize(support))});
      document_.spend(12);
    }
    const Vector weights = document_.numbers(record.at("weights"));
    require(n_kernels > 0 &&
                (std::ssize(weights) == n_kernels || std::ssize(weights) == n_kernels * count),
            "its kernels and weights differ in number");
    if (std::ssize(weights) == n_kernels) return add(0, Values(weights), machines);
    for (Index m = 0; m < count; ++m)
      add(m, slice(weights, m * n_kernels, n_kernels), std::vector{machines[m]});
  }

  void read_stack(const Json& record, const Json& basis) {
    require(model_.parts.empty(), "it has several stacks");
    model_.n_train = 1 + index_of(number_of(basis.at("n_train")) - 1, kLargestSize);
    const Indices kernels = document_.indices(basis.at("chosen"), std::ssize(info_.weights));
    const Indices samples = document_.indices(basis.at("support"), model_.n_train);
    each_row(record, std::ssize(kernels), std::ssize(samples),
             [&](Index first, Values weights, std::vector<Machine> machines) {
               document_.spend(100 + 2 * real(std::ssize(kernels)));
               for (Machine& machine : machines) machine.support = gather(samples, machine.support);
               model_.parts.push_back({.first = first,
                                       .kernels = kernels,
                                       .weights = {weights.begin(), weights.end()},
                                       .machines = machines});
             });
  }

  // They lie in one of the last two.
  Features read_vectors(const Json& value, Index width, NpyArray& dense, SparseMatrix& sparse) {
    if (!value.contains("csr")) {
      dense = document_.array(value);
      require(dense.shape.size() == 2 && dense.shape[1] == width && !dense.numbers.empty(),
              "its support vectors have the wrong shape");
      return MatrixView(dense.numbers.data(), dense.shape[0], width);
    }
    const Json& parts = value.at("csr");
    const Indices shape = document_.indices(parts.at(3), kLargestSize, 2);
    const Vector values = document_.array(parts.at(0)).numbers;
    const Indices columns = document_.indices(parts.at(1), width, std::ssize(values));
    const Indices starts = document_.indices(parts.at(2), std::ssize(values) + 1, shape[0] + 1);
    require(shape[1] == width && std::ranges::is_sorted(starts),
            "its support vectors have the wrong shape");
    sparse = {{}, {}, {0}, width};
    for (Index i = 0; i < shape[0]; ++i) {
      Indices places = range(starts[i], starts[i + 1]);
      std::ranges::sort(places, {}, [&](Index at) { return columns[at]; });
      for (const Index at : places) {
        sparse.values.push_back(values[at]);
        sparse.columns.push_back(std::int32_t(columns[at]));
      }
      sparse.row_starts.push_back(std::ssize(sparse.values));
    }
    return sparse.view();
  }

  // What preparing some kernels takes: copies for each set of columns, and eigenvectors for bins.
  void spend_on(const std::vector<Kernel>& kernels, const Features& vectors, double entries) {
    const double n = real(n_rows(vectors));
    std::set<std::pair<Indices, Reading>> blocks;
    for (const Kernel& kernel : kernels) {
      const double width = real(std::ssize(kernel.columns));
      const bool is_new = blocks.emplace(kernel.columns, rules_of(kernel.family).reading).second;
      document_.spend(
          3 * n + width +
          (is_new ? 8 * n + 200 * width + 6 * std::min(n * width, 8 * entries + 128 * n) : 0));
      for (const Bins& bins : kernel.bins) document_.spend(std::pow(real(n_cells(bins)), 3) / 30);
    }
    document_.spend(entries + 8 * real(n_columns(vectors)));
  }

  // The kernels of each view make a part of their own, as a row may lack that view.
  void read_expansions(const Json& record, const Json& basis) {
    const auto [columns, kernels] = read_kernels(basis);
    NpyArray dense;
    SparseMatrix sparse;
    const Features vectors = read_vectors(basis.at("vectors"), std::ssize(columns), dense, sparse);
    const ColumnScaling scaling{document_.numbers(basis.at("center")),
                                document_.numbers(basis.at("deviation"))};
    const Index q = std::ssize(kernels);
    const Index n_machines = std::ssize(model_.intercepts);
    require(views_.empty() || (kernels_read_ + q <= std::ssize(views_) &&
                               std::ssize(view_means_) == std::ssize(views_) * n_machines),
            "its kernels and views differ in number");
    std::map<Index, Indices> by_view;
    for (Index j = 0; j < q; ++j)
      by_view[views_.empty() ? -1 : views_[kernels_read_ + j]].push_back(j);
    const auto add = [&, &all_columns = columns, &all_kernels = kernels](
                         Index first, Values weights, const std::vector<Machine>& machines) {
      for (const auto& [view, members] : by_view) {
        const std::vector<Kernel> own = gather(all_kernels, members);
        spend_on(own, vectors, real(std::ssize(sparse.values)));
        for (const Machine& machine : machines)
          document_.spend(12 + 4 * real(std::ssize(machine.support)));
        ModelPart part = prepared_part(vectors, own, scaling, gather(weights, members), machines);
        std::tie(part.first, part.columns, part.view) = std::tuple(first, all_columns, view);
        part.mean.resize(machines.size());
        for (const Index j : view < 0 ? Indices() : members)
          add_scaled(
              1, slice(view_means_, (kernels_read_ + j) * n_machines + first, std::ssize(machines)),
              part.mean);
        model_.parts.push_back(std::move(part));
      }
    };
    each_row(record, q, n_rows(vectors), add);
    kernels_read_ += q;
  }

  Document& document_;
  ModelData& model_;
  ModelInfo& info_;
  Index n_encoded_ = 0;
  Indices views_;  // Of each chosen kernel, if there are several.
  Vector view_means_;
  Index kernels_read_ = 0;
};

}  // namespace

ModelData read_model(std::string bytes) {
  ModelData model;
  try {
    Document document(bytes);
    ModelReader(document, model).read(document.manifest());
  } catch (const Json::exception& error) {
    reject("its JSON is damaged: ", std::string_view(error.what()).substr(0, 200));
  }
  model.file = std::move(bytes);
  return model;
}

}  // namespace smkl::detail
