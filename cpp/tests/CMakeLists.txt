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
target_link_libraries(smkl_tests PRIVATE smkl_core smkl_models GTest::gtest)
target_compile_definitions(smkl_tests PRIVATE SMKL_SAVED_MODELS="${PROJECT_SOURCE_DIR}/tests/saved_models")
smkl_flags(smkl_tests -Og) # The tests' own code is slow to optimise, and gains little.
set_target_properties(smkl_tests PROPERTIES UNITY_BUILD ${SMKL_UNITY} UNITY_BUILD_BATCH_SIZE 0)

# The Python tests call the C interface in this.
if(SMKL_BUILD_PYTHON)
  target_compile_definitions(smkl_models PRIVATE SMKL_SHARED)
  add_library(smkl_for_tests MODULE $<TARGET_OBJECTS:smkl_models>)
  target_link_libraries(smkl_for_tests PRIVATE smkl_core $<$<BOOL:${SMKL_HAS_FILES}>:ZLIB::ZLIB>)
  set_target_properties(smkl_for_tests PROPERTIES LINKER_LANGUAGE CXX)
endif()

foreach(set baseline avx2 avx512)
  add_test(NAME ${set} COMMAND smkl_tests)
  set_tests_properties(${set} PROPERTIES ENVIRONMENT SMKL_SIMD=${set} SKIP_RETURN_CODE 77)
endforeach()
