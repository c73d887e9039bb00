// What a Model is made of, whether it was fitted or loaded.
#pragma once

#include <optional>

#include "machines/prepared.hpp"
#include "model/encoding.hpp"
#include "smkl/model.hpp"

namespace smkl::detail {

// What some kernels add to the machines from `first` on. It is one of three kinds.
struct ModelPart {
  Index first = 0;
  Indices columns = {};  // The encoded ones that it is given,
  Indices read = {};     // and the positions among them that its kernels read.
  // Kernels on features,
  std::optional<PreparedMachines> prepared = {};
  // a binned kernel with a table for each machine,
  Kernel binned = {};
  std::vector<Vector> tables = {};
  // or the kernels of a stack that have weight.
  Indices kernels = {};
  Vector weights = {};
  std::vector<Machine> machines = {};

  Index view = -1;  // A row that lacks it gets `mean` instead.
  Vector mean = {};
};

// With the columns of the vectors as its own.
ModelPart prepared_part(const Features& vectors, std::vector<Kernel> kernels,
                        const ColumnScaling& scaling, Values weights,
                        std::vector<Machine> machines);

// What only a file needs to know of a native fit.
struct FitRecord {
  // Some kernels, and their machines on the samples that those use.
  struct Part {
    Indices kernels;
    Vector weights;  // With their scales.
    Indices samples = {};
    std::vector<Machine> machines = {};
    Vector vectors = {};  // The samples' features, row by row.
  };
  ModelOptions options;
  MklResult result = {};
  ColumnScaling scaling = {};
  Vector scales = {};
  std::vector<Part> parts = {};
  Indices labels = {};  // The class of each sample.
  Vector times = {};
  Vector log_cumulative_hazard = {};
};

struct ModelData {
  // Marks the columns that the parts read.
  void find_used_columns();
  Vector decide(const Features& x, const Runtime& runtime) const;
  Vector decide_on_stack(const std::vector<MatrixView>& stack, const Runtime& runtime) const;

  ModelInfo info;
  std::string link;        // As in Python's `link_`, or empty.
  bool has_pairs = false;  // Whether each machine is a pair of classes.
  Vector calibration;
  Vector intercepts;
  Encoding encoding;
  std::vector<ModelPart> parts;
  Index n_train = 0;  // Only of a model of a stack.

  std::string file;                 // The one that it was loaded from,
  std::optional<FitRecord> record;  // or else this.
};

}  // namespace smkl::detail
