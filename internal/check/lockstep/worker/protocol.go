// Package worker is the process in which the search runs its subjects. There is
// one for each core, because the twin has one driver to a process, and a subject
// that crashes or hangs takes only its worker with it.
package worker

import (
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/version"
)

// ProgressFile is the worker's descriptor of a sched.SharedProgress, which outlives its crash.
const ProgressFile = 3

// ExitHung is the exit status of a worker whose subject stopped making steps.
const ExitHung = 86

// A Task is a kind of Job.
type Task int

// The tasks, each named after its function in package sched.
const (
	Search Task = iota
	Replay
	Trace
)

// A Job is work on one program.
type Job struct {
	Task    Task
	Program *program.Program
	Sides   program.Sides
	Library string         // the build of C
	Base    string         // that of program.Base
	Follows version.Traits // the twin's version
	Large   bool           // it may take the memory and the time of an exhaustive search

	sched.Plan
	Moves  []sched.Move
	Follow int
}

// A Reply is the result of a Job. Each finding of a search comes before it, in a Reply of its own.
type Reply struct {
	Finding *sched.Finding

	sched.Result
	Lines  []sched.Line
	Probes []int // those of package patch that the worker has run
}
