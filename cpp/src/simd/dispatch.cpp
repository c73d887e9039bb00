// Chooses the instruction set, once for the process.
#include <cstdlib>
#include <string>
#include <vector>

#include "simd/ops.hpp"
#include "smkl/runtime.hpp"
#include "system/system.hpp"

namespace smkl::simd {

namespace baseline {
extern const Ops kOps;
}
namespace avx2 {
extern const Ops kOps;
}
namespace avx512 {
extern const Ops kOps;
}

namespace {

struct Target {
  std::string name;
  const Ops* ops;
};

std::vector<Target> supported_targets() {
  std::vector<Target> targets{{"baseline", &baseline::kOps}};
#ifdef SMKL_X86_TARGETS
  if (!detail::vector_support().avx2) return targets;
  targets.push_back({"avx2", &avx2::kOps});
#ifndef SMKL_EMULATE_AVX512
  if (!detail::vector_support().avx512) return targets;
#endif
  targets.push_back({"avx512", &avx512::kOps});
#endif
  return targets;
}

Target choose_target() {
  const char* setting = std::getenv("SMKL_SIMD");
  const std::string cap = setting != nullptr && *setting != '\0' ? setting : "avx512";
  if (cap != "baseline" && cap != "avx2" && cap != "avx512") {
    throw std::invalid_argument("SMKL_SIMD must be baseline, avx2 or avx512, not '" + cap + "'");
  }
  const std::vector<Target> targets = supported_targets();
  for (const Target& target : targets) {
    if (target.name == cap) return target;
  }
  return targets.back();
}

const Target& chosen_target() {
  static const Target target = choose_target();
  return target;
}

}  // namespace

const Ops& ops() { return *chosen_target().ops; }

}  // namespace smkl::simd

namespace smkl {

std::string instruction_set() { return simd::chosen_target().name; }

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names;
  for (const auto& target : simd::supported_targets()) names.push_back(target.name);
  return names;
}

}  // namespace smkl
