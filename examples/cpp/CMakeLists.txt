cmake_minimum_required(VERSION 3.20)
project(smkl_example LANGUAGES CXX)

find_package(smkl 0.1 REQUIRED)

add_executable(fit_and_predict fit_and_predict.cpp)
target_link_libraries(fit_and_predict PRIVATE smkl::smkl)
