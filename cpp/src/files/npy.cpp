#include "files/npy.hpp"

#include <array>
#include <bit>
#include <charconv>

#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(Index) == 8);
constexpr std::string_view kNpyMark = "\x93NUMPY";

// What follows a key in the header, up to a character.
std::string_view header_value(std::string_view header, std::string_view key, char end) {
  const std::size_t at = header.find(key);
  require(at != std::string_view::npos, "an array's header lacks ", key);
  header.remove_prefix(at + key.size());
  return header.substr(0, header.find(end));
}

Indices whole_numbers_in(std::string_view text) {
  Indices numbers;
  for (std::size_t at = 0; (at = text.find_first_not_of(", ")) != std::string_view::npos;) {
    const auto [next, error] =
        std::from_chars(&text[at], text.data() + text.size(), numbers.emplace_back());
    require(error == std::errc() && numbers.back() >= 0 && numbers.size() <= 2,
            "an array's sizes are wrong");
    text.remove_prefix(next - text.data());
  }
  return numbers;
}

template <class T>
double number_from(std::string_view bytes) {
  std::array<char, sizeof(T)> own{};
  bytes.copy(own.data(), own.size());
  return static_cast<double>(std::bit_cast<T>(own));
}

using NumberReader = double (*)(std::string_view);
NumberReader reader_of(std::string_view type) {
  constexpr std::pair<std::string_view, NumberReader> kReaders[] = {
      {"f8", number_from<double>},        {"f4", number_from<float>},
      {"i8", number_from<std::int64_t>},  {"i4", number_from<std::int32_t>},
      {"i2", number_from<std::int16_t>},  {"i1", number_from<std::int8_t>},
      {"u8", number_from<std::uint64_t>}, {"u4", number_from<std::uint32_t>},
      {"u2", number_from<std::uint16_t>}, {"u1", number_from<std::uint8_t>},
      {"b1", number_from<std::uint8_t>}};
  for (const auto& [name, reader] : kReaders) {
    if (name == type) return reader;
  }
  reject("an array has a type that only Python reads");
}

// From code points of one byte or four, which end at the first 0.
std::string utf8_of(std::string_view cell, Index width) {
  std::string text;
  for (Index at = 0; at < std::ssize(cell); at += width) {
    const auto point = std::uint32_t(reader_of(width == 4 ? "u4" : "u1")(cell.substr(at)));
    if (point == 0) break;
    const unsigned more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    text += char((more == 0 ? 0 : 0xFF80U >> more) | (point >> (6 * more)));
    for (unsigned left = more; left-- > 0;) text += char(0x80U | ((point >> (6 * left)) & 63U));
  }
  return text;
}

std::string npy_of(const char* type, const Indices& shape, const void* data, std::size_t count) {
  std::string header = std::string("{'descr': '") + type + "', 'fortran_order': False, 'shape': (";
  for (const Index size : shape) header += std::to_string(size) + ",";
  header += ")}";
  header.resize(117, ' ');  // With the rest, a multiple of 64.
  std::string bytes = std::string(kNpyMark) + std::string{1, 0, 118, 0} + header + '\n';
  return count == 0 ? bytes : bytes.append(static_cast<const char*>(data), 8 * count);
}

}  // namespace

NpyArray parse_npy(std::string_view bytes, double room) {
  require(bytes.size() >= 12 && bytes.starts_with(kNpyMark), "an array is not in NumPy's format");
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const auto length = std::size_t(reader_of(start == 10 ? "u2" : "u4")(bytes.substr(8)));
  require(start + length <= bytes.size(), "an array is truncated");
  const std::string_view header = bytes.substr(start, length);
  const std::string_view data = bytes.substr(start + length);
  const std::string_view type = header_value(header, "'descr': '", '\'');
  require(type.size() >= 3 && type[0] != '>' && whole_numbers_in(type.substr(2)).size() == 1,
          "an array has a type that only Python reads");

  NpyArray array{whole_numbers_in(header_value(header, "'shape': (", ')')), {}};
  const Index rows = array.shape.empty() ? 1 : array.shape[0];
  const Index columns = array.shape.size() == 2 ? array.shape[1] : 1;
  const Index width = type[1] == 'U' ? 4 : 1;
  const double size = real(whole_numbers_in(type.substr(2))[0]) * real(width);
  const double count = real(rows) * real(columns);
  require(size > 0 && size < 1e9 && count * size == real(std::ssize(data)),
          "an array's header does not match its size");
  const bool is_text = type[1] == 'U' || type[1] == 'S';
  require(count * (is_text ? 8 : 1) <= room, "it needs more memory than the limit allows");
  const bool by_column = header_value(header, "'fortran_order': ", ',') == "True";
  const NumberReader read = is_text ? nullptr : reader_of(type.substr(1));
  array.numbers.reserve(is_text ? 0 : Index(count));
  for (Index at = 0; at < Index(count); ++at) {
    const Index place = by_column ? at % columns * rows + at / columns : at;
    const std::string_view cell = data.substr(place * Index(size), Index(size));
    is_text ? array.texts.push_back(utf8_of(cell, width)) : array.numbers.push_back(read(cell));
  }
  return array;
}

std::string to_npy(Values numbers, const Indices& shape) {
  return npy_of("<f8", shape, numbers.data(), numbers.size());
}

std::string to_npy(IndexSpan numbers) {
  return npy_of("<i8", {std::ssize(numbers)}, numbers.data(), numbers.size());
}

}  // namespace smkl::detail
