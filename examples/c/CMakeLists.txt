cmake_minimum_required(VERSION 3.20)
project(smkl_c_example C)

find_package(smkl REQUIRED)
add_executable(fit_and_predict fit_and_predict.c)
target_link_libraries(fit_and_predict PRIVATE smkl::smkl $<$<NOT:$<PLATFORM_ID:Windows>>:m>)
