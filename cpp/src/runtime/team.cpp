#include "runtime/team.hpp"

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <string_view>
#include <system_error>
#include <utility>

#include "smkl/runtime.hpp"

namespace smkl::detail {
namespace {

// Rounds come in quick bursts, and waking a sleeper costs more than many of them.
constexpr std::chrono::microseconds kSpinTime{500};

#ifdef __linux__
std::vector<int> allowed_cpus() {
  cpu_set_t mask;
  std::vector<int> cpus;
  if (sched_getaffinity(0, sizeof mask, &mask) != 0) return cpus;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &mask)) cpus.push_back(cpu);
  }
  return cpus;
}

// Workers stay off the caller's CPU, where a new thread may otherwise queue behind its creator.
// SMKL_PIN_THREADS=1 also gives each a CPU of its own. The caller's affinity is left alone.
void place(std::vector<std::thread>& workers) {
  std::vector<int> cpus = allowed_cpus();
  std::erase(cpus, sched_getcpu());
  if (cpus.size() < workers.size()) return;
  const char* setting = std::getenv("SMKL_PIN_THREADS");
  const bool pin = setting != nullptr && std::string_view(setting) == "1";
  for (std::size_t w = 0; w < workers.size(); ++w) {
    cpu_set_t mask;
    CPU_ZERO(&mask);
    for (const int cpu : cpus) {
      if (!pin || cpu == cpus[w]) CPU_SET(cpu, &mask);
    }
    pthread_setaffinity_np(workers[w].native_handle(), sizeof mask, &mask);
  }
}
#else
std::vector<int> allowed_cpus() { return std::vector<int>(std::thread::hardware_concurrency()); }
void place(std::vector<std::thread>& /*workers*/) {}
#endif

}  // namespace

Team::Team(int size) {
  workers_.reserve(size);
  try {
    for (int w = 1; w < size; ++w) workers_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) {
    // Results do not depend on the thread count, so a smaller team will do.
  }
  place(workers_);
}

Team::~Team() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    ++round_;
  }
  wake_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void Team::run(Index count, const std::function<void(Index)>& body,
               const std::function<void()>& poll) {
  {
    const std::lock_guard lock(mutex_);
    body_ = &body;
    count_ = count;
    next_ = 0;
    ++round_;
  }
  wake_.notify_all();
  take_items(&poll);
  for (;; std::this_thread::yield()) {
    if (busy_ > 0) continue;
    // Closing under the lock keeps out a worker that wakes late.
    const std::lock_guard lock(mutex_);
    if (busy_ > 0) continue;
    body_ = nullptr;
    break;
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
    next_ = count_;
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
  }
}

void Team::serve() {
  for (Index seen = 0;;) {
    const auto patience = std::chrono::steady_clock::now() + kSpinTime;
    while (round_ == seen && std::chrono::steady_clock::now() < patience) std::this_thread::yield();
    {
      std::unique_lock lock(mutex_);
      wake_.wait(lock, [&] { return round_ != seen; });
      if (closing_) return;
      seen = round_;
      if (body_ == nullptr) continue;
      ++busy_;
    }
    take_items(nullptr);
    --busy_;
  }
}

}  // namespace smkl::detail

int smkl::default_threads() {
  const int cpus = std::max(1, static_cast<int>(detail::allowed_cpus().size()));
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long asked = setting != nullptr ? std::strtol(setting, nullptr, 10) : 0;
  return asked > 0 ? static_cast<int>(std::min<long>(asked, cpus)) : cpus;
}
