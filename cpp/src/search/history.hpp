// The course of a search, in bounded memory: a long one keeps every other entry.
#pragma once

#include "relaxation/problem.hpp"

namespace smkl::detail {

class History {
 public:
  explicit History(const Problem& problem) : problem_(problem) {}

  const std::vector<Progress>& entries() const { return entries_; }

  // Tells the caller's listener, and keeps an entry if it is news.
  void report(Progress progress, bool is_news = true) {
    progress.lower_bound =
        problem_.is_truncated() ? -kInfinity : std::min(progress.lower_bound, progress.objective);
    if (is_news) add(progress);
    if (problem_.options.on_progress) problem_.options.on_progress(progress);
  }

 private:
  void add(const Progress& progress) {
    constexpr Index kLongest = 10'000;
    if (std::ssize(entries_) >= kLongest) {
      for (Index at = 0; at < kLongest / 2; ++at) entries_[at] = entries_[2 * at];
      entries_.resize(kLongest / 2);
      stride_ *= 2;
    }
    // The latest entry stands in until one is due that stays.
    if (count_++ % stride_ != 0) entries_.pop_back();
    entries_.push_back(progress);
  }

  const Problem& problem_;
  std::vector<Progress> entries_;
  Index count_ = 0;
  Index stride_ = 1;
};

}  // namespace smkl::detail
