// CPython's three files, as they are. Every build is one translation unit that
// includes this, which is what lets their functions be static.
//
// The include path needs csrc/include and a folder that "pysync fetch" filled.
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include "Python/lock.c"
#include "Python/parking_lot.c"
#include "Python/critical_section.c"
#pragma GCC diagnostic pop
