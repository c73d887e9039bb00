// The values in a saved model's JSON and arrays, checked as they are read.
#pragma once

#include <nlohmann/json.hpp>

#include "files/archive.hpp"
#include "files/npy.hpp"

namespace smkl::detail {

using Json = nlohmann::json;

class Document {
 public:
  explicit Document(std::string_view bytes);
  const Json& manifest() const { return manifest_; }

  // Counts memory that is about to be used, or as much work, against the file's limit.
  void spend(double doubles);

  // An array of any kind, a tuple or a list. Null is empty.
  NpyArray array(const Json& value);
  // These are finite, and for a size that is given also so many.
  Vector numbers(const Json& value, Index size = -1);
  // Whole, and from 0 to below `end`.
  Indices indices(const Json& value, Index end, Index size = -1);
  // Numbers as their text.
  std::vector<std::string> texts(const Json& value);

 private:
  ArchiveReader archive_;
  Json manifest_;
  double room_;
};

// Null for a key that is absent, as in the files of earlier releases.
const Json& field(const Json& record, const char* key);
// The one key of a tagged value, and its content.
std::pair<std::string, const Json&> untagged(const Json& value);
// The items of a plain list, or the [key, value] pairs of a dict. Null has none.
const Json::array_t& items_of(const Json& value);
double number_of(const Json& value);
Index index_of(double number, Index end);

}  // namespace smkl::detail
