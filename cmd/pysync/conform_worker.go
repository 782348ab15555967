package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/store/progress"
	"github.com/pysync/pysync/pure"
)

const conformWorker = "conform-worker"

// A conformJob is the one argument of a worker, as JSON.
type conformJob struct {
	Args      []string // the command's own
	Lib       string   // the library that --lib stands for
	Reference string   // a library built from CPython's source; "" for the compiled engine
}

// needsReference is the Format of the empty report of a worker that has no C to compare with.
const needsReference = 0

type message = child.Message[conformance.Report]

// callsShown is how many of the last calls the report of a crash has.
const callsShown = 12

// inWorker returns the worker's report, or a report of its crash.
func (job conformJob) inWorker(ctx context.Context, f *conformFlags, stderr io.Writer) (*conformance.Report, error) {
	argument, _ := json.Marshal(job) // it is plain data
	command, err := child.Self(conformWorker, string(argument))
	if err != nil {
		return nil, err
	}
	meter := progress.New(stderr)
	defer meter.Clear()
	// Until the worker says more, a library that fails as it loads is the subject.
	known := &conformance.Report{Subject: cmp.Or(job.Lib, "twin"), Reference: cmp.Or(job.Reference, "CPython's C")}
	var calls []string // the latest, of what has started last
	var howFar string
	hear := func(m message) {
		known, howFar = cmp.Or(m.SoFar, known), cmp.Or(m.Progress, howFar)
		if m.Starting != "" {
			calls = nil
			meter.Show(howFar + m.Starting)
		} else if m.Calling != "" {
			calls = append(calls[max(len(calls)+1-callsShown, 0):], m.Calling)
		}
	}
	// The suite's own watchdog goes first, since it can say more.
	report, err := child.Call(ctx, child.Command{Args: command}, 3*f.opts.Watchdog, hear)
	var ending *child.Crash
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	if !errors.As(err, &ending) || ending.During == "" {
		return report, err
	}
	known.Format, known.Seed, known.Crash = conformance.ReportFormat, f.opts.Seed, ending.Error()
	if calls != nil {
		known.Crash += "\nThe last calls:\n  " + strings.Join(calls, "\n  ")
	}
	known.Skipped, known.Scenarios, known.Layers = []string{}, []conformance.Result{}, []conformance.Layer{}
	known.Findings = []conformance.Finding{{
		Name: "crash", Rank: conformance.RankPromise, Side: known.Subject,
		Summary: "the run did not reach its end", Check: ending.During, Detail: known.Crash,
	}}
	return known, nil
}

func runConformWorker(ctx context.Context, args []string, _, _ io.Writer) (int, error) {
	var job conformJob
	err := json.Unmarshal([]byte(strings.Join(args, "")), &job)
	if err == nil {
		child.Finish(job.check(ctx))
	}
	return exitOK, err
}

func (job conformJob) check(ctx context.Context) (*conformance.Report, error) {
	f, err := parseConform(job.Args, io.Discard)
	if err != nil {
		return nil, err
	}
	opts := f.opts
	opts.Starting = func(what string) { message{Starting: what}.Send() }
	opts.Calling = func(call string) { message{Calling: call}.Send() }
	opts.Progress = func(layer string, done, total int) {
		message{Progress: fmt.Sprintf("%s %d%%: ", layer, 100*done/max(total, 1))}.Send()
	}

	opts.Starting("the loading of " + cmp.Or(job.Lib, job.Reference, "the compiled engine"))
	var lib, ported *pysync.Library
	if job.Lib != "" {
		lib, err = pysync.Open(job.Lib)
		if err != nil {
			return nil, fmt.Errorf("%w\n%s", err, libAdvice)
		}
	}
	// A libpython is real C. Any other library of the user's is a port.
	if lib != nil && !lib.IsPython() {
		ported, lib = lib, nil
	}
	switch {
	case job.Reference != "":
		lib, err = pysync.Open(job.Reference)
	case lib == nil:
		lib, err = pysync.Compiled()
		if err != nil { // the command has to build one
			return &conformance.Report{Format: needsReference}, nil
		}
	case lib.FreeThreaded(): // its critical sections need thread states
		err = lib.Initialize()
	}
	if err != nil {
		return nil, err
	}
	if lib.IsPython() || f.source != "" { // what the pinned C does is known
		reference.HoldTo(lib, f.follows)
	}
	var port conformance.Port
	if ported == nil {
		port, err = twinFor(lib, f.follows)
	} else {
		port, err = conformance.EntryPoints(ported)
		port.Name, port.Follows = job.Lib, cmp.Or(f.follows, port.Follows)
	}
	if err != nil {
		return nil, err
	}
	message{
		SoFar: &conformance.Report{Subject: port.Name, Reference: lib.String(), Release: lib.Version()},
		Code:  child.MappedCode(),
	}.Send()
	opts.Reference, opts.TrustReference = lib, ported != nil
	return conformance.Check(ctx, port, opts)
}

// twinFor returns the twin as it behaves in the named version, or else in lib's.
func twinFor(lib *pysync.Library, follows string) (conformance.Port, error) {
	own, err := reference.Follows(lib)
	follows = cmp.Or(follows, own.String())
	return conformance.TwinOf(follows), errors.Join(err, pure.Follow(follows))
}
