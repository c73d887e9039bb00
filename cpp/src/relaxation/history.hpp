// The course of a search, in bounded memory: a long one keeps every other entry.
#pragma once

#include "smkl/mkl.hpp"

namespace smkl::detail {

class History {
 public:
  const std::vector<Progress>& entries() const { return entries_; }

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

 private:
  std::vector<Progress> entries_;
  Index count_ = 0;
  Index stride_ = 1;
};

}  // namespace smkl::detail
