#include "runtime/cpus.hpp"

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <string_view>

#include "smkl/runtime.hpp"

namespace smkl::detail {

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

// A container may see every CPU of its host and be granted the time of only a few.
long cpus_in_quota() {
  std::ifstream limits("/sys/fs/cgroup/cpu.max");
  long quota = 0;
  long period = 0;
  return limits >> quota >> period && period > 0 ? (quota + period - 1) / period : 0;
}

}  // namespace
}  // namespace smkl::detail

int smkl::default_threads() {
#ifdef __linux__
  long cpus = std::ssize(detail::spare_cpus()) + 1;
#else
  long cpus = std::max(1U, std::thread::hardware_concurrency());
#endif
  static const long quota = detail::cpus_in_quota();
  const char* setting = std::getenv("OMP_NUM_THREADS");
  for (const long limit : {quota, setting != nullptr ? std::strtol(setting, nullptr, 10) : 0}) {
    if (limit > 0) cpus = std::min(cpus, limit);
  }
  return static_cast<int>(cpus);
}
