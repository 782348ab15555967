//go:build cgo && (linux || darwin) && (amd64 || arm64)

// Builds the compiled engine if CPython's files are there, and else a stand-in.
// PYSYNC_CPYTHON is a user's promise that they are, and of which release.
#if defined(PYSYNC_CPYTHON) && !__has_include("pysync_release.h")
#error "PYSYNC_CPYTHON is set, but CPython's files are not on the include path: \
run 'pysync fetch' and use the line it prints"
#elif __has_include("pysync_release.h")

#include "pysync_release.h"
#if defined(PYSYNC_CPYTHON) && PYSYNC_CPYTHON != PYSYNC_RELEASE_NUMBER
#error "PYSYNC_CPYTHON names another release than the files found: run 'pysync fetch' and use the line it prints"
#endif

// A host that links libpython may have put the real Python.h on every package's
// include path. Ours goes first, and the real one's guard keeps that one out.
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "csrc/include/Python.h"
#define Py_PYTHON_H

#include "csrc/src/compiled.c"

#else
#include "csrc/src/absent.c"
#endif
