#include "files/document.hpp"

#include "model/encoding.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kMostJsonBytes = Index{64} << 20;
constexpr Index kMostJsonValues = 3'000'000;
constexpr Index kDeepestJson = 64;

// Before any of it is parsed, and so takes memory.
void check_json_size(std::string_view text) {
  Index depth = 0;
  Index values = 0;
  bool is_quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    at += is_quoted && c == '\\' ? 1 : 0;
    is_quoted = is_quoted != (c == '"');
    if (is_quoted) continue;
    depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    values += c == '[' || c == '{' || c == ',' ? 1 : 0;
    require(depth <= kDeepestJson && values <= kMostJsonValues,
            "its JSON is nested too deeply, or has too many values");
  }
}

}  // namespace

// A model may take four times the bytes that its file may inflate to.
Document::Document(std::string_view bytes) : archive_(bytes), room_(real(archive_.limit()) / 2) {
  const std::string text = archive_.read("model.json", kMostJsonBytes);
  check_json_size(text);
  manifest_ = Json::parse(text);
}

void Document::spend(double doubles) {
  require((room_ -= doubles) >= 0, "it needs more memory than the limit of ",
          archive_.limit() >> 18, " MiB");
}

NpyArray Document::array(const Json& value) {
  NpyArray found;
  if (value.contains("array")) {
    found = parse_npy(archive_.read(value.at("array").get<std::string>()), room_);
  } else {
    require(!value.contains("object_table"),
            "it holds samples that are text or objects, which need Python");
    for (const Json& item : items_of(value))
      item.is_string() ? found.texts.push_back(item.get<std::string>())
                       : found.numbers.push_back(number_of(item));
    require(found.texts.empty() || found.numbers.empty(), "a list mixes text and numbers");
    found.shape = {std::ssize(items_of(value))};
  }
  spend(real(std::ssize(found.numbers) + 8 * std::ssize(found.texts)));
  return found;
}

Vector Document::numbers(const Json& value, Index size) {
  Vector found = array(value).numbers;
  require_finite(found, size < 0 ? std::ssize(found) : size, "an array");
  return found;
}

Indices Document::indices(const Json& value, Index end, Index size) {
  Indices found;
  for (const double number : numbers(value, size)) found.push_back(index_of(number, end));
  return found;
}

std::vector<std::string> Document::texts(const Json& value) {
  NpyArray found = array(value);
  spend(8 * real(std::ssize(found.numbers)));
  for (const double number : found.numbers) found.texts.push_back(text_of(number));
  return std::move(found.texts);
}

const Json& field(const Json& record, const char* key) {
  static const Json nothing;
  return record.contains(key) ? record.at(key) : nothing;
}

std::pair<std::string, const Json&> untagged(const Json& value) {
  require(value.is_object() && value.size() == 1, "a record is missing or has no single tag");
  return {value.begin().key(), value.begin().value()};
}

const Json::array_t& items_of(const Json& value) {
  static const Json::array_t none;
  if (value.is_null()) return none;
  return (value.is_object() ? untagged(value).second : value).get_ref<const Json::array_t&>();
}

double number_of(const Json& value) {
  if (value.is_boolean()) return value.get<bool>() ? 1 : 0;
  if (!value.is_object()) return value.get<double>();
  const auto& name = value.at("float").get_ref<const std::string&>();
  return name == "inf" ? kInfinity : name == "-inf" ? -kInfinity : std::nan("");
}

Index index_of(double number, Index end) {
  require(number >= 0 && number < real(end) && number == std::floor(number), "the index or size ",
          number, " lies outside 0 to ", end - 1);
  return Index(number);
}

}  // namespace smkl::detail
