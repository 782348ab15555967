// Upstream's own, found from the top of its folder.
#include "Include/internal/pycore_lock.h"
