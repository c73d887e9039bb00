// The resources of one call: threads, scratch memory, the interrupt and the deadline.
#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "runtime/arrays.hpp"
#include "runtime/buffer.hpp"
#include "smkl/runtime.hpp"

namespace smkl::detail {

class Team;

struct Stopwatch {
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
  }

  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
};

// One call of `parallel_for`, as it would be shared out among any number of threads.
struct Region {
  double seconds = 0;
  double longest_item = 0;
  double most_threads = 1;
};
// While this is set, the thread runs every region by itself, and lists it there.
extern thread_local std::vector<Region>* recorded_regions;

class Context {
 public:
  explicit Context(const Runtime& runtime);
  ~Context();
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  // Throws Interrupted when the caller asks for it.
  void poll() const;

  // Runs body(0) ... body(count - 1), on several threads if about `cycles` of work repay them.
  // Items must write to separate memory, and be cut without regard to the thread count.
  void parallel_for(Index count, double cycles, const std::function<void(Index)>& body);

  // The same, where each item gets a context of its own: one thread, this deadline and the same
  // cache size, so items must be small. An interrupt reaches them all. A lone item gets this one.
  void parallel_jobs(Index count, double cycles, const std::function<void(Index, Context&)>& body);

  // One for an item of `parallel_for` that keeps it. It has one thread and scratch space of its
  // own, and follows this context's clock, cache and interrupt.
  std::unique_ptr<Context> branch();

  // The results of body(begin, end) on consecutive parts of a pass over n samples.
  template <class Body>
  auto in_parts(Index n, double cycles_each, const Body& body) {
    constexpr Index kPart = 16'384;
    std::vector<decltype(body(n, n))> results(ceil_div(n, kPart));
    parallel_for(std::ssize(results), cycles_each * real(n), [&](Index part) {
      results[part] = body(part * kPart, std::min(n, (part + 1) * kPart));
    });
    return results;
  }

  // step(0), ..., step(n - 1), in such parts.
  template <class Step>
  void for_each(Index n, double cycles_each, const Step& step) {
    in_parts(n, cycles_each, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) step(i);
      return 0;
    });
  }

  // The parts' total, for sums along a line.
  template <class Body>
  simd::LineSums sum_in_parts(Index n, double cycles_each, const Body& body) {
    simd::LineSums total{};
    for (const simd::LineSums part : in_parts(n, cycles_each, body))
      total = {total.pull + part.pull, total.curvature + part.curvature};
    return total;
  }

  // term(0) + ... + term(n - 1)
  template <class Term>
  double sum_over(Index n, double cycles_each, const Term& term) {
    return sum(in_parts(n, cycles_each, [&](Index begin, Index end) {
      double total = 0;
      for (Index i = begin; i < end; ++i) total += term(i);
      return total;
    }));
  }

  // `where`, in such parts.
  template <class Test>
  Indices where_in_parts(Index n, const Test& test) {
    Indices all;
    for (const Indices& part : in_parts(n, 5, [&](Index begin, Index end) {
           Indices found = where(end - begin, [&](Index a) { return test(begin + a); });
           for (Index& i : found) i += begin;
           return found;
         }))
      all.insert(all.end(), part.begin(), part.end());
    return all;
  }

  void start_clock(double time_limit);
  double seconds_left() const;
  bool out_of_time() const { return seconds_left() <= 0; }

  double cache_doubles() const { return cache_doubles_; }
  // What the process could count on when the call began.
  double memory_doubles() const { return memory_doubles_; }
  void spend_cache(double doubles) { cache_doubles_ -= doubles; }

  // Scratch space that outlasts single solves, so that its pages are faulted in only once.
  Buffer& scratch(Index level);

 private:
  Context(int threads, double memory_doubles);
  // Takes the parent's cache size, clock and interrupt. Only the caller's thread may poll that.
  void follow(const Context& parent, std::thread::id caller);

  const Context* clock_ = this;
  std::function<bool()> interrupt_;
  int threads_;
  double memory_doubles_;
  double cache_doubles_;
  Stopwatch watch_;
  double time_limit_ = kInfinity;
  std::deque<Buffer> scratch_;
  std::vector<std::unique_ptr<Context>> idle_helpers_;
  std::mutex helpers_mutex_;
  mutable std::atomic<bool> interrupted_{false};
  std::unique_ptr<Team> team_;
};

}  // namespace smkl::detail
