/* Marks what the shared library exports. On Windows its users need SMKL_SHARED, which the CMake
   target and smkl.pc define. */
#ifndef SMKL_EXPORT_H
#define SMKL_EXPORT_H

#if defined(_WIN32) && defined(SMKL_SHARED) && defined(SMKL_BUILDING)
#define SMKL_API __declspec(dllexport)
#elif defined(_WIN32) && defined(SMKL_SHARED)
#define SMKL_API __declspec(dllimport)
#elif defined(_WIN32) || (defined(SMKL_BUILDING) && !defined(SMKL_SHARED))
#define SMKL_API
#else
#define SMKL_API __attribute__((visibility("default")))
#endif

/* Exceptions are told apart by a symbol, except on Windows. */
#ifdef _WIN32
#define SMKL_EXCEPTION
#else
#define SMKL_EXCEPTION SMKL_API
#endif

#endif
