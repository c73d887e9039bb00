// NumPy's format for one array.
#pragma once

#include <string>

#include "runtime/arrays.hpp"

namespace smkl::detail {

struct NpyArray {
  Indices shape;
  Vector numbers;                       // Row by row,
  std::vector<std::string> texts = {};  // or these, in UTF-8.
};

// Of at most two dimensions. `room` is the most doubles that it may take.
NpyArray parse_npy(std::string_view bytes, double room);
std::string to_npy(Values numbers, const Indices& shape);
std::string to_npy(IndexSpan numbers);

}  // namespace smkl::detail
