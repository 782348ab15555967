// Stands in for compiled.c when CPython's files have not been fetched, so that
// the Go package still links. It checks pysync_release before any other call.
#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define PYSYNC_ENTRY(declaration) declaration { abort(); }
#include "pysync.h"

const char *pysync_release(void)
{
    return NULL;
}
