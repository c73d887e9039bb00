// Worker threads. A team lives for one call, so nothing is left running when the process forks.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "smkl/views.hpp"

namespace smkl::detail {

// A thread's first exception allocates its bookkeeping, and aborts if memory has run out by then.
inline void prepare_to_throw() {
  [[maybe_unused]] const volatile bool pending = bool(std::current_exception());
}

class Team {
 public:
  // `limit` counts the calling thread, which takes part in the work.
  explicit Team(Index limit);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // Starts workers until the team has `size` threads, or its limit.
  void grow(Index size);

  // Runs body(0) ... body(count - 1) on at most `size` threads, and `poll` on the calling thread
  // between its own items. An exception from either cancels the rest and is rethrown.
  void run(Index count, Index size, const std::function<void(Index)>& body,
           const std::function<void()>& poll);

 private:
  // Each is called on its own, so a small round on a large machine disturbs only a few.
  struct alignas(64) Worker {
    void call();
    void await_call(Index& seen);

    std::atomic<Index> calls{0};
    std::mutex mutex;
    std::condition_variable wake;
    std::thread thread;
  };

  void record_failure(bool on_caller);
  void serve(Worker& worker);
  void take_items(const std::function<void()>* poll);

  Index limit_;
  std::vector<int> spare_cpus_;
  std::deque<Worker> workers_;
  const std::function<void(Index)>* body_ = nullptr;
  Index count_ = 0;
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::atomic<Index> next_{0};
  std::atomic<int> busy_{0};
  std::atomic<bool> round_open_{false};
  std::atomic<bool> closing_{false};
};

}  // namespace smkl::detail
