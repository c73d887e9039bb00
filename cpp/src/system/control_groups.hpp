// The tightest limits of a process's control groups and their parents.
#pragma once

#include <string>

namespace smkl::detail {

struct GroupLimits {
  double cpus;  // Both are infinite for none.
  double bytes;
};

// `root` goes before /proc and /sys, so that tests can supply their own.
GroupLimits group_limits(const std::string& root = "");
const GroupLimits& own_group_limits();

// The positive number at a position in a file. "max", -1 and a missing file mean no limit.
double number_in(const std::string& path, int position = 0);

}  // namespace smkl::detail
