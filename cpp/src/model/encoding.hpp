// From a table's cells to the numbers that kernels read, as docs/saved-models.md describes.
#pragma once

#include <map>
#include <string>

#include "runtime/arrays.hpp"
#include "smkl/views.hpp"

namespace smkl::detail {

struct Levels {
  // Of two levels, only the second has an indicator.
  Index width() const { return std::ssize(shares) - (shares.size() == 2 ? 1 : 0); }
  void add_label(const std::string& label, Index slot);
  // -1 for a label that the fit never saw.
  Index slot_of(const std::string& label) const;

  Vector shares;
  std::map<std::string, Index> slots = {};
  std::map<std::string, Index> slots_by_meaning = {};
};

std::string text_of(double number);
// Without the blanks around it.
std::string label_of(const std::string& text);

// Columns count within the arranged table, in which an Auto model has one view after the other.
struct Encoding {
  // The column behind each encoded one.
  Indices origins() const;
  // Writes a row of x as so many numbers, and for each view whether the row lacks it.
  void encode(const Features& x, Index row, double* out, char* lacks) const;

  Indices sources;  // The column of x behind each.
  Indices view_starts = {};
  Vector rooted = {};
  Vector means = {};  // Empty if empty cells are refused.
  Indices gappy = {};
  std::map<Index, Levels> levels = {};
  Indices binned = {};
  bool only_binned = false;
  std::vector<char> is_used = {};

 private:
  double level_in(Index column, double cell) const;
  void take_roots(double* out) const;
};

}  // namespace smkl::detail
