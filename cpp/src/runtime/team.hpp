// Worker threads. A team lives for one call, so nothing is left running when the process forks.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "smkl/views.hpp"

namespace smkl::detail {

class Team {
 public:
  // `size` counts the calling thread, which takes part in the work.
  explicit Team(int size);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // Runs body(0) ... body(count - 1), and `poll` on the calling thread before each of its own
  // items. The first exception from either cancels the rest and is rethrown.
  void run(Index count, const std::function<void(Index)>& body, const std::function<void()>& poll);

 private:
  void serve();
  void take_items(const std::function<void()>* poll);

  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const std::function<void(Index)>* body_ = nullptr;  // Null while no round is open.
  std::exception_ptr failure_;
  Index count_ = 0;
  bool closing_ = false;
  std::atomic<Index> next_{0};
  std::atomic<Index> round_{0};
  std::atomic<int> busy_{0};
};

}  // namespace smkl::detail
