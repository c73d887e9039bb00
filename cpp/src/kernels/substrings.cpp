// The features of the spectrum kernel (Leslie, Eskin and Noble).
#include <utility>

#include "runtime/buffer.hpp"
#include "runtime/checks.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {
namespace {

constexpr std::uint64_t kHashBase = 0x9E3779B97F4A7C15ULL;

// Numbers the distinct substrings. Hashes only find the place: the letters are always compared.
template <class Letter>
class Vocabulary {
 public:
  explicit Vocabulary(Index length) : length_(length), slots_(1024, -1) {}

  Index size() const { return std::ssize(words_); }

  std::int32_t number_of(const Letter* start, std::uint64_t hash) {
    std::int32_t& slot = slot_of(start, hash);
    if (slot >= 0) return slot;
    const std::int32_t number = slot = static_cast<std::int32_t>(size());
    words_.emplace_back(start, hash);
    if (2 * words_.size() < slots_.size()) return number;
    slots_.assign(4 * slots_.size(), -1);
    for (std::int32_t w = 0; w < size(); ++w) slot_of(words_[w].first, words_[w].second) = w;
    return number;
  }

 private:
  std::int32_t& slot_of(const Letter* start, std::uint64_t hash) {
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t at = ((hash ^ (hash >> 29U)) * kHashBase >> 20U) & mask;;
         at = (at + 1) & mask) {
      const std::int32_t w = slots_[at];
      if (w < 0 ||
          (words_[w].second == hash && std::equal(start, start + length_, words_[w].first)))
        return slots_[at];
    }
  }

  Index length_;
  std::vector<std::int32_t> slots_;
  std::vector<std::pair<const Letter*, std::uint64_t>> words_;
};

template <class Letter>
SparseMatrix count_substrings(const std::vector<std::basic_string<Letter>>& strings, Index length) {
  require_at_least(length, 1, "length");
  Index letters = 0;
  for (const auto& text : strings) letters += std::ssize(text);
  require(letters < std::numeric_limits<std::int32_t>::max(), "the strings have ", letters,
          " letters in all, but at most 2^31 - 2 are allowed");
  require_memory(8 * real(letters), "Counting these substrings", "Use fewer or shorter strings.");
  std::uint64_t leaving = 1;
  for (Index i = 0; i < std::min(length, letters); ++i) leaving *= kHashBase;
  Vocabulary<Letter> vocabulary(length);
  SparseMatrix counts{{}, {}, {0}};
  std::vector<std::int32_t> tally;
  for (const auto& text : strings) {
    std::uint64_t hash = 0;
    for (Index end = 1; end <= std::ssize(text); ++end) {
      hash = hash * kHashBase + std::uint64_t(text[end - 1]);
      if (end > length) hash -= leaving * std::uint64_t(text[end - 1 - length]);
      if (end < length) continue;
      const std::int32_t word = vocabulary.number_of(text.data() + end - length, hash);
      tally.resize(vocabulary.size());
      if (tally[word]++ == 0) counts.columns.push_back(word);
    }
    const auto row = std::span(counts.columns).subspan(counts.row_starts.back());
    std::sort(row.begin(), row.end());
    for (const std::int32_t word : row) counts.values.push_back(std::exchange(tally[word], 0));
    counts.row_starts.push_back(std::ssize(counts.values));
  }
  counts.cols = std::max<Index>(vocabulary.size(), 1);
  return counts;
}

}  // namespace
}  // namespace smkl::detail

smkl::SparseMatrix smkl::substring_counts(const std::vector<std::string>& strings, Index length) {
  return detail::count_substrings(strings, length);
}

smkl::SparseMatrix smkl::substring_counts(const std::vector<std::u32string>& strings,
                                          Index length) {
  return detail::count_substrings(strings, length);
}
