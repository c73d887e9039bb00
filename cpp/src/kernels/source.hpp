// The one interface through which solvers see kernels.
#pragma once

#include <memory>
#include <string>

#include "runtime/context.hpp"

namespace smkl::detail {

struct Term {
  Index kernel;
  double weight;
};

using Terms = std::span<const Term>;
using Outputs = std::span<double* const>;

enum class Part { whole, upper_triangle };

enum class Definiteness { semidefinite, unknown, indefinite };

struct Panel;

// A list of samples that is read as columns many times. A source may attach packed copies to it.
struct Columns {
  explicit Columns(Indices samples);
  Index size() const { return std::ssize(ids); }

  Indices ids;
  Index first = 0;  // The ids lie in [first, first + extent).
  Index extent = 0;
  bool contiguous = true;
  std::vector<std::shared_ptr<const Panel>> panels;
};

// "'name'", or the index for a kernel without a name.
std::string kernel_label(const std::string& name, Index kernel);

class Source {
 public:
  virtual ~Source() = default;

  Index n_kernels() const { return std::ssize(definiteness_); }
  Index n_samples() const { return n_samples_; }
  Definiteness definiteness(Index kernel) const { return definiteness_[kernel]; }
  Values diagonal(Index kernel) const {
    return {&diagonals_[kernel * n_samples_], size_t(n_samples_)};
  }

  // out[r][c] = sum over terms of weight K(rows[r], columns[c])
  virtual void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
                       Context& context) const = 0;

  // out[t][c] += weight_t sum_r coefficients[r] K_t(rows[r], columns[c])
  virtual void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                        Outputs out, Context& context) const = 0;

  // weight_t v'K_t v over the given samples, from one triangle.
  virtual Vector quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                 Context& context) const = 0;

  // A whole row in float64, if it lies ready in memory.
  virtual const double* stored_row(Index /*kernel*/, Index /*row*/) const { return nullptr; }

  // Roughly the cycles that one entry of one kernel costs.
  virtual double entry_cycles() const = 0;

 protected:
  Source(Index n_kernels, Index n_samples);

  Index n_samples_;
  Vector diagonals_;
  std::vector<Definiteness> definiteness_;
};

}  // namespace smkl::detail
