find_package(GTest REQUIRED)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(smkl_tests ${tests})
target_include_directories(smkl_tests PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_link_libraries(smkl_tests PRIVATE smkl GTest::gtest)
set_target_properties(smkl_tests PROPERTIES UNITY_BUILD ${SMKL_UNITY} UNITY_BUILD_BATCH_SIZE 0)

foreach(set baseline avx2 avx512)
  add_test(NAME ${set} COMMAND smkl_tests)
  set_tests_properties(${set} PROPERTIES ENVIRONMENT SMKL_SIMD=${set} SKIP_RETURN_CODE 77)
endforeach()
