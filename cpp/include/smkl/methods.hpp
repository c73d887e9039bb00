// Other kernel-learning classifiers and the standard baselines. Given several tasks, each method
// learns one set of kernel weights for all of them.
#pragma once

#include "smkl/mkl.hpp"

namespace smkl {

struct BaselineOptions {
  double C = 1;
  double tol = 1e-4;  ///< Relative accuracy of the final SVM, whose value is the objective.
};

/// The SVM on the mean kernel.
SMKL_API MklResult fit_average(const KernelSet& kernels, const std::vector<Task>& tasks,
                               const BaselineOptions& options = {}, const Runtime& runtime = {});

/// EasyMKL (Aiolli and Donini). With K the sum of the kernels, gamma minimises
/// (1 - lambda) gamma'YKY gamma + lambda |gamma|^2 while summing to 1 over each class. The weights
/// are proportional to gamma'YK_jY gamma. Needs 0 < lambda <= 1.
SMKL_API MklResult fit_easy_mkl(const KernelSet& kernels, const std::vector<Task>& tasks,
                                double lambda, const BaselineOptions& options = {},
                                const Runtime& runtime = {});

/// The nonnegative combination with the highest centred alignment to the targets (Cortes, Mohri and
/// Rostamizadeh).
SMKL_API MklResult fit_alignment(const KernelSet& kernels, const std::vector<Task>& tasks,
                                 const BaselineOptions& options = {}, const Runtime& runtime = {});

struct LpOptions {
  double C = 1;
  double p = 2;  ///< From 1 to infinity.
  double tol = 1e-4;
  Index max_iter = 1000;
  std::function<void(const Progress&)> on_progress = {};
};

/// Minimises the SVM value over nonnegative weights of p-norm 1 (Kloft et al.).
SMKL_API MklResult fit_lp_norm(const KernelSet& kernels, const std::vector<Task>& tasks,
                               const LpOptions& options = {}, const Runtime& runtime = {});

struct SupportKernelOptions {
  double C = 1;
  std::vector<double> kernel_costs = {};  ///< The paper's d_j. Empty means 1.
  double tol = 1e-4;
  Index max_iter = 1'000'000;  ///< Cap on SMO steps.
  bool prune = true;           ///< Drop kernels for as long as the gap stays within tol.
  std::function<void(const Progress&)> on_progress = {};
};

/// The support kernel machine of Bach, Lanckriet and Jordan, by SMO on the smoothed dual. The
/// weights satisfy sum_j d_j^2 weights[j] = 1.
SMKL_API MklResult fit_support_kernel_machine(const KernelSet& kernels,
                                              const std::vector<Task>& tasks,
                                              const SupportKernelOptions& options = {},
                                              const Runtime& runtime = {});

struct ZeroOneOptions {
  double C = 1;
  double rho1 = 1;
  double rho2 = 1;
  double tol = 1e-3;  ///< The relative accuracy of the last solve; the ADMM's change of iterates.
  Index max_iter = 1000;
  std::function<void(const Progress&)> on_progress = {};
  bool admm = false;  ///< The paper's method, which factorises a full matrix in each iteration.
};

/// Largest violations of the stationarity conditions.
struct Residuals {
  double margins = 0;      ///< u + Y(Kw + b) = 1
  double multipliers = 0;  ///< w + Y lambda = 0
  double balance = 0;      ///< y . lambda = 0
  double weights = 0;      ///< max_j w'K_j w = w'K(d)w, relative to the left side
};

struct ZeroOneResult {
  MklResult model;
  Residuals residuals;
  std::vector<std::vector<Index>> given_up;  ///< For each task, the samples that pay the loss.
};

/// Zhu and Shi's MKL with the 0/1 loss, by a series of ever steeper ramp losses, or by a repaired
/// ADMM. It finds local minima.
SMKL_API ZeroOneResult fit_zero_one(const KernelSet& kernels, const std::vector<Task>& tasks,
                                    const ZeroOneOptions& options = {},
                                    const Runtime& runtime = {});

struct GeometricOptions {
  double C = 0;          ///< Acts on unit-trace kernels. 0 means the number of samples.
  double epsilon = 0.2;  ///< Sets the number of steps, 18 ln(n) / epsilon^2.
  bool sharpened = true;
  std::function<void(const Progress&)> on_progress = {};
};

/// The multiplicative weights method of Moeller et al., in O(qn) memory. The objective and the
/// lower bound enclose min over alpha of max_j alpha'(Y K_j Y / trace(K_j) + I / C) alpha.
SMKL_API MklResult fit_geometric(const KernelSet& kernels, const std::vector<Task>& tasks,
                                 const GeometricOptions& options = {}, const Runtime& runtime = {});

}  // namespace smkl
