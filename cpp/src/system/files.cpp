#ifdef _WIN32
#include <io.h>
#else
#include <fcntl.h>
#include <unistd.h>
#endif

#include <cstdio>

#include "system/system.hpp"

namespace smkl::detail {

bool write_new_file(const std::filesystem::path& path, std::string_view bytes,
                    [[maybe_unused]] bool is_private) {
#ifdef _WIN32
  std::FILE* file = _wfopen(path.c_str(), L"wb");
  const auto sync = [file] { return _commit(_fileno(file)); };
#else
  const int descriptor =
      open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, is_private ? 0600 : 0666);
  std::FILE* file = descriptor < 0 ? nullptr : fdopen(descriptor, "wb");
  const auto sync = [descriptor] { return fsync(descriptor); };
#endif
  if (file == nullptr) return false;
  const bool is_written = std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() &&
                          std::fflush(file) == 0 && sync() == 0;
  return std::fclose(file) == 0 && is_written;
}

}  // namespace smkl::detail
