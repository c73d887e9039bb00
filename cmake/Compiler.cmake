# The flags of GCC and Clang, also under Clang's front end for Visual Studio.
if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR "smkl's vector code needs GCC or Clang. In Visual Studio, install "
    "'C++ Clang tools for Windows' and configure with -T ClangCL.")
endif()

function(smkl_flags target)
  if(MSVC)
    list(TRANSFORM ARGN PREPEND "/clang:")
  endif()
  target_compile_options(${target} PRIVATE ${ARGN})
endfunction()

if(MSVC)
  add_compile_options(/W4)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-psabi)
endif()
add_compile_options($<$<BOOL:${SMKL_WERROR}>:-Werror>)
if(WIN32)
  add_compile_definitions(NOMINMAX=1 WIN32_LEAN_AND_MEAN _CRT_SECURE_NO_WARNINGS)
endif()
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC does not align the stack for wide vectors there. This needs binutils 2.38.
  add_compile_options(-Wa,-muse-unaligned-vector-move -Wa,-mbig-obj)
endif()

if(SMKL_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# Reassociation would break the vector exp and the error bounds, and finite math the input checks.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
if("${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}" MATCHES
   "-Ofast|fp:fast|-f(fast-math|unsafe-math-optimizations|associative-math|reciprocal-math|finite-math-only)")
  message(FATAL_ERROR "smkl's certificates need IEEE arithmetic. Remove ${CMAKE_MATCH_0} from CXXFLAGS.")
endif()

# Hidden visibility still leaves the standard library's templates exported on ELF systems.
function(smkl_export_only target map)
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    target_link_options(${target} PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/${map}")
  endif()
endfunction()
