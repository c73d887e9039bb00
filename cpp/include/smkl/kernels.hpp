// Candidate kernels, either borrowed as matrices or computed from features on demand.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "smkl/runtime.hpp"
#include "smkl/views.hpp"

namespace smkl {

enum class Family {
  linear,      ///< gamma x.z
  polynomial,  ///< (gamma x.z + coef0)^degree
  sigmoid,     ///< tanh(gamma x.z + coef0)
  rbf,         ///< exp(-gamma |x - z|_2^2)
  laplacian,   ///< exp(-gamma |x - z|_1)
  chi2,        ///< exp(-gamma sum (x - z)^2 / (x + z)), for nonnegative features
  // These read their columns as they are, whatever the scaling, and have no parameters.
  tanimoto,  ///< sum min(x, z) / sum max(x, z), for nonnegative features; 1 between zero rows
  cosine,    ///< x.z / (|x| |z|); 0 beside a zero row
  spectrum,  ///< x.z, for the result of `substring_counts`
  /// Functions of one column that are linear between its knots, or of two. It reads them unscaled,
  /// and NaN is an empty cell.
  binned,
};

/// What a binned kernel knows of one column. It decides the kernel.
struct Bins {
  std::vector<double> knots;   ///< Rising, and at most 255.
  std::vector<double> shares;  ///< Of the training samples: at each knot, and then empty.
  bool has_levels = false;     ///< The knots are codes, in no order. Any other counts as empty.
};

/// Up to `n_bins` knots at the weighted quantiles of a column, or all of its levels.
SMKL_API Bins binning(const Features& x, Index column, Index n_bins = 32, bool has_levels = false,
                      const std::vector<double>& weights = {});

struct Kernel {
  Family family = Family::rbf;
  double gamma = 1;
  double coef0 = 0;
  int degree = 1;
  std::vector<Index> columns = {};  ///< Empty means all of them.
  std::string name = {};            ///< For error messages.
  std::vector<Bins> bins =
      {};  ///< For each column of a binned kernel. Empty means `binning`'s defaults.
};

/// Kernels see (x - center) / deviation, or x itself when both are empty. A deviation of 0 counts
/// as 1, and chi2 kernels skip the centring.
struct ColumnScaling {
  std::vector<double> center;
  std::vector<double> deviation;
};

/// The mean and population standard deviation of each column, under optional sample weights.
SMKL_API ColumnScaling standardization(const Features& x, const std::vector<double>& weights = {});

/// A sparse matrix that owns its arrays.
struct SparseMatrix {
  SparseView view() const {
    return {values.data(), columns.data(), row_starts.data(), Index(row_starts.size()) - 1, cols};
  }

  std::vector<double> values;
  std::vector<std::int32_t> columns;
  std::vector<std::int64_t> row_starts;
  Index cols = 0;
};

/// How often each string holds each substring of the given length. The columns are the substrings
/// in order of appearance, so count training strings and new ones in one call.
SMKL_API SparseMatrix substring_counts(const std::vector<std::string>& strings, Index length);
SMKL_API SparseMatrix substring_counts(const std::vector<std::u32string>& strings, Index length);

namespace detail {
class KernelView;
}

/// q kernels over n samples. Immutable, cheap to copy and safe to share among threads.
class KernelSet {
 public:
  /// Borrows square matrices, which must outlive the set, and checks that they are finite and
  /// symmetric.
  SMKL_API static KernelSet precomputed(const std::vector<MatrixView>& matrices,
                                        const std::vector<std::string>& names = {},
                                        const Runtime& runtime = {});

  /// Keeps its own copy of the columns in use. Kernel entries are computed when needed.
  SMKL_API static KernelSet from_features(const Features& x, const std::vector<Kernel>& kernels,
                                          const ColumnScaling& scaling = {});

  /// The same, but `x` must outlive the set and stay as it is. Long data is then not copied.
  SMKL_API static KernelSet borrowing_features(const Features& x,
                                               const std::vector<Kernel>& kernels,
                                               const ColumnScaling& scaling = {},
                                               const Runtime& runtime = {1});

  /// The same kernels over the given samples. No kernel entry is copied.
  SMKL_API KernelSet subset(const std::vector<Index>& samples) const;

  /// Kernel j multiplied by the positive number `factors[j]`.
  SMKL_API KernelSet scaled(const std::vector<double>& factors) const;

  SMKL_API Index n_kernels() const;
  SMKL_API Index n_samples() const;

 private:
  friend class detail::KernelView;
  explicit KernelSet(std::shared_ptr<const detail::KernelView> view);
  std::shared_ptr<const detail::KernelView> view_;
};

/// The factors 1 / (mean(diagonal) - mean(entries)) that give each kernel unit variance in its
/// feature space. A kernel with no positive variance gets 1.
SMKL_API std::vector<double> normalization(const KernelSet& kernels,
                                           const std::vector<double>& weights = {},
                                           const Runtime& runtime = {});

/// The same in a time that is linear in the samples. Beyond 12,000 of them, the mean entry of a
/// kernel of high rank is taken from 512 others for each, which is right to about four digits.
SMKL_API std::vector<double> estimated_normalization(const KernelSet& kernels,
                                                     const std::vector<double>& weights = {},
                                                     const Runtime& runtime = {});

/// The d-vector: v'K_j v for every kernel. Reads one triangle of the rows where v is not 0.
SMKL_API std::vector<double> quadratic_forms(const KernelSet& kernels, const std::vector<double>& v,
                                             const Runtime& runtime = {});

/// The same for bare matrices. Only the entries that it reads are checked, and symmetry is
/// spot-checked, since a full check would cost more than the result.
SMKL_API std::vector<double> quadratic_forms(const std::vector<MatrixView>& matrices,
                                             const std::vector<double>& v,
                                             const Runtime& runtime = {});

/// Writes the row-major (q, rows of x, n) stack between `x` and a set made from features.
SMKL_API void gram(const KernelSet& kernels, const Features& x, double* out,
                   const Runtime& runtime = {});

}  // namespace smkl
