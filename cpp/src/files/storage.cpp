// Loading and saving, in C++ and in C. A program that does neither does not need zlib.
#include <filesystem>
#include <fstream>
#include <random>

#include "c/boundary.hpp"
#include "files/archive.hpp"
#include "files/format.hpp"
#include "system/system.hpp"

namespace smkl {
namespace {

using namespace detail;
namespace fs = std::filesystem;

fs::path path_of(const std::string& utf8) { return std::u8string(utf8.begin(), utf8.end()); }

std::string contents_of(const fs::path& path) {
  std::error_code error;
  require(fs::is_regular_file(path, error), "it does not exist, or is not a regular file");
  const std::uintmax_t size = fs::file_size(path, error);
  require(size <= kMostArchiveBytes, "it is larger than the limit of ", kMostArchiveBytes >> 20,
          " MiB");
  std::string bytes(size, '\0');
  require(bool(std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))),
          "it cannot be read");
  return bytes;
}

// Through a draft beside the target, so that a failure leaves the old file.
void replace_file(const fs::path& path, const std::string& bytes) {
  std::error_code error;
  const fs::path target = fs::weakly_canonical(path, error);
  const fs::file_status old = fs::status(target, error);
  require(!fs::exists(old) || fs::is_regular_file(old), "it is not a regular file");
  const fs::path draft = target.parent_path() / (".smkl-" + std::to_string(std::random_device()()) +
                                                 std::to_string(std::random_device()()) + ".tmp");
  error.clear();
  if (!write_new_file(draft, bytes, fs::exists(old))) error.assign(errno, std::generic_category());
  if (!error && fs::exists(old)) fs::permissions(draft, old.permissions(), error);
  if (!error) fs::rename(draft, target, error);
  const std::string reason = error ? error.message() : "";
  fs::remove(draft, error);
  require(reason.empty(), reason);
}

}  // namespace

#ifdef SMKL_WITHOUT_FILES
constexpr const char* kWithoutFiles = "this library was built without zlib or nlohmann/json";
ModelData detail::read_model(std::string /*bytes*/) { reject(kWithoutFiles); }
std::string detail::write_model(const ModelData& /*model*/, const FitRecord& /*record*/) {
  reject(kWithoutFiles);
}
#endif

Model Model::load(const std::string& path) {
  try {
    return Model(std::make_shared<ModelData>(read_model(contents_of(path_of(path)))));
  } catch (const std::invalid_argument& error) {
    reject("cannot load '", path, "': ", error.what());
  }
}

void Model::save(const std::string& path) const {
  try {
    replace_file(path_of(path),
                 data_->record ? write_model(*data_, data_->record.value()) : data_->file);
  } catch (const std::invalid_argument& error) {
    reject("cannot save to '", path, "': ", error.what());
  }
}

}  // namespace smkl

using namespace smkl::detail;

int smkl_model_load(const char* path, smkl_model** model) {
  return guarded([&] {
    *given(model, "model") = nullptr;
    *model = new smkl_model{smkl::Model::load(given(path, "path"))};
  });
}

int smkl_model_save(const smkl_model* model, const char* path) {
  return guarded([&] { given(model, "model")->model.save(given(path, "path")); });
}
