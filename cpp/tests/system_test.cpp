#include <filesystem>
#include <fstream>

#include "problem.hpp"
#include "system/control_groups.hpp"

namespace smkl::test {
namespace {

GroupLimits limits_under(const std::vector<std::pair<std::string, std::string>>& files) {
  const std::filesystem::path root = std::filesystem::path(testing::TempDir()) /
                                     ("smkl-" + std::to_string(std::random_device()()));
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content << "\n";
  }
  const GroupLimits limits = group_limits(root.string());
  std::filesystem::remove_all(root);
  return limits;
}

TEST(System, TheTightestOfNestedGroupsCounts) {
  const GroupLimits limits = limits_under({{"proc/self/cgroup", "0::/job/step"},
                                           {"sys/fs/cgroup/job/cpu.max", "250000 100000"},
                                           {"sys/fs/cgroup/job/memory.max", "max"},
                                           {"sys/fs/cgroup/job/step/cpu.max", "max 100000"},
                                           {"sys/fs/cgroup/job/step/memory.max", "4000"},
                                           {"sys/fs/cgroup/memory.max", "9000"}});
  EXPECT_EQ(limits.cpus, 3);
  EXPECT_EQ(limits.bytes, 4000);
}

TEST(System, VersionOneIsReadAlsoFromInsideAContainer) {
  const GroupLimits limits =
      limits_under({{"proc/self/cgroup", "4:cpu,cpuacct:/docker/a\n3:memory:/docker/a"},
                    {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000"},
                    {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "25000"},
                    {"sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_quota_us", "-1"},
                    {"sys/fs/cgroup/memory/memory.limit_in_bytes", "7000"}});
  EXPECT_EQ(limits.cpus, 2);
  EXPECT_EQ(limits.bytes, 7000);
  EXPECT_EQ(limits_under({}).bytes, kInfinity);
}

TEST(System, JointControllersAreFoundUnderAnyOfTheirNames) {
  for (const std::string tree : {"cpuacct,cpu", "cpu,cpuacct", "cpu"}) {
    const std::string folder = "sys/fs/cgroup/" + tree + "/job/";
    const GroupLimits limits = limits_under({{"proc/self/cgroup", "4:cpuacct,cpu:/job"},
                                             {folder + "cpu.cfs_quota_us", "300000"},
                                             {folder + "cpu.cfs_period_us", "100000"}});
    EXPECT_EQ(limits.cpus, 3) << tree;
  }
}

}  // namespace
}  // namespace smkl::test
