package port

import (
	"cmp"
	"errors"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/rest"
)

// A Layout says where a program's objects lie in a parking lot: each that many buckets after
// First as its Decl says.
type Layout struct {
	*program.Program
	First uintptr
}

func (l Layout) bucketOf(o program.Object) uintptr {
	return (l.First + l.DeclOf(o).Bucket) % program.Buckets
}

// Next returns the first word of memory that is in o's bucket. Among 257 words, one is.
func (l Layout) Next(o program.Object, memory []uint64) []uint64 {
	bucket := l.bucketOf(o)
	for uintptr(unsafe.Pointer(&memory[0]))%program.Buckets != bucket {
		memory = memory[1:]
	}
	return memory
}

// What earlier checks have left behind, by lot. Only one check runs at a time.
var (
	stranded = map[string][program.Buckets]bool{}
	dump     rest.Dump
)

// ErrNoBuckets says that a check has nowhere to put its locks.
var ErrNoBuckets = errors.New("earlier failures have left waiters in nearly every bucket")

func (s *Side) lot() string { return cmp.Or(s.ID, s.Name) }

// Layouts returns those of p that keep out of the buckets in which earlier failures have left waiters.
func (s *Side) Layouts(p *program.Program) (free []Layout, err error) {
	bad, objects := stranded[s.lot()], p.Objects()
	for first := range uintptr(program.Buckets) {
		l := Layout{p, first}
		if !slices.ContainsFunc(objects, func(o program.Object) bool { return bad[l.bucketOf(o)] }) {
			free = append(free, l)
		}
	}
	if free == nil {
		return nil, ErrNoBuckets
	}
	return free, nil
}

// Strand notes that threads are left behind, and keeps later checks out of the buckets of those objects.
func (s *Side) Strand(l Layout, objects ...program.Object) {
	bad := stranded[s.lot()]
	for _, o := range objects {
		bad[l.bucketOf(o)] = true
	}
	stranded[s.lot()] = bad
	s.Strandings += len(objects)
}

// CountSleepers returns a function that counts the threads which have gone to sleep in
// s since now. A goroutine counts if it is in the function busy, and not in idle, if that is given.
func (s *Side) CountSleepers(busy, idle string) func() int {
	count, before := s.Sleepers, 0
	if count == nil {
		count = func() int { return dump.Sleepers(busy, idle) }
	}
	if len(stranded) > 0 || s.Sleepers != nil { // a dump stops the world
		before = count()
	}
	return func() int { return count() - before }
}
