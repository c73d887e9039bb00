find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED CONFIG)

pybind11_add_module(_core NO_EXTRAS module.cpp kernels.cpp solvers.cpp methods.cpp)
target_link_libraries(_core PRIVATE smkl)
set_target_properties(smkl PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(_core PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
set_target_properties(_core PROPERTIES UNITY_BUILD ${SMKL_UNITY})
install(TARGETS _core DESTINATION smkl)
