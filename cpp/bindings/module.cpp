#include "convert.hpp"

PYBIND11_MODULE(_core, m) {
  m.doc() = "The private C++ core of smkl.";
  m.def("default_threads", &smkl::default_threads);
  m.def("instruction_set", &smkl::instruction_set);
  m.def("supported_instruction_sets", &smkl::supported_instruction_sets);
  smkl::bindings::bind_kernels(m);
  smkl::bindings::bind_solvers(m);
  smkl::bindings::bind_methods(m);
}
