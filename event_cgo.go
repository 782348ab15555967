//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"time"

	"github.com/pysync/pysync/internal/native/binding"
)

func (compiledCalls) EventIsSet(e *uint8) bool { return C.pysync_event_is_set(cByte(e)) != 0 }

func (compiledCalls) EventNotify(e *uint8) { C.pysync_event_notify(cByte(e)) }

func (compiledCalls) EventWait(t *binding.Thread, e *uint8) {
	C.pysync_event_wait(cThread(t), cByte(e))
}

func (compiledCalls) EventWaitTimed(t *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return C.pysync_event_wait_timed(cThread(t), cByte(e), C.int64_t(timeout), cBool(detach)) != 0
}
