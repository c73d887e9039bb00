#include "runtime/plan.hpp"

#include <cstdlib>
#include <sstream>

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// From so many samples on, a kernel's factor no longer fits one core's cache, and a solve on rows
// takes minutes.
constexpr Index kLongData = 20'000;
constexpr Index kShortestToInterpolate = 5000;  // Fewer leave most cells short of samples.
constexpr Index kShortestForFiveColumns = 8000;

template <class Visit>
void each_choice(Plan& plan, const Visit& visit) {
  visit("factors", plan.factors);
  visit("joint_newton", plan.joint_newton);
  visit("stores_stack", plan.stores_stack);
  visit("smo_block", plan.smo_block);
  visit("ridge_landmarks", plan.ridge_landmarks);
  visit("stored_share", plan.stored_share);
  visit("parallel_tasks", plan.parallel_tasks);
  visit("parallel_row_nodes", plan.parallel_row_nodes);
  visit("parallel_factor_nodes", plan.parallel_factor_nodes);
  visit("most_rank", plan.most_rank);
  visit("most_columns", plan.most_columns);
  visit("pivot_rows", plan.pivot_rows);
  visit("interpolates", plan.interpolates);
  visit("streams_factors", plan.streams_factors);
  visit("working_set", plan.working_set);
  visit("refits_on_rows", plan.refits_on_rows);
  visit("exact_witness", plan.exact_witness);
  visit("condenses", plan.condenses);
  visit("subsample", plan.subsample);
  visit("subsample_rank", plan.subsample_rank);
  visit("root_first", plan.root_first);
  visit("beam", plan.beam);
  visit("tries", plan.tries);
}

}  // namespace

Plan plan_for_factors(Index n) {
  // Beyond this rank, working with the factor costs more than with the kernel.
  const Index ceiling = std::max<Index>(1024, std::lround(2.5 * std::sqrt(real(n))));
  return overridden({.most_rank = std::min(std::max<Index>(2 * n / 3, 16),
                                           std::clamp<Index>(n / 24, 160, ceiling)),
                     .most_columns = n < kShortestForFiveColumns ? 2 : 5,
                     .interpolates = n >= kShortestToInterpolate,
                     .streams_factors = n > kLongData,
                     .refits_on_rows = n <= kLongData});
}

Plan overridden(Plan plan) {
  const char* setting = std::getenv("SMKL_PLAN");
  if (setting == nullptr) return plan;
  std::istringstream words(setting);
  words.imbue(std::locale::classic());
  for (std::string name; std::getline(words >> std::ws, name, '=');) {
    bool is_read = false;
    each_choice(plan, [&](std::string_view own, auto& choice) {
      if (own == name) is_read = words >> choice && static_cast<double>(choice) >= 0;
    });
    require(is_read, "SMKL_PLAN takes the choices that verbose=2 prints, but cannot read '", name,
            "' in '", setting, "'");
  }
  require(plan.smo_block >= 4 && plan.working_set >= 2 && plan.beam >= 1 && plan.tries >= 1 &&
              plan.subsample > 0,
          "SMKL_PLAN sets a size too low in '", setting, "'");
  plan.smo_block = std::min(plan.smo_block, simd::kMaxBlock);
  return plan;
}

std::string describe(const Plan& plan) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  Plan copy = plan;
  each_choice(copy,
              [&](std::string_view name, auto choice) { text << ' ' << name << '=' << choice; });
  return text.str().substr(1);
}

}  // namespace smkl::detail
