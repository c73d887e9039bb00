#include "convert.hpp"
#include "runtime/buffer.hpp"

PYBIND11_MODULE(_core, m) {
  using namespace smkl::bindings;
  m.doc() = "The private C++ core of smkl.";
  py::register_local_exception_translator([](std::exception_ptr error) {
    try {
      std::rethrow_exception(std::move(error));
    } catch (const smkl::TooLarge& refusal) {
      py::set_error(PyExc_MemoryError, refusal.what());
    } catch (const std::bad_alloc&) {
      py::set_error(PyExc_MemoryError, smkl::detail::kOutOfMemory);
    }
  });
  m.attr("OUT_OF_MEMORY") = smkl::detail::kOutOfMemory;
  m.def("require_memory", &smkl::detail::require_memory, "doubles"_a, "purpose"_a, "way_out"_a);
  m.def("default_threads", &smkl::default_threads);
  m.def("instruction_set", &smkl::instruction_set);
  m.def("supported_instruction_sets", &smkl::supported_instruction_sets);
  bind_kernels(m);
  bind_solvers(m);
  bind_methods(m);
}
