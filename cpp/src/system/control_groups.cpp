// The limits of Linux's containers and batch systems. Elsewhere the files are absent.
#include "system/control_groups.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <vector>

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

// The tree of "cpuacct,cpu" may be called "cpu,cpuacct", or be reached only by a link for each.
std::vector<std::string> tree_names(const std::string& controllers) {
  const std::size_t comma = controllers.find(',');
  if (comma == std::string::npos) return {controllers};
  const std::string first = controllers.substr(0, comma);
  const std::string rest = controllers.substr(comma + 1);
  std::vector<std::string> names = tree_names(rest);
  names.insert(names.end(), {controllers, first, rest + "," + first});
  return names;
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
  const std::string trees = root + "/sys/fs/cgroup/";
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    for (const std::string& name : tree_names(controllers)) {
      std::string folder = trees + name;
      const std::size_t top = folder.size();
      for (folder += path; folder.find('/', top) != std::string::npos;
           folder.erase(folder.rfind('/')))
        tighten(limits, folder);
      tighten(limits, folder);
    }
  }
  return limits;
}

const GroupLimits& own_group_limits() {
  static const GroupLimits limits = group_limits();
  return limits;
}

}  // namespace smkl::detail
