# Gives find_package(smkl) and the target smkl::smkl.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/smkl)

install(TARGETS smkl EXPORT smklTargets)
install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE NOTICE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(EXPORT smklTargets NAMESPACE smkl:: DESTINATION ${package_dir})
write_basic_package_version_file(smklConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/smklConfig.cmake ${PROJECT_BINARY_DIR}/smklConfigVersion.cmake DESTINATION ${package_dir})
