// Large scratch memory.
#pragma once

#include <memory>

#include "smkl/views.hpp"

namespace smkl::detail {

// Uninitialised on purpose: pages that are never written cost nothing, and on a NUMA machine each
// page lands on the node of the worker that first fills it.
class Buffer {
 public:
  // Room for `count` doubles, aligned to a cache line. Growing discards the contents.
  double* reserve(Index count);
  double* data() const { return data_.get(); }

 private:
  struct Free {
    void operator()(double* memory) const;
  };
  std::unique_ptr<double, Free> data_;
  Index capacity_ = 0;
};

constexpr const char* kOutOfMemory =
    "Out of memory. Lower cache_size (cache_mb in C++) or the number of threads, use fewer kernels "
    "or samples, or raise the process's memory limit.";

// Refuses, before anything is allocated, work that needs more doubles than the process may hold.
void require_memory(double count, const char* purpose, const char* way_out);

}  // namespace smkl::detail
