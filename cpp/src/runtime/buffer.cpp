#include "runtime/buffer.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <new>

#include "runtime/arrays.hpp"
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
  if (!data_) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  // Faulting in small pages can cost more than computing the rows that fill them.
  if (alignment == kHugePage) madvise(data(), bytes, MADV_HUGEPAGE);
#endif
  capacity_ = count;
  return data();
}

void require_memory(double count, const char* purpose, const char* way_out) {
  static const double installed = real(sysconf(_SC_PHYS_PAGES)) * real(sysconf(_SC_PAGESIZE));
  const double needed = count * sizeof(double);
  if (needed <= 0.8 * installed) return;
  const auto gigabytes = [](double bytes) { return std::to_string(std::llround(bytes / 1e9)); };
  throw TooLarge(purpose + (" needs about " + gigabytes(needed)) +
                 " GB of memory, and this machine has " + gigabytes(installed) + " GB. " + way_out);
}

}  // namespace smkl::detail
