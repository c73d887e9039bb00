// Which CPUs the process may use, and where workers go.
#pragma once

#include <thread>
#include <vector>

namespace smkl::detail {

// The allowed CPUs other than the calling thread's. Empty where that cannot be known.
std::vector<int> spare_cpus();

// Keeps a worker on the spare CPUs, since a new thread may otherwise queue behind its creator.
// SMKL_PIN_THREADS=1 gives it the one at `rank` alone. The caller's affinity is never changed.
void place(std::thread& worker, std::size_t rank, const std::vector<int>& spare);

}  // namespace smkl::detail
