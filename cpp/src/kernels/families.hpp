// All that the core knows about a kernel family: a kernel is a map of one base quantity.
#pragma once

#include <string_view>

#include "runtime/arrays.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {

enum class Definiteness { semidefinite, unknown, indefinite };

// The number for each sample that turns an overlap into a base quantity.
enum SampleTerm { kDotOffset, kSquaredNorm, kAbsoluteNorm, kSampleTerms };

// A sum over the columns of two samples.
struct Quantity {
  bool is_distance() const { return sample_term != kDotOffset; }

  // The quick way, which can cancel.
  simd::Overlap overlap;
  SampleTerm sample_term;
  // One column's share by its definition, from the given values and their scaling.
  double (*share)(double x, double z, double center, double factor);
  // The typical share of a column with this mean and deviation. The default gamma is 1 / their sum.
  double (*typical)(double mean, double deviation);
  bool smooth;  // Whether maps of it have quickly falling eigenvalues.
};

// What happens to a kernel's columns before it sees them.
struct Reading {
  bool may_shift() const { return scaled && !nonnegative; }
  auto operator<=>(const Reading&) const = default;

  bool scaled = true;        // By the caller's column scaling.
  bool nonnegative = false;  // The domain. Such columns are never centred or shifted.
  bool unit_rows = false;
};

struct FamilyRules {
  Family family;
  std::string_view name;
  const Quantity& quantity;
  simd::Formula (*map)(const Kernel& kernel);
  Definiteness (*definiteness)(const Kernel& kernel);
  Reading reading = {};
};

const FamilyRules& rules_of(Family family);
const FamilyRules& rules_of(std::string_view name);

// Given the statistics of a kernel's columns, as it will see them.
double default_gamma(const FamilyRules& rules, Values means, Values deviations);

}  // namespace smkl::detail
