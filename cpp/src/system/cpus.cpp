#ifdef _WIN32
#include <windows.h>
#elif defined(__linux__)
#include <pthread.h>
#include <sched.h>
#endif
#ifdef __x86_64__
#include <cpuid.h>
#endif

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <string_view>

#include "smkl/runtime.hpp"
#include "system/control_groups.hpp"
#include "system/system.hpp"

namespace smkl::detail {

VectorSupport vector_support() {
#ifdef __x86_64__
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  const auto has = [](unsigned flags, unsigned wanted) { return (flags & wanted) == wanted; };
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return {};
  unsigned saved = 0;  // The registers that the system keeps across a switch of threads.
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return {};
  return {has(saved, 0x06) && has(b, bit_AVX2),
          has(saved, 0xE6) && has(b, bit_AVX2 | bit_AVX512F | bit_AVX512DQ)};
#else
  return {};
#endif
}

#ifdef __linux__
std::vector<int> spare_cpus() {
  cpu_set_t mask;
  std::vector<int> cpus;
  if (sched_getaffinity(0, sizeof mask, &mask) != 0) return cpus;
  const int own = sched_getcpu();
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (cpu != own && CPU_ISSET(cpu, &mask)) cpus.push_back(cpu);
  }
  return cpus;
}

void place(std::thread& worker, std::size_t rank, const std::vector<int>& spare) {
  if (spare.empty()) return;
  const char* setting = std::getenv("SMKL_PIN_THREADS");
  const bool pin = setting != nullptr && std::string_view(setting) == "1";
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (const int cpu : spare) {
    if (!pin || cpu == spare[rank]) CPU_SET(cpu, &mask);
  }
  pthread_setaffinity_np(worker.native_handle(), sizeof mask, &mask);
}
#else
std::vector<int> spare_cpus() { return {}; }
void place(std::thread& /*worker*/, std::size_t /*rank*/, const std::vector<int>& /*spare*/) {}
#endif

namespace {

int allowed_cpus() {
#ifdef __linux__
  if (cpu_set_t mask; sched_getaffinity(0, sizeof mask, &mask) == 0) return CPU_COUNT(&mask);
#elif defined(_WIN32)
  DWORD_PTR own = 0;
  DWORD_PTR all = 0;
  if (GetProcessAffinityMask(GetCurrentProcess(), &own, &all) != 0 && own != all && own != 0)
    return std::popcount(own);
#endif
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

}  // namespace
}  // namespace smkl::detail

int smkl::default_threads() {
  const double cpus = std::min<double>(detail::allowed_cpus(), detail::own_group_limits().cpus);
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const auto wanted =
      static_cast<double>(setting != nullptr ? std::strtol(setting, nullptr, 10) : 0);
  return static_cast<int>(wanted > 0 ? std::min(cpus, wanted) : cpus);
}
