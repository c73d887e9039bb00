// Decision values. Only kernels with nonzero weight, and only support vectors, are touched.
#pragma once

#include <vector>

#include "smkl/svm.hpp"

namespace smkl {

/// Row-major (rows of x, machines) values, for a set made from features.
SMKL_API std::vector<double> decision_function(const KernelSet& kernels,
                                               const std::vector<double>& weights,
                                               const std::vector<Machine>& machines,
                                               const Features& x, const Runtime& runtime = {});

/// The same for a model on landmarks.
SMKL_API std::vector<double> decision_function(const KernelSet& kernels,
                                               const std::vector<Expansion>& expansions,
                                               const Features& x, const Runtime& runtime = {});

/// The same from (new samples, training samples) matrices, one for each weight. The view of a
/// kernel with weight 0 may be empty. `rows` picks the new samples; empty means all.
SMKL_API std::vector<double> decision_function(const std::vector<MatrixView>& matrices,
                                               const std::vector<double>& weights,
                                               const std::vector<Machine>& machines,
                                               const std::vector<Index>& rows = {},
                                               const Runtime& runtime = {});

}  // namespace smkl
