# The library for native code, with find_package(smkl), the target smkl::smkl and smkl.pc.
add_library(smkl $<TARGET_OBJECTS:smkl_core>)
add_library(smkl::smkl ALIAS smkl)
target_link_libraries(smkl PRIVATE Threads::Threads)
target_sources(smkl PRIVATE $<TARGET_PROPERTY:smkl_core,INTERFACE_SOURCES>)
target_compile_features(smkl INTERFACE cxx_std_17)
target_compile_definitions(smkl INTERFACE $<$<BOOL:${BUILD_SHARED_LIBS}>:SMKL_SHARED>)
target_include_directories(smkl INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Before 1.0, each minor release may change the layout of the C++ structs.
set_target_properties(smkl PROPERTIES LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
smkl_export_only(smkl library.map)

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/smkl)

install(TARGETS smkl EXPORT smklTargets)
install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE NOTICE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(EXPORT smklTargets NAMESPACE smkl:: DESTINATION ${package_dir})
write_basic_package_version_file(smklConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/smklConfig.cmake ${PROJECT_BINARY_DIR}/smklConfigVersion.cmake DESTINATION ${package_dir})

# The static library needs the C++ runtime, which a C or Fortran compiler does not add.
set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(REMOVE_DUPLICATES runtime)
if(NOT BUILD_SHARED_LIBS)
  foreach(library ${runtime})
    target_link_libraries(smkl INTERFACE $<$<NOT:$<LINK_LANGUAGE:CXX>>:${library}>)
  endforeach()
endif()
list(TRANSFORM runtime PREPEND "-l")
list(JOIN runtime " " runtime)
if(BUILD_SHARED_LIBS)
  set(pc_flags -DSMKL_SHARED)
else()
  set(pc_libraries "${runtime} -pthread")
endif()
# Paths count from the file itself, so that the package can be moved.
file(RELATIVE_PATH pc_includes ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/smkl.pc.in smkl.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/smkl.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
