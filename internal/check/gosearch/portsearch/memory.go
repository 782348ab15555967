package portsearch

import (
	"fmt"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// Each object has a row, which has an aligned address in every bucket however far
// the objects are shifted.
const (
	lockWords = 4
	maxShift  = program.Buckets - lockWords
)

type row [2 * program.Buckets]uint64

// fixed is at the same address in every run, so that even a port with a hash of its
// own puts the locks in the same buckets.
var fixed [program.MaxObjects]row

// memory is where a program's objects lie: in their order, and in its buckets.
type memory struct {
	at   [program.NumObjects]unsafe.Pointer
	used bool

	// If moving is set, no address is used twice. The objects then change their
	// buckets together.
	moving bool
	rows   []row
	shift  int
}

// arrange gives each object zeroed memory.
func (m *memory) arrange(p *program.Program, objects []program.Object) {
	switch {
	case !m.used:
		m.used, m.rows = true, fixed[:]
	case !m.moving:
	case m.shift+lockWords > maxShift:
		m.rows, m.shift = make([]row, len(objects)), 0
	default:
		m.shift += lockWords
	}
	for i, o := range objects {
		if m.at[o] == nil || m.moving {
			first := 0
			for uintptr(unsafe.Pointer(&m.rows[i][first]))%program.Buckets != p.DeclOf(o).Bucket {
				first++
			}
			m.at[o] = unsafe.Pointer(&m.rows[i][first+m.shift])
		}
		*(*[lockWords]uint64)(m.at[o]) = [lockWords]uint64{}
	}
}

// names returns what p calls each address within its objects.
func (m *memory) names(p *program.Program) map[unsafe.Pointer]string {
	names := map[unsafe.Pointer]string{}
	for _, o := range p.Objects() {
		for offset := range 8 * lockWords {
			names[unsafe.Add(m.at[o], offset)] = fmt.Sprint(p.NameOf(o), "+", offset)
		}
		names[m.at[o]] = p.NameOf(o)
	}
	return names
}
