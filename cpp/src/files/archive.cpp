#include "files/archive.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <memory>
#include <utility>

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// The records and their offsets are those of PKWARE's APPNOTE, section 4.3.
constexpr std::string_view kMemberMark = "PK\3\4";
constexpr std::string_view kEntryMark = "PK\1\2";
constexpr std::string_view kEndMark = "PK\5\6";
constexpr Index kMemberHead = 30;
constexpr Index kEntryHead = 46;
// Any file may inflate to the first, and a larger one to so many times its size.
constexpr Index kAlwaysInflated = Index{1} << 27;
constexpr Index kMostInflation = 100;
constexpr Index kMostMembers = 1'000'000;

std::string_view piece_of(std::string_view bytes, Index at, Index size) {
  require(at + size <= std::ssize(bytes), "it is truncated");
  return bytes.substr(at, size);
}

Index number_at(std::string_view bytes, Index at, Index size) {
  Index number = 0;
  for (Index shift = 0; const char byte : piece_of(bytes, at, size))
    number += Index(static_cast<unsigned char>(byte)) << std::exchange(shift, shift + 8);
  return number;
}

std::string little_endian(std::initializer_list<std::pair<Index, Index>> numbers_and_sizes) {
  std::string bytes;
  for (const auto& [number, size] : numbers_and_sizes) {
    for (Index a = 0; a < size; ++a) bytes += char((number >> (8 * a)) & 255);
  }
  return bytes;
}

template <class Byte, class Text>
Byte* as_bytes(Text& text) {
  return reinterpret_cast<Byte*>(text.data());  // NOLINT: zlib takes unsigned bytes.
}

Index checksum_of(std::string_view content) {
  return Index(crc32_z(0, as_bytes<const Bytef>(content), content.size()));
}

// The output grows with what really comes out, whatever size is claimed.
std::string inflated(std::string_view packed, Index size) {
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  stream.next_in = as_bytes<const Bytef>(packed);
  stream.avail_in = uInt(packed.size());
  std::string content;
  int status = Z_OK;
  while (status == Z_OK && Index(stream.total_out) <= size) {
    content.resize(std::min(size + 1, 4 * (Index(stream.total_out) + std::ssize(packed)) + 1));
    stream.next_out = as_bytes<Bytef>(content) + stream.total_out;
    stream.avail_out = uInt(content.size() - stream.total_out);
    status = inflate(&stream, Z_NO_FLUSH);
  }
  require(status == Z_STREAM_END, "a member does not inflate to its stated size");
  content.resize(stream.total_out);
  return content;
}

}  // namespace

ArchiveReader::ArchiveReader(std::string_view bytes)
    : bytes_(bytes),
      limit_(std::clamp(kMostInflation * std::ssize(bytes), kAlwaysInflated, kMostArchiveBytes)) {
  const std::size_t end =
      bytes.rfind(kEndMark, bytes.size() - std::min<std::size_t>(bytes.size(), 22));
  require(end != std::string_view::npos, "it is no zip archive, or it is truncated");
  Index claimed = 0;
  Index count = 0;
  for (Index at = number_at(bytes, Index(end) + 16, 4); piece_of(bytes, at, 4) == kEntryMark;) {
    const Index name = number_at(bytes, at + 28, 2);
    require(entries_.emplace(piece_of(bytes, at + kEntryHead, name), at).second &&
                ++count <= kMostMembers,
            "it has too many members, or two of one name");
    claimed += number_at(bytes, at + 24, 4);
    at += kEntryHead + name + number_at(bytes, at + 30, 2) + number_at(bytes, at + 32, 2);
  }
  require(claimed <= limit_, "it inflates to more than the limit of ", limit_ >> 20, " MiB");
}

std::string ArchiveReader::read(const std::string& name, Index most_bytes) {
  const auto entry = entries_.find(name);
  require(entry != entries_.end(), "it has no member ", name);
  const auto field = [&](Index at, Index size) {
    return number_at(bytes_, entry->second + at, size);
  };
  const Index size = field(24, 4);
  const Index start = field(42, 4);
  // Members could overlap, so what is read counts as well as what comes out.
  inflated_ += std::max(size, field(20, 4));
  require(size <= most_bytes && inflated_ <= limit_, name, " inflates past the limit");
  require(piece_of(bytes_, start, 4) == kMemberMark &&
              (field(10, 2) == 0 || field(10, 2) == Z_DEFLATED),
          name, " is neither stored nor deflated");
  const Index head =
      kMemberHead + number_at(bytes_, start + 26, 2) + number_at(bytes_, start + 28, 2);
  const std::string_view packed = piece_of(bytes_, start + head, field(20, 4));
  std::string content = field(10, 2) == 0 ? std::string(packed) : inflated(packed, size);
  require(std::ssize(content) == size && checksum_of(content) == field(16, 4), name,
          " fails its checksum");
  return content;
}

void ArchiveWriter::add(const std::string& name, const std::string& content) {
  constexpr Index kVersion = 20;
  constexpr Index kFirstDay = 33;  // 1 January 1980.
  const Index size = std::ssize(content);
  require(std::ssize(members_) + size < kMostArchiveBytes && count_ < 0xFFFF,
          "the model is too large to save");
  const std::string shared = little_endian({{kVersion, 2},
                                            {0, 6},
                                            {kFirstDay, 2},
                                            {checksum_of(content), 4},
                                            {size, 4},
                                            {size, 4},
                                            {std::ssize(name), 2},
                                            {0, 2}});
  directory_ += std::string(kEntryMark) + little_endian({{kVersion, 2}}) + shared +
                little_endian({{0, 6}, {0, 4}, {std::ssize(members_), 4}}) + name;
  members_ += std::string(kMemberMark) + shared + name;
  members_ += content;
  ++count_;
}

std::string ArchiveWriter::finish() const {
  return members_ + directory_ + std::string(kEndMark) +
         little_endian({{0, 4},
                        {count_, 2},
                        {count_, 2},
                        {std::ssize(directory_), 4},
                        {std::ssize(members_), 4},
                        {0, 2}});
}

}  // namespace smkl::detail
