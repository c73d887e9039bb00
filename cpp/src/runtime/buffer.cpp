#include "runtime/buffer.hpp"

#include <sys/mman.h>

#include <new>

#include "runtime/arrays.hpp"
#include "runtime/system.hpp"
#include "smkl/runtime.hpp"

namespace smkl::detail {

double* Buffer::reserve(Index count) {
  if (count <= capacity_) return data();
  constexpr Index kHugePage = Index{2} << 20;
  const Index needed = count * Index{sizeof(double)};
  const Index alignment = needed >= 2 * kHugePage ? kHugePage : 64;
  const Index bytes = round_up(needed, alignment);
  data_.reset();
  capacity_ = 0;
  data_.reset(static_cast<double*>(std::aligned_alloc(alignment, bytes)));
  if (!data_) throw TooLarge(kOutOfMemory);
#ifdef MADV_HUGEPAGE
  // Faulting in small pages can cost more than computing the rows that fill them.
  if (alignment == kHugePage) madvise(data(), bytes, MADV_HUGEPAGE);
#endif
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
