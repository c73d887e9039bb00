// The zip archive of a saved model. zlib does the inflating and the checksums.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "runtime/arrays.hpp"

namespace smkl::detail {

// Of a file, and of all that is inflated from it.
constexpr Index kMostArchiveBytes = Index{1} << 30;

// It trusts nothing in the bytes, which must outlive it.
class ArchiveReader {
 public:
  explicit ArchiveReader(std::string_view bytes);
  // What the members may add up to, however often each is read.
  Index limit() const { return limit_; }
  std::string read(const std::string& name, Index most_bytes = kMostArchiveBytes);

 private:
  std::string_view bytes_;
  std::map<std::string_view, Index> entries_;  // Where each member's directory entry starts.
  Index limit_;
  Index inflated_ = 0;
};

// It stores its members as they are.
class ArchiveWriter {
 public:
  void add(const std::string& name, const std::string& content);
  Index size() const { return count_; }
  std::string finish() const;

 private:
  std::string members_;
  std::string directory_;
  Index count_ = 0;
};

}  // namespace smkl::detail
