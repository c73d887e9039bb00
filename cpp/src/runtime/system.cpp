#include "runtime/system.hpp"

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <string_view>

#include "runtime/arrays.hpp"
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

// The positive number at a position in a file. "max", -1 and a missing file mean no limit.
double number_in(const std::string& path, int position = 0) {
  std::ifstream file(path);
  double value = 0;
  for (int read = 0; read <= position; ++read) file >> value;
  return file && value > 0 ? value : kInfinity;
}

void tighten(GroupLimits& limits, const std::string& folder) {
  const auto cpus = [](double quota, double period) {
    return period < kInfinity ? std::ceil(quota / period) : kInfinity;
  };
  limits.cpus = std::min(
      {limits.cpus, cpus(number_in(folder + "/cpu.max"), number_in(folder + "/cpu.max", 1)),
       cpus(number_in(folder + "/cpu.cfs_quota_us"), number_in(folder + "/cpu.cfs_period_us"))});
  limits.bytes = std::min({limits.bytes, number_in(folder + "/memory.max"),
                           number_in(folder + "/memory.limit_in_bytes")});
}

const GroupLimits& own_limits() {
  static const GroupLimits limits = group_limits();
  return limits;
}

// The positions of some sizes in /proc/self/statm.
enum class Usage { mapped = 0, resident = 1, data = 5 };

double bytes_in_use(Usage usage) {
  const double pages = number_in("/proc/self/statm", static_cast<int>(usage));
  return pages < kInfinity ? pages * real(sysconf(_SC_PAGESIZE)) : 0;
}

}  // namespace

// Each line is "id:controllers:path". Version 2 names no controllers, and version 1 has a tree for
// each list of them. A container sees its own group as the top, so the walk goes all the way up.
GroupLimits group_limits(const std::string& root) {
  GroupLimits limits{kInfinity, kInfinity};
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    std::string tree = root + "/sys/fs/cgroup/";
    tree += controllers;
    for (; path.find('/') != std::string::npos; path.erase(path.rfind('/')))
      tighten(limits, tree + path);
    tighten(limits, tree);
  }
  return limits;
}

double address_space_left() {
  double left = kInfinity;
  for (const auto& [resource, usage] :
       {std::pair(RLIMIT_AS, Usage::mapped), std::pair(RLIMIT_DATA, Usage::data)}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    left = std::min(left, static_cast<double>(limit.rlim_cur) - bytes_in_use(usage));
  }
  return std::max(left, 0.0);
}

double memory_granted() {
  static const double installed = real(sysconf(_SC_PHYS_PAGES)) * real(sysconf(_SC_PAGESIZE));
  const double group = own_limits().bytes;
  // Mapped files count as resident but can be evicted, so a tenth of a group's limit always stays.
  const double physical =
      group < installed ? std::max(group / 10, group - bytes_in_use(Usage::resident)) : installed;
  return std::min(physical, address_space_left());
}

}  // namespace smkl::detail

int smkl::default_threads() {
#ifdef __linux__
  long cpus = std::ssize(detail::spare_cpus()) + 1;
#else
  long cpus = std::max(1U, std::thread::hardware_concurrency());
#endif
  cpus = static_cast<long>(std::min(detail::real(cpus), detail::own_limits().cpus));
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long wanted = setting != nullptr ? std::strtol(setting, nullptr, 10) : 0;
  if (wanted > 0) cpus = std::min(cpus, wanted);
  return static_cast<int>(cpus);
}
