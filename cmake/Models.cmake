# Whole models, their files and the C interface, which the Python extension does not need.
find_package(ZLIB QUIET)
cmake_path(SET beside_eigen NORMALIZE "${Eigen3_DIR}/../../../..")
find_path(SMKL_JSON_INCLUDE_DIR nlohmann/json.hpp HINTS ${python_folders} ${beside_eigen}
  PATH_SUFFIXES nlohmann_json/include)

if(ZLIB_FOUND AND SMKL_JSON_INCLUDE_DIR)
  set(SMKL_HAS_FILES ON)
else()
  message(WARNING "zlib or nlohmann/json was not found, so this library cannot load or save models. "
    "On Debian they are zlib1g-dev and nlohmann-json3-dev; the second is nlohmann-json in pip.")
  set(SMKL_HAS_FILES OFF)
  list(FILTER model_sources EXCLUDE REGEX "files/(archive|document|npy|reader|writer)\\.cpp$")
endif()

add_library(smkl_models OBJECT ${model_sources})
target_link_libraries(smkl_models PUBLIC smkl_core)
target_compile_definitions(smkl_models PRIVATE SMKL_VERSION="${PROJECT_VERSION}")
set_target_properties(smkl_models PROPERTIES UNITY_BUILD ${SMKL_UNITY} UNITY_BUILD_MODE GROUP)
if(SMKL_HAS_FILES)
  target_include_directories(smkl_models SYSTEM PUBLIC ${SMKL_JSON_INCLUDE_DIR})
  target_link_libraries(smkl_models PUBLIC ZLIB::ZLIB)
else()
  target_compile_definitions(smkl_models PUBLIC SMKL_WITHOUT_FILES)
endif()
