#include "kernels/families.hpp"

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

using simd::Formula;
using simd::Overlap;
using simd::Shape;

constexpr double kNoSpread = 1e-300;

constexpr Quantity kDotProduct{
    Overlap::product, kDotOffset,
    [](double x, double z, double center, double factor) {
      return (x - center) * factor * ((z - center) * factor);
    },
    [](double mean, double deviation) { return square(deviation) + square(mean); }, true};

constexpr Quantity kSquaredDistance{
    Overlap::product, kSquaredNorm,
    [](double x, double z, double, double factor) { return square((x - z) * factor); },
    [](double, double deviation) { return square(deviation); }, true};

constexpr Quantity kAbsoluteDistance{
    Overlap::minimum, kAbsoluteNorm,
    [](double x, double z, double, double factor) { return std::abs(x - z) * factor; },
    [](double, double deviation) { return deviation; }, false};

constexpr Quantity kChiSquare{Overlap::harmonic, kAbsoluteNorm,
                              [](double x, double z, double, double factor) {
                                return x == z ? 0 : (x - z) * factor * ((x - z) / (x + z));
                              },
                              [](double mean, double deviation) {
                                return square(deviation) / (std::abs(mean) + deviation + kNoSpread);
                              },
                              true};

Formula decay(const Kernel& kernel) { return {Shape::decay, kernel.gamma, 0, 1}; }
Formula unchanged(const Kernel& /*kernel*/) { return {Shape::power, 1, 0, 1}; }
Definiteness semidefinite(const Kernel& /*kernel*/) { return Definiteness::semidefinite; }

constexpr FamilyRules kFamilies[] = {
    {Family::linear, "linear", kDotProduct,
     [](const Kernel& k) {
       return Formula{Shape::power, k.gamma, 0, 1};
     },
     semidefinite},
    {Family::polynomial, "polynomial", kDotProduct,
     [](const Kernel& k) {
       return Formula{Shape::power, k.gamma, k.coef0, k.degree};
     },
     [](const Kernel& k) {
       return k.coef0 < 0 ? Definiteness::unknown : Definiteness::semidefinite;
     }},
    {Family::sigmoid, "sigmoid", kDotProduct,
     [](const Kernel& k) {
       return Formula{Shape::tanh, k.gamma, k.coef0, 1};
     },
     [](const Kernel&) { return Definiteness::indefinite; }},
    {Family::rbf, "rbf", kSquaredDistance, decay, semidefinite},
    {Family::laplacian, "laplacian", kAbsoluteDistance, decay, semidefinite},
    {Family::chi2, "chi2", kChiSquare, decay, semidefinite, {.nonnegative = true}},
    {Family::tanimoto,
     "tanimoto",
     kAbsoluteDistance,
     [](const Kernel&) {
       return Formula{Shape::ratio, 0, 0, 1};
     },
     semidefinite,
     {.scaled = false, .nonnegative = true}},
    {Family::cosine,
     "cosine",
     kDotProduct,
     unchanged,
     semidefinite,
     {.scaled = false, .unit_rows = true}},
    {Family::spectrum, "spectrum", kDotProduct, unchanged, semidefinite, {.scaled = false}},
    // It is no map of a quantity, and has a source of its own.
    {Family::binned, "binned", kDotProduct, unchanged, semidefinite, {.scaled = false}},
};

}  // namespace

const FamilyRules& rules_of(Family family) {
  for (const FamilyRules& rules : kFamilies) {
    if (rules.family == family) return rules;
  }
  reject("there is no kernel family number ", static_cast<int>(family));
}

const FamilyRules& rules_of(std::string_view name) {
  for (const FamilyRules& rules : kFamilies) {
    if (rules.name == name) return rules;
  }
  reject("there is no kernel family '", name, "'");
}

double default_gamma(const FamilyRules& rules, Values means, Values deviations) {
  double typical = 0;
  for (Index f = 0; f < std::ssize(means); ++f)
    typical += rules.quantity.typical(means[f], deviations[f]);
  return typical > kNoSpread ? 1 / typical : 1;
}

}  // namespace smkl::detail
