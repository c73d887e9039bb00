#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <cstdlib>

#include "system/control_groups.hpp"
#include "system/system.hpp"

namespace smkl::detail {
namespace {
constexpr std::size_t kCacheLine = 64;
}  // namespace

#ifdef _WIN32
double address_space_left() { return kNoLimit; }

// A job object is how containers and batch systems limit a process there.
double memory_granted() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  double bytes =
      GlobalMemoryStatusEx(&status) != 0 ? static_cast<double>(status.ullTotalPhys) : kNoLimit;
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION job{};
  if (QueryInformationJobObject(nullptr, JobObjectExtendedLimitInformation, &job, sizeof job,
                                nullptr) == 0)
    return bytes;
  const DWORD limits = job.BasicLimitInformation.LimitFlags;
  if ((limits & JOB_OBJECT_LIMIT_PROCESS_MEMORY) != 0)
    bytes = std::min(bytes, static_cast<double>(job.ProcessMemoryLimit));
  if ((limits & JOB_OBJECT_LIMIT_JOB_MEMORY) != 0)
    bytes = std::min(bytes, static_cast<double>(job.JobMemoryLimit));
  return bytes;
}

void* allocate_aligned(std::size_t bytes) { return _aligned_malloc(bytes, kCacheLine); }
void free_aligned(void* memory) { _aligned_free(memory); }
#else
namespace {

double page_bytes() { return static_cast<double>(sysconf(_SC_PAGESIZE)); }

// The positions of some sizes in /proc/self/statm, which only Linux has.
enum class Usage { mapped = 0, resident = 1, data = 5 };

double bytes_in_use(Usage usage) {
  const double pages = number_in("/proc/self/statm", static_cast<int>(usage));
  return pages < kNoLimit ? pages * page_bytes() : 0;
}

}  // namespace

double address_space_left() {
  double left = kNoLimit;
  for (const auto& [resource, usage] :
       {std::pair(RLIMIT_AS, Usage::mapped), std::pair(RLIMIT_DATA, Usage::data)}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    left = std::min(left, static_cast<double>(limit.rlim_cur) - bytes_in_use(usage));
  }
  return std::max(left, 0.0);
}

double memory_granted() {
  static const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page_bytes();
  const double group = own_group_limits().bytes;
  // Mapped files count as resident but can be evicted, so a tenth of a group's limit always stays.
  const double physical =
      group < installed ? std::max(group / 10, group - bytes_in_use(Usage::resident)) : installed;
  return std::min(physical, address_space_left());
}

void* allocate_aligned(std::size_t bytes) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20U;
  const std::size_t alignment = bytes >= 2 * kHugePage ? kHugePage : kCacheLine;
  bytes = (bytes + alignment - 1) / alignment * alignment;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) return nullptr;
#ifdef MADV_HUGEPAGE
  // Faulting in small pages can cost more than computing the rows that fill them.
  if (alignment == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_aligned(void* memory) { std::free(memory); }
#endif

}  // namespace smkl::detail
