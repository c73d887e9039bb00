#include "c/boundary.hpp"

#include <cstdio>

namespace smkl::detail {
namespace {

// Of a fixed size, so that keeping a message cannot fail.
thread_local char last_message[1024] = "";

int keep(int code, const char* message) {
  std::snprintf(last_message, sizeof last_message, "%s", message);
  return code;
}

}  // namespace

int code_of_exception() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return keep(SMKL_INVALID_ARGUMENT, error.what());
  } catch (const TooLarge& error) {
    return keep(SMKL_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return keep(SMKL_OUT_OF_MEMORY, kOutOfMemory);
  } catch (const std::exception& error) {
    return keep(SMKL_INTERNAL_ERROR, error.what());
  } catch (...) {
    return keep(SMKL_INTERNAL_ERROR, "an unknown exception");
  }
}

void require_shape(const char* name, std::initializer_list<int64_t> sizes) {
  constexpr double kMostEntries = 0x1p44;  // No address space holds more doubles.
  double entries = 1;
  for (const int64_t size : sizes) {
    require(size > 0, "the sizes of ", name, " must be positive, not ", size);
    entries *= real(size);
  }
  require(entries <= kMostEntries, name, " cannot have ", entries, " entries");
}

MatrixView matrix_of(const double* values, int64_t rows, int64_t columns, const char* name) {
  require_shape(name, {rows, columns});
  return {given(values, name), Index(rows), Index(columns)};
}

std::vector<MatrixView> stack_of(const double* values, int64_t count, int64_t rows,
                                 int64_t columns) {
  require_shape("stack", {count, rows, columns});
  require_memory(8 * real(count), "This number of kernels", "Check it.");
  std::vector<MatrixView> matrices;
  for (Index j = 0; j < count; ++j)
    matrices.emplace_back(given(values, "stack") + j * rows * columns, rows, columns);
  return matrices;
}

}  // namespace smkl::detail

const char* smkl_last_error() { return smkl::detail::last_message; }
