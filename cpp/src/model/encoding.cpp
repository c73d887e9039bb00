#include "model/encoding.hpp"

#include "kernels/features.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

// Another reader of the same file may make 2134 of "02134", and an empty cell of "NA".
std::string meaning_of(const std::string& label) {
  constexpr std::string_view kMarks[] = {"",     "?",    "-",   "--",  ".",    "na",  "n/a",
                                         "#n/a", "<na>", "nan", "nat", "null", "none"};
  std::string lower = label;
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  if (std::ranges::find(kMarks, lower) != std::end(kMarks)) return "";
  if (lower == "false" || lower == "true") return lower == "true" ? "1" : "0";
  if (lower.find_first_not_of("0123456789+-.e") != std::string::npos) return label;
  std::istringstream text(lower);
  text.imbue(std::locale::classic());
  double number = 0;
  return text >> number && text.eof() ? text_of(number) : label;
}

}  // namespace

std::string text_of(double number) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(17);
  text << number + 0.0;
  return text.str();
}

std::string label_of(const std::string& text) {
  constexpr const char* kBlanks = " \t\n\v\f\r";
  const std::size_t first = text.find_first_not_of(kBlanks);
  return first == std::string::npos
             ? ""
             : text.substr(first, text.find_last_not_of(kBlanks) + 1 - first);
}

void Levels::add_label(const std::string& label, Index slot) {
  slots.emplace(label, slot);
  slots_by_meaning.emplace(meaning_of(label), slot);
}

Index Levels::slot_of(const std::string& label) const {
  if (const auto known = slots.find(label); known != slots.end()) return known->second;
  const auto alike = slots_by_meaning.find(meaning_of(label));
  return alike != slots_by_meaning.end() ? alike->second : -1;
}

Indices Encoding::origins() const {
  Indices all;
  if (!only_binned) {
    all = range(std::ssize(sources));
    all.insert(all.end(), gappy.begin(), gappy.end());
    for (const auto& [column, own] : levels) all.insert(all.end(), own.width(), column);
  }
  all.insert(all.end(), binned.begin(), binned.end());
  return all;
}

double Encoding::level_in(Index column, double cell) const {
  const Levels& own = levels.at(column);
  if (std::isnan(cell)) return real(own.slot_of(""));
  require(cell >= -1 && cell < real(std::ssize(own.shares)) && cell == std::floor(cell), "column ",
          sources[column], " holds ", cell, ", which is not the number of one of its levels");
  return cell;
}

void Encoding::take_roots(double* out) const {
  for (const Index view : nonzeros(rooted)) {
    const std::span own(out + view_starts[view], out + view_starts[view + 1]);
    const double size = length_of(own);
    for (double& value : own)
      value = size > 0 ? std::copysign(std::sqrt(std::abs(value) / size), value) : 0;
  }
}

void Encoding::encode(const Features& x, Index row, double* out, char* lacks) const {
  const auto cell = [&](Index j) {
    const double value = is_used[j] != 0 ? entry_of(x, row, sources[j]) : 0;
    require(!std::isinf(value) && (!means.empty() || !std::isnan(value)), "column ", sources[j],
            " holds NaN or infinity in row ", row);
    return value;
  };
  for (Index view = 0; view < std::ssize(rooted); ++view) {
    lacks[view] = rooted.size() > 1 ? 1 : 0;
    for (Index j = view_starts[view]; j < view_starts[view + 1] && lacks[view] != 0; ++j)
      lacks[view] = std::isnan(cell(j)) ? 1 : 0;
  }
  if (!only_binned) {
    for (Index j = 0; j < std::ssize(sources); ++j) {
      const double value = cell(j);
      out[j] = std::isnan(value) ? means[j] : value;
    }
    take_roots(out);
    out += sources.size();
    for (const Index j : gappy) *out++ = std::isnan(cell(j)) ? 1 : 0;
    for (const auto& [j, own] : levels) {
      const double slot = level_in(j, cell(j));
      for (Index level = std::ssize(own.shares) - own.width(); level < std::ssize(own.shares);
           ++level)
        *out++ = slot < 0 ? own.shares[level] : double(slot == real(level));
    }
  }
  for (const Index j : binned) *out++ = levels.contains(j) ? level_in(j, cell(j)) : cell(j);
}

}  // namespace smkl::detail
