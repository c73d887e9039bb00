// What every function of the C interface needs: checked arguments, and exceptions as codes.
#pragma once

#include "runtime/buffer.hpp"
#include "runtime/checks.hpp"
#include "smkl/smkl.h"
#include "smkl/smkl.hpp"

struct smkl_options {
  smkl::ModelOptions model;
  smkl::Runtime runtime;
  std::vector<smkl::Index> n_bins;  // For each kernel. The bins themselves wait for the data.
};

struct smkl_model {
  smkl::Model model;
  smkl::Runtime runtime = {};
};

namespace smkl::detail {

// Turns the exception that is being handled into a code, and keeps its message.
int code_of_exception() noexcept;

template <class Body>
int guarded(const Body& body) noexcept {
  try {
    body();
    return SMKL_OK;
  } catch (...) {
    return code_of_exception();
  }
}

template <class T>
T* given(T* pointer, const char* name) {
  require(pointer != nullptr, name, " is null");
  return pointer;
}

// Rejects sizes that are not positive, or that no array in memory can have.
void require_shape(const char* name, std::initializer_list<int64_t> sizes);

template <class T>
std::span<const T> array_of(const T* values, int64_t size, const char* name) {
  require_shape(name, {size});
  require_memory(real(size), name, "Check its size.");
  return {given(values, name), std::size_t(size)};
}

inline Vector vector_of(const double* values, int64_t size, const char* name) {
  const Values all = array_of(values, size, name);
  return {all.begin(), all.end()};
}

MatrixView matrix_of(const double* values, int64_t rows, int64_t columns, const char* name);
std::vector<MatrixView> stack_of(const double* values, int64_t count, int64_t rows,
                                 int64_t columns);

}  // namespace smkl::detail
