if(SMKL_GTEST_SOURCE) # For a compiler that the system has no GoogleTest for.
  add_library(gtest STATIC ${SMKL_GTEST_SOURCE}/src/gtest-all.cc)
  target_include_directories(gtest SYSTEM PUBLIC ${SMKL_GTEST_SOURCE}/include PRIVATE ${SMKL_GTEST_SOURCE})
  target_compile_options(gtest PRIVATE -w -O0)
  add_library(GTest::gtest ALIAS gtest)
else()
  find_package(GTest REQUIRED)
endif()

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(smkl_tests ${tests})
target_link_libraries(smkl_tests PRIVATE smkl_core GTest::gtest)
set_target_properties(smkl_tests PROPERTIES UNITY_BUILD ${SMKL_UNITY} UNITY_BUILD_BATCH_SIZE 0)

foreach(set baseline avx2 avx512)
  add_test(NAME ${set} COMMAND smkl_tests)
  set_tests_properties(${set} PROPERTIES ENVIRONMENT SMKL_SIMD=${set} SKIP_RETURN_CODE 77)
endforeach()
