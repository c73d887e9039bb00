#include "runtime/context.hpp"

#include "runtime/checks.hpp"
#include "runtime/team.hpp"
#include "system/system.hpp"

namespace smkl::detail {
namespace {
// The work that repays each thread.
constexpr double kCyclesToStartThread = 5e5;
constexpr double kCyclesToCallThread = 1e4;
// Nested solvers can map twice the cache, and the rest of the process needs room too.
constexpr double kCacheShareOfMemory = 0.3;
// A thread maps a stack and a heap of its own, and all may take a quarter of what is left.
constexpr double kAddressSpacePerThread = 4 * 140e6;
}  // namespace

thread_local std::vector<Region>* recorded_regions = nullptr;

Context::Context(const Runtime& runtime)
    : interrupt_(runtime.interrupt),
      threads_(runtime.threads),
      memory_doubles_(memory_granted() / sizeof(double)),
      cache_doubles_(std::min(runtime.cache_mb * 1e6 / sizeof(double),
                              kCacheShareOfMemory * memory_doubles_)) {
  prepare_to_throw();
  require_at_least(runtime.threads, 0, "threads");
  require_positive(runtime.cache_mb, "cache_mb");
}

Context::Context(int threads, double memory_doubles)
    : threads_(threads), memory_doubles_(memory_doubles), cache_doubles_(0) {}

Context::~Context() = default;

void Context::poll() const {
  try {
    if (interrupt_ && interrupt_()) throw Interrupted();
  } catch (...) {
    interrupted_ = true;
    throw;
  }
}

void Context::parallel_for(Index count, double cycles, const std::function<void(Index)>& body) {
  const auto threads_for = [&](double cycles_each) {
    return static_cast<Index>(std::min(real(count), cycles / cycles_each));
  };
  if (recorded_regions != nullptr && threads_ != 1 && threads_for(kCyclesToCallThread) > 1) {
    Region& region =
        recorded_regions->emplace_back(Region{0, 0, real(threads_for(kCyclesToCallThread))});
    for (Index item = 0; item < count; ++item) {
      const Stopwatch watch;
      body(item);
      region.seconds += watch.seconds();
      region.longest_item = std::max(region.longest_item, watch.seconds());
    }
    return;
  }
  if (threads_for(kCyclesToStartThread) > 1) {
    if (threads_ == 0) threads_ = default_threads();
    if (!team_ && threads_ > 1) {
      threads_ = static_cast<int>(
          std::min<double>(threads_, 1 + address_space_left() / kAddressSpacePerThread));
      if (threads_ > 1) team_ = std::make_unique<Team>(threads_);
    }
    if (team_) team_->grow(threads_for(kCyclesToStartThread));
  }
  if (team_ && threads_for(kCyclesToCallThread) > 1) {
    team_->run(count, threads_for(kCyclesToCallThread), body, [this] { poll(); });
    return;
  }
  for (Index item = 0; item < count; ++item) {
    if (cycles >= kCyclesToStartThread) poll();
    body(item);
  }
}

void Context::follow(const Context& parent, std::thread::id caller) {
  cache_doubles_ = parent.cache_doubles_;
  clock_ = &parent;
  interrupt_ = [&parent, caller] {
    if (std::this_thread::get_id() == caller) parent.poll();
    return parent.interrupted_.load();
  };
}

void Context::parallel_jobs(Index count, double cycles,
                            const std::function<void(Index, Context&)>& body) {
  if (count == 1) return body(0, *this);
  const std::thread::id caller = std::this_thread::get_id();
  parallel_for(count, cycles, [&](Index item) {
    std::unique_ptr<Context> helper;
    std::unique_lock lock(helpers_mutex_);
    if (idle_helpers_.empty()) idle_helpers_.emplace_back(new Context(1, memory_doubles_));
    helper = std::move(idle_helpers_.back());
    idle_helpers_.pop_back();
    lock.unlock();
    helper->follow(*this, caller);
    body(item, *helper);
    lock.lock();
    idle_helpers_.push_back(std::move(helper));
  });
}

std::unique_ptr<Context> Context::branch() {
  std::unique_ptr<Context> own(new Context(1, memory_doubles_));
  own->follow(*this, std::this_thread::get_id());
  return own;
}

void Context::start_clock(double time_limit) {
  clock_ = this;
  watch_ = {};
  time_limit_ = time_limit;
}

double Context::seconds_left() const {
  if (clock_ != this) return clock_->seconds_left();
  if (time_limit_ == kInfinity) return kInfinity;
  return time_limit_ - watch_.seconds();
}

Buffer& Context::scratch(Index level) {
  while (std::ssize(scratch_) <= level) scratch_.emplace_back();
  return scratch_[level];
}

}  // namespace smkl::detail
