find_package(benchmark REQUIRED)

add_executable(smkl_micro main.cpp kernels.cpp solvers.cpp factors.cpp)
target_include_directories(smkl_micro PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_link_libraries(smkl_micro PRIVATE smkl benchmark::benchmark Eigen3::Eigen)
set_target_properties(smkl_micro PROPERTIES UNITY_BUILD ON)
