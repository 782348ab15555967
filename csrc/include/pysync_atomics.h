// Upstream's own atomics. The lock-step search puts a header of this name
// earlier on the include path.
#define Py_CPYTHON_ATOMIC_H
#include "Include/cpython/pyatomic.h"
