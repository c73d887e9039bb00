// Conversions between numpy and the public C++ types.
#pragma once

#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>

#include "smkl/smkl.hpp"

namespace pybind11::detail {

// Vectors cross as one-dimensional arrays, not as lists.
template <class T>
struct array_copy_caster {
  PYBIND11_TYPE_CASTER(std::vector<T>, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto given = array_t<T, array::c_style | array::forcecast>::ensure(source);
    if (!given || given.ndim() != 1) return false;
    value.assign(given.data(), given.data() + given.size());
    return true;
  }

  static handle cast(const std::vector<T>& source, return_value_policy /*policy*/,
                     handle /*parent*/) {
    return array_t<T>(std::ssize(source), source.data()).release();
  }
};

template <>
struct type_caster<std::vector<double>> : array_copy_caster<double> {};
template <>
struct type_caster<std::vector<smkl::Index>> : array_copy_caster<smkl::Index> {};

// Borrows an aligned two-dimensional float64 or float32 array.
template <>
struct type_caster<smkl::MatrixView> {
  PYBIND11_TYPE_CASTER(smkl::MatrixView, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const bool wide = isinstance<array_t<double>>(source);
    if (!wide && !isinstance<array_t<float>>(source)) return false;
    const auto given = reinterpret_borrow<array>(source);
    if (given.ndim() != 2 || (given.flags() & npy_api::NPY_ARRAY_ALIGNED_) == 0) return false;
    value = wide ? smkl::MatrixView(static_cast<const double*>(given.data()), given.shape(0),
                                    given.shape(1))
                 : smkl::MatrixView(static_cast<const float*>(given.data()), given.shape(0),
                                    given.shape(1));
    value.row_stride = given.strides(0) / given.itemsize();
    value.col_stride = given.strides(1) / given.itemsize();
    return true;
  }
};

// Borrows (values, column indices, row starts, number of columns).
template <>
struct type_caster<smkl::SparseView> {
  PYBIND11_TYPE_CASTER(smkl::SparseView, const_name("tuple"));

  bool load(handle source, bool /*convert*/) {
    if (!isinstance<tuple>(source) || len(source) != 4) return false;
    const auto parts = reinterpret_borrow<tuple>(source);
    const ssize_t entries = borrow(parts[0], value.values);
    value.rows = borrow(parts[2], value.row_starts) - 1;
    value.cols = parts[3].cast<smkl::Index>();
    return entries >= 0 && borrow(parts[1], value.columns) == entries && value.rows >= 0 &&
           value.row_starts[value.rows] <= entries;
  }

  template <class T>
  static ssize_t borrow(const object& part, const T*& data) {
    if (!isinstance<array_t<T, array::c_style>>(part)) return -1;
    const auto given = reinterpret_borrow<array>(part);
    data = static_cast<const T*>(given.data());
    return given.size();
  }
};

// (threads, cache in MB). The interrupt runs Python's signal handlers, and lets their errors
// through.
template <>
struct type_caster<smkl::Runtime> {
  PYBIND11_TYPE_CASTER(smkl::Runtime, const_name("tuple[int, float]"));

  bool load(handle source, bool /*convert*/) {
    std::tie(value.threads, value.cache_mb) = source.cast<std::pair<int, double>>();
    value.interrupt = [last = std::chrono::steady_clock::now()]() mutable {
      const auto now = std::chrono::steady_clock::now();
      if (now - last < std::chrono::milliseconds(50)) return false;
      last = now;
      const gil_scoped_acquire gil;
      if (PyErr_CheckSignals() != 0) throw error_already_set();
      return false;
    };
    return true;
  }
};

}  // namespace pybind11::detail

namespace smkl::bindings {

namespace py = pybind11;

using Vector = std::vector<double>;
using Indices = std::vector<Index>;
using Tasks = std::vector<Task>;
using Listener = std::function<void(const Progress&)>;
using namespace py::literals;
using Unlocked = py::call_guard<py::gil_scoped_release>;

template <class Result>
std::string status_of(const Result& result) {
  return to_string(result.status);
}

void bind_kernels(py::module_& m);
void bind_solvers(py::module_& m);
void bind_methods(py::module_& m);

}  // namespace smkl::bindings
