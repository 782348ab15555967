//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
)

func cSection(c *binding.Section) *C.pysync_section { return (*C.pysync_section)(unsafe.Pointer(&c.C)) }

func (compiledCalls) SectionBegin(t *binding.Thread, c *binding.Section) {
	C.pysync_section_begin(cThread(t), cSection(c), (*C.uint8_t)(c.A), (*C.uint8_t)(c.B))
}

func (compiledCalls) SectionEnd(t *binding.Thread, c *binding.Section) {
	C.pysync_section_end(cThread(t), cSection(c), cBool(c.B != nil))
}

func (compiledCalls) Detach(t *binding.Thread) { C.pysync_thread_detach(cThread(t)) }

func (compiledCalls) Attach(t *binding.Thread) { C.pysync_thread_attach(cThread(t)) }
