#include "runtime/buffer.hpp"

#include <new>

#include "runtime/arrays.hpp"
#include "smkl/runtime.hpp"
#include "system/system.hpp"

namespace smkl::detail {

void Buffer::Free::operator()(double* memory) const { free_aligned(memory); }

double* Buffer::reserve(Index count) {
  if (count <= capacity_) return data();
  data_.reset();
  capacity_ = 0;
  data_.reset(static_cast<double*>(allocate_aligned(count * sizeof(double))));
  if (!data_) throw TooLarge(kOutOfMemory);
  capacity_ = count;
  return data();
}

void require_memory(double count, const char* purpose, const char* way_out) {
  const double needed = count * sizeof(double);
  constexpr double kNeverRefused = 1e6;  // Asking the system would cost more than the work.
  if (needed <= kNeverRefused || needed <= 0.8 * memory_granted()) return;
  const auto amount = [](double bytes) {
    return bytes < 1e10 ? std::to_string(std::llround(bytes / 1e6)) + " MB"
                        : std::to_string(std::llround(bytes / 1e9)) + " GB";
  };
  throw TooLarge(purpose + (" needs about " + amount(needed)) +
                 " of memory, and this process has " + amount(memory_granted()) + ". " + way_out);
}

}  // namespace smkl::detail
