// The one interface through which solvers see kernels.
#pragma once

#include <memory>
#include <string>

#include "kernels/families.hpp"
#include "runtime/context.hpp"

namespace smkl::detail {

struct Term {
  Index kernel;
  double weight;
};

using Terms = std::span<const Term>;
using Outputs = std::span<double* const>;

enum class Part { whole, upper_triangle };

class BinnedKernel;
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

// What is known about a kernel before any entry is read.
struct KernelFacts {
  Definiteness definiteness = Definiteness::unknown;
  // Entry (a, b) is at most radii[a] radii[b] in size, and is off by at most `error` of that.
  double error = 0;
  Vector radii = {};     // Empty for all ones,
  Vector diagonal = {};  // and so is this.
  // A borrowed matrix that rounding has left lopsided stands for its symmetric part.
  bool lopsided = false;
  // The number of features behind a smooth kernel, which is low in rank if they are few, and the
  // most that its rank can be. Infinite where they are not known.
  double dimension = kInfinity;
  double rank = kInfinity;
  Index inputs = -1;  // Kernels that are known to read the same features share it.
};

// The samples of a kernel that is exp(-(rate (x - z))^2 / 2) in one number.
struct Line {
  Vector values;  // Empty for any other kernel.
  double rate = 0;
};

class Source {
 public:
  // The roundings that an output of `multiply_carefully` goes through.
  static constexpr Index kCarefulRoundings = 20;

  virtual ~Source() = default;

  Index n_kernels() const { return std::ssize(facts_); }
  Index n_samples() const { return std::ssize(ones_); }
  const KernelFacts& facts(Index kernel) const { return facts_[kernel]; }
  virtual Vector diagonal(Index kernel, IndexSpan samples) const {
    return gather(or_ones(facts_[kernel].diagonal), samples);
  }
  Values radii(Index kernel) const { return or_ones(facts_[kernel].radii); }

  // The radii of a combination on some samples, and the error that goes with them.
  Vector radii(Terms terms, IndexSpan samples) const;
  double error(Terms terms) const;

  // out[r][c] = sum over terms of weight K(rows[r], columns[c])
  virtual void combine(Terms terms, IndexSpan rows, Columns& columns, Outputs out, Part part,
                       Context& context) const = 0;

  // out[t][c] += weight_t sum_r coefficients[r] K_t(rows[r], columns[c])
  virtual void multiply(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                        Outputs out, Context& context) const = 0;

  // The same, with an error that does not grow with the number of rows.
  void multiply_carefully(Terms terms, IndexSpan rows, Values coefficients, Columns& columns,
                          Outputs out, Context& context) const;

  // weight_t v'K_t v over the given samples, from one triangle.
  virtual Vector quadratic_forms(Terms terms, IndexSpan samples, Values v,
                                 Context& context) const = 0;

  // A whole row in float64, if it lies ready in memory.
  virtual const double* stored_row(Index /*kernel*/, Index /*row*/) const { return nullptr; }

  // Roughly the cycles that one entry of one kernel costs: 1 for a stored one.
  virtual double entry_cycles() const = 0;

  // For each of the samples, the position of the first among them that the kernel cannot tell from
  // it. Sources that do not know count each as distinct.
  virtual Indices twins(Index /*kernel*/, IndexSpan samples) const {
    return range(std::ssize(samples));
  }

  // Null for a kernel of any other family.
  virtual const BinnedKernel* binned(Index /*kernel*/) const { return nullptr; }

  virtual Line line(Index /*kernel*/, IndexSpan /*samples*/) const { return {}; }

  // Writes the row-major (terms, columns, columns) stack.
  virtual void stack(Terms terms, Columns& columns, double* out, Context& context) const;

  // `combine` for rows [begin, end) of new features, and `stack` for all of them. Only kernels that
  // are made from features can do this; `check_new` says whether these can, on x.
  virtual void check_new(const Features& x) const;
  virtual void combine_new(Terms, const Features&, Index /*begin*/, Index /*end*/, Columns&,
                           Outputs, Context&) const {}
  virtual void stack_new(Terms, const Features&, Columns&, double* /*out*/, Context&) const {}

 protected:
  Source(Index n_kernels, Index n_samples);

  // `multiply` by the symmetric part. The plain one may read a lopsided matrix as it is.
  virtual void multiply_symmetric(Terms terms, IndexSpan rows, Values coefficients,
                                  Columns& columns, Outputs out, Context& context) const {
    multiply(terms, rows, coefficients, columns, out, context);
  }

  std::vector<KernelFacts> facts_;

 private:
  Values or_ones(const Vector& values) const { return values.empty() ? ones_ : values; }

  Vector ones_;
};

// Pointers to the rows of a row-major matrix.
std::vector<double*> rows_of(double* matrix, Index count, Index stride);

}  // namespace smkl::detail
