// The limits of Linux's containers and batch systems. Elsewhere the files are absent.
#include "system/control_groups.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

#include "system/system.hpp"

namespace smkl::detail {
namespace {

void tighten(GroupLimits& limits, const std::string& folder) {
  const auto cpus = [](double quota, double period) {
    return period < kNoLimit ? std::ceil(quota / period) : kNoLimit;
  };
  limits.cpus = std::min(
      {limits.cpus, cpus(number_in(folder + "/cpu.max"), number_in(folder + "/cpu.max", 1)),
       cpus(number_in(folder + "/cpu.cfs_quota_us"), number_in(folder + "/cpu.cfs_period_us"))});
  limits.bytes = std::min({limits.bytes, number_in(folder + "/memory.max"),
                           number_in(folder + "/memory.limit_in_bytes")});
}

}  // namespace

double number_in(const std::string& path, int position) {
  std::ifstream file(path);
  double value = 0;
  for (int read = 0; read <= position; ++read) file >> value;
  return file && value > 0 ? value : kNoLimit;
}

// Each line is "id:controllers:path". Version 2 names no controllers, and version 1 has a tree for
// each list of them. A container sees its own group as the top, so the walk goes all the way up.
GroupLimits group_limits(const std::string& root) {
  GroupLimits limits{kNoLimit, kNoLimit};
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

const GroupLimits& own_group_limits() {
  static const GroupLimits limits = group_limits();
  return limits;
}

}  // namespace smkl::detail
