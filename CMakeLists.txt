cmake_minimum_required(VERSION 3.20)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(smkl VERSION ${version} DESCRIPTION "Sparse multiple kernel learning" LANGUAGES CXX)

option(SMKL_BUILD_TESTS "Build the C++ tests (needs GoogleTest)" OFF)
option(SMKL_BUILD_BENCHMARKS "Build the microbenchmarks (needs Google Benchmark)" OFF)
option(SMKL_BUILD_PYTHON "Build the Python extension (needs pybind11)" OFF)
option(SMKL_UNITY "Compile each folder of the core as one file, which shortens the build" ON)
option(SMKL_WERROR "Treat warnings as errors" OFF)
option(SMKL_SANITIZE "Build with ASan and UBSan" OFF)
option(SMKL_EMULATE_AVX512 "Run the 8-lane code on AVX2, to test it without AVX-512" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

include(cmake/Compiler.cmake)
include(GNUInstallDirs)
find_package(Threads REQUIRED)
# pip may put Eigen in any folder that Python searches, such as one under lib64.
if(SKBUILD)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(*sys.path, sep=';', end='')"
    OUTPUT_VARIABLE python_folders)
endif()
find_package(Eigen3 3.4 REQUIRED CONFIG HINTS ${python_folders} PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "simd/target\\.cpp$")
# The tests, the microbenchmarks and the extension link these objects, as they reach inside.
add_library(smkl_core OBJECT ${sources})
target_include_directories(smkl_core PUBLIC cpp/include cpp/src)
target_link_libraries(smkl_core PUBLIC Threads::Threads PRIVATE Eigen3::Eigen)
# Renaming the namespace keeps the linker from mixing our Eigen code with that of a caller who
# builds Eigen with other flags, and so with another alignment.
target_compile_definitions(smkl_core PRIVATE EIGEN_MPL2_ONLY Eigen=smkl_eigen
  PUBLIC SMKL_BUILDING $<$<BOOL:${BUILD_SHARED_LIBS}>:SMKL_SHARED>)
# Fusing would change the error-free sums under -march=native. The vector code asks for it itself.
smkl_flags(smkl_core -ffp-contract=off)

foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME layer)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${layer})
endforeach()
set_target_properties(smkl_core PROPERTIES UNITY_BUILD ${SMKL_UNITY} UNITY_BUILD_MODE GROUP)

include(cmake/InstructionSets.cmake)

if(SMKL_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(NOT SKBUILD)
  include(cmake/Library.cmake)
endif()
if(SMKL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
if(SMKL_BUILD_BENCHMARKS)
  add_subdirectory(bench/micro)
endif()
