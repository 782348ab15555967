// Package suite runs the layers of checks on a port, and gives what they meet to a verdict.
// Package conformance is its public face.
package suite

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"testing"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/core/version"
)

// A Reference is the real C.
type Reference struct {
	Name, Release string
	// C is its entry points alone, and Go the wrappers around them.
	C, Go *port.Side
	// Pinned says that it is built from the files of a pinned release, and Changed that
	// it is built from others.
	Pinned, Changed bool
}

// A Run is one run of the suite. conformance.Report describes the fields that it shares.
type Run struct {
	Subject   *port.Side
	Reference *Reference
	verdict.Verdict

	UnusedWaivers, Skipped []string
	Layers                 []Part
	Scenarios              []Part
	Programs, Steps        int
	Difference             *Difference

	opts Options
	Setting
	session *session // nil outside "pysync test"
	common  port.Features
	hung    bool

	failed, waived bool // the running layer has met a finding of that sort
}

// A Part is a layer, or a scenario on one side, and how it went.
type Part struct {
	Name, Side string
	Status     Status
	Detail     string
}

// A Status is a conformance.Status.
type Status string

const (
	passed  Status = "passed"
	failed  Status = "failed"
	skipped Status = "skipped"
	waived  Status = "waived"
)

// turn is held by the one run that is under way, since waiters count towards their bucket.
var turn sync.Mutex

// A Setting is what package conformance adds to the user's options.
type Setting struct {
	T             *testing.T // nil outside a Go test
	Standins      int        // the version of package standin
	FindReference func() (*Reference, error)
}

// Check runs the suite. It returns nothing if the search has started this process for another call.
func Check(ctx context.Context, subject *port.Side, opts Options, setting Setting) (*Run, error) {
	r := &Run{Subject: subject, opts: opts, Setting: setting}
	if opts.PromisesOnly {
		r.keepToPromises()
	}
	if r.T != nil {
		return r.inTest(ctx)
	}
	return r, r.run(ctx)
}

// keepToPromises leaves out what is none: state words, the order of waiters, and what misuse does.
func (r *Run) keepToPromises() {
	r.PromisesOnly = true
	r.Subject.Features &^= port.Exact | port.Guards
}

func (r *Run) run(ctx context.Context) (err error) {
	turn.Lock()
	defer turn.Unlock()
	if err := r.opts.complete(); err != nil {
		return err
	}
	if r.Reference, err = r.FindReference(); err != nil {
		return err
	}
	for _, s := range []*port.Side{r.Subject, r.Reference.C, r.Reference.Go} {
		s.Watchdog, s.Calling = r.opts.Watchdog, r.opts.Calling
	}
	if r.common = r.Subject.Features & r.Reference.Go.Features; r.common&^(port.Guards|port.Exact) == 0 {
		return fmt.Errorf("%s and %s have no capability in common", r.Subject.Name, r.Reference.Name)
	}
	// Where their versions differ in which sections they skip, each is held only to its own scenarios.
	if (r.Subject.Follows^r.Reference.Go.Follows)&version.Skips != 0 {
		r.common &^= port.Reentry
	}
	r.Skipped, r.Waivers = r.common.Lacks(^port.RecursiveCalls), r.opts.Waive
	for _, l := range layers {
		if err := r.layer(ctx, l); err != nil {
			return err
		}
	}
	r.sizes()
	r.UnusedWaivers = r.Conclude(map[bool]string{true: r.Subject.Name}[r.hung])
	return nil
}

// found adds f to the verdict, and says whether it is waived.
func (r *Run) found(f verdict.Finding) (waived bool) {
	f.Side = cmp.Or(f.Side, r.Subject.Name)
	waived = r.Add(f)
	r.failed, r.waived = r.failed || f.Fails() && !waived, r.waived || waived
	return waived
}

// nameOf returns what a finding calls s. The two sides of the reference are one.
func (r *Run) nameOf(s *port.Side) string {
	if s == r.Subject {
		return s.Name
	}
	return r.Reference.Name
}

// twin is the name of package pure as a port.
const twin = "twin"

// referenceIsChanged reports whether the run sets somebody's own C beside our twin.
func (r *Run) referenceIsChanged() bool { return r.Subject.Name == twin && r.Reference.Changed }

// sizes notes each lock of the subject's that is not as large as C's.
func (r *Run) sizes() {
	for _, o := range []program.Object{program.MutexA, program.Event, program.Once, program.RW, program.Recursive, program.Seq, program.Raw} {
		size, ok := r.Subject.SizeOf(o)
		if !ok || r.PromisesOnly || size == o.Size() || unsafe.Sizeof(size) < 8 && o.Size() >= 8 { // program has the sizes of a 64-bit C
			continue
		}
		summary := fmt.Sprintf("its size in bytes is %d, and C's is %d, so it cannot share memory with C", size, o.Size())
		if size > 8*port.LockWords {
			summary += fmt.Sprintf("; it also overruns the %d bytes that the suite gives a lock", 8*port.LockWords)
		}
		r.found(verdict.Finding{Name: verdict.Name{Lock: verdict.LockOf(o), Symptom: verdict.Size}, Summary: summary})
	}
}
