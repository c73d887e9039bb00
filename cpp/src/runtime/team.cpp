#include "runtime/team.hpp"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

#include "system/system.hpp"

namespace smkl::detail {
namespace {
// Rounds come in quick bursts, and waking a sleeper costs more than many of them.
constexpr std::chrono::microseconds kSpinTime{500};
}  // namespace

void Team::Worker::call() {
  {
    const std::lock_guard lock(mutex);
    ++calls;
  }
  wake.notify_one();
}

void Team::Worker::await_call(Index& seen) {
  const auto patience = std::chrono::steady_clock::now() + kSpinTime;
  while (calls == seen && std::chrono::steady_clock::now() < patience) std::this_thread::yield();
  if (calls == seen) {
    std::unique_lock lock(mutex);
    wake.wait(lock, [&] { return calls != seen; });
  }
  seen = calls;
}

Team::Team(Index limit) : limit_(limit), spare_cpus_(spare_cpus()) {
  if (std::ssize(spare_cpus_) < limit - 1) spare_cpus_.clear();
}

Team::~Team() {
  closing_ = true;
  for (Worker& worker : workers_) worker.call();
  for (Worker& worker : workers_) worker.thread.join();
}

void Team::grow(Index size) {
  while (std::ssize(workers_) + 1 < std::min(size, limit_)) {
    Worker& worker = workers_.emplace_back();
    try {
      worker.thread = std::thread([this, &worker] { serve(worker); });
      place(worker.thread, workers_.size() - 1, spare_cpus_);
    } catch (const std::system_error&) {
      // Results do not depend on the thread count, so a smaller team will do.
      workers_.pop_back();
      limit_ = std::ssize(workers_) + 1;
    }
  }
}

void Team::run(Index count, Index size, const std::function<void(Index)>& body,
               const std::function<void()>& poll) {
  body_ = &body;
  count_ = count;
  next_ = 0;
  round_open_ = true;
  for (Index w = 0; w < std::min(size - 1, std::ssize(workers_)); ++w) workers_[w].call();
  take_items(&poll);
  // A worker is counted as busy before it looks, so one that wakes late finds the round closed.
  round_open_ = false;
  for (bool polling = true; busy_ > 0; std::this_thread::yield()) {
    try {
      if (polling) poll();
    } catch (...) {
      polling = false;
      record_failure(true);
    }
  }
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::take_items(const std::function<void()>* poll) {
  try {
    for (Index item = next_++; item < count_; item = next_++) {
      if (poll != nullptr) (*poll)();
      (*body_)(item);
    }
  } catch (...) {
    record_failure(poll != nullptr);
  }
}

// The caller's exception wins, as those of the workers may only echo it.
void Team::record_failure(bool on_caller) {
  next_ = count_;
  const std::lock_guard lock(failure_mutex_);
  if (on_caller || !failure_) failure_ = std::current_exception();
}

void Team::serve(Worker& worker) {
  prepare_to_throw();
  for (Index seen = 0; !closing_;) {
    worker.await_call(seen);
    ++busy_;
    if (round_open_) take_items(nullptr);
    --busy_;
  }
}

}  // namespace smkl::detail
