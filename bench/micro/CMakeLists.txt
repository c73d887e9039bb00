find_package(benchmark REQUIRED)

add_executable(smkl_micro main.cpp kernels.cpp solvers.cpp factors.cpp)
target_link_libraries(smkl_micro PRIVATE smkl_core benchmark::benchmark Eigen3::Eigen)
set_target_properties(smkl_micro PROPERTIES UNITY_BUILD ON)
