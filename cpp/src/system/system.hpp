// All that differs between systems: CPUs, memory and files, and where workers go.
#pragma once

#include <filesystem>
#include <limits>
#include <thread>
#include <vector>

namespace smkl::detail {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();

// What both the processor and the system support.
struct VectorSupport {
  bool avx2 = false;    // With FMA.
  bool avx512 = false;  // F and DQ.
};

VectorSupport vector_support();

// The allowed CPUs other than the calling thread's. Empty where that cannot be known.
std::vector<int> spare_cpus();

// Keeps a worker on the spare CPUs, since a new thread may otherwise queue behind its creator.
// SMKL_PIN_THREADS=1 gives it the one at `rank` alone. The caller's affinity is never changed.
void place(std::thread& worker, std::size_t rank, const std::vector<int>& spare);

// The bytes that the process may still map under `ulimit -v` and `-d`. Infinite without them.
double address_space_left();

// The bytes that the process can count on: the machine's, unless a limit is tighter.
double memory_granted();

// Creates a file and syncs it. Only its owner may read a private one. False on failure, with errno.
bool write_new_file(const std::filesystem::path& path, std::string_view bytes, bool is_private);

// Uninitialised, aligned to a cache line, and in huge pages where those help. Null on failure.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory);

}  // namespace smkl::detail
