// Machines on kernels from features, laid out once for any number of predictions.
#pragma once

#include "kernels/view.hpp"
#include "smkl/svm.hpp"

namespace smkl::detail {

// Turns rows of kernel values against all support vectors into every machine's value.
class Readout {
 public:
  static constexpr Index kMostRows = 16;  // At a time. They share the reading of the coefficients.

  Readout(std::vector<Machine> machines, Index n_samples);
  Index size() const { return std::ssize(machines_); }
  const Indices& support() const { return support_; }
  void apply(std::span<double* const> rows, double* out) const;

 private:
  std::vector<Machine> machines_;
  Indices support_;
  std::vector<Indices> positions_;  // Empty for a machine that uses all of support_, in order.
};

// Safe to share among threads.
class PreparedMachines {
 public:
  PreparedMachines(const KernelSet& kernels, Values weights, std::vector<Machine> machines,
                   Context& context);
  Index size() const { return readout_.size(); }
  // Row-major (rows of x, machines).
  Vector operator()(const Features& x, Context& context) const;

 private:
  std::shared_ptr<const Source> source_;
  Readout readout_;
  std::vector<Term> terms_;
  mutable Columns columns_;  // Packed from the start, so a source only reads them.
};

}  // namespace smkl::detail
