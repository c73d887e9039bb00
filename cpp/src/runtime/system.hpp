// What the system grants the process: CPUs and memory, and where workers go.
#pragma once

#include <string>
#include <thread>
#include <vector>

namespace smkl::detail {

// The allowed CPUs other than the calling thread's. Empty where that cannot be known.
std::vector<int> spare_cpus();

// Keeps a worker on the spare CPUs, since a new thread may otherwise queue behind its creator.
// SMKL_PIN_THREADS=1 gives it the one at `rank` alone. The caller's affinity is never changed.
void place(std::thread& worker, std::size_t rank, const std::vector<int>& spare);

// The tightest limits of a process's control groups and their parents. Infinite for none.
struct GroupLimits {
  double cpus;
  double bytes;
};

// `root` goes before /proc and /sys, so that tests can supply their own.
GroupLimits group_limits(const std::string& root = "");

// The bytes that the process may still map under `ulimit -v` and `-d`. Infinite without them.
double address_space_left();

// The bytes that the process can count on: the machine's, unless a limit is tighter.
double memory_granted();

}  // namespace smkl::detail
