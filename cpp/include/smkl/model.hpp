// A whole model, in the files that Python writes and reads.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "smkl/mkl.hpp"

namespace smkl {

struct ModelOptions {
  std::vector<Kernel> kernels = {};  ///< The candidates of a fit from features.
  /// Under a loss for classes, each distinct whole number in y is a class, and `logistic` is the
  /// softmax for more than two.
  Loss loss = Loss::hinge;
  double epsilon = 0.1;
  bool standardize = false;
  bool normalize = false;
  MklOptions search = {};
  std::vector<double> weights = {};  ///< Of the samples. Empty means 1.
  std::vector<double> events = {};   ///< Under Cox's loss, whose y holds times.
};

struct ModelColumn {
  std::string name;
  bool has_levels = false;  ///< Then it takes the numbers that `Model::level` gives.
  bool is_used = false;     ///< Any value may stand in a column that is not.
};

struct ModelInfo {
  std::vector<ModelColumn> columns;  ///< Those of the fit, in order. A model of a stack has none.
  std::vector<std::string> class_names;
  /// What `predict` gives for each class: the class if it is a number, and else its position.
  std::vector<double> classes;
  /// One, or one for each target, for each class, or under the hinge for each pair of classes.
  Index n_machines = 0;
  bool has_probabilities = false;
  std::vector<double> weights;  ///< Of all candidate kernels.
  double objective = 0;
  double lower_bound = 0;
  double gap = 0;
  Status status = Status::interrupted;
};

namespace detail {
struct ModelData;
}

/// Immutable, cheap to copy and safe to share among threads.
class Model {
 public:
  /// A file that is damaged, too large, or needs Python throws `std::invalid_argument`.
  SMKL_API static Model load(const std::string& path);
  /// Sparse MKL, from features or from square kernel matrices.
  SMKL_API static Model fit(const Features& x, const std::vector<double>& y,
                            const ModelOptions& options, const Runtime& runtime = {});
  SMKL_API static Model fit_stack(const std::vector<MatrixView>& stack,
                                  const std::vector<double>& y, const ModelOptions& options,
                                  const Runtime& runtime = {});

  /// The file is replaced in one step, or not at all.
  SMKL_API void save(const std::string& path) const;

  SMKL_API const ModelInfo& info() const;
  /// What stands for a text cell, in UTF-8: NaN for an empty one, and -1 for a level that the fit
  /// never saw, which counts as the column's average.
  SMKL_API double level(Index column, const std::string& text) const;

  /// `x` has the columns of the fit, with NaN for an empty cell, and seconds for dates and
  /// durations. It gives a class, a mean or a log risk for each row, or for each row and target.
  SMKL_API std::vector<double> predict(const Features& x, const Runtime& runtime = {}) const;
  /// Row-major (rows, classes).
  SMKL_API std::vector<double> probabilities(const Features& x, const Runtime& runtime = {}) const;
  /// Row-major (rows, machines). In a pair of classes the later one is positive.
  SMKL_API std::vector<double> decision_function(const Features& x,
                                                 const Runtime& runtime = {}) const;
  /// The same for a model of a stack, from a (new samples, training samples) matrix for each
  /// kernel.
  SMKL_API std::vector<double> decide_on_stack(const std::vector<MatrixView>& stack,
                                               const Runtime& runtime = {}) const;
  /// What follows from such decision values.
  SMKL_API std::vector<double> predictions_from(const std::vector<double>& decisions) const;
  SMKL_API std::vector<double> probabilities_from(const std::vector<double>& decisions) const;

 private:
  explicit Model(std::shared_ptr<const detail::ModelData> data) : data_(std::move(data)) {}
  std::shared_ptr<const detail::ModelData> data_;
};

}  // namespace smkl
