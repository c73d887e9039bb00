#include <gtest/gtest.h>

#include <cstdlib>

#include "smkl/runtime.hpp"

int main(int argc, char** argv) {
  const char* wanted = std::getenv("SMKL_SIMD");
  if (wanted != nullptr && wanted != smkl::instruction_set()) {
    std::cout << "Skipped: this CPU cannot run " << wanted << '\n';
    return 77;
  }
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
