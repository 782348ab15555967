package explore

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// A lane runs jobs one after another in a worker, and starts a new worker when
// one has died.
type lane struct {
	command  []string
	progress *os.File

	worker *child.Process // nil while there is none
}

func newLane(command []string) (*lane, error) {
	progress, err := os.CreateTemp("", "pysync-explore-")
	if err != nil {
		return nil, err
	}
	return &lane{command: command, progress: progress}, os.Remove(progress.Name())
}

// peek returns where the latest job is. Any goroutine may call it.
func (l *lane) peek() *sched.SharedProgress {
	progress := new(sched.SharedProgress)
	_, _ = l.progress.ReadAt(sched.BytesOf(progress), 0) // short only before the first job
	return progress
}

func (l *lane) clearProgress() error {
	_, err := l.progress.WriteAt(sched.BytesOf(new(sched.SharedProgress)), 0)
	return err
}

// stop ends the worker, if there is one.
func (l *lane) stop() {
	if l.worker != nil {
		l.worker.Wait()
		l.worker = nil
	}
}

func (l *lane) close() {
	l.stop()
	_ = l.progress.Close() // it has no name any more
}

// do runs job and passes on its findings. The death of the worker is one of them.
func (l *lane) do(ctx context.Context, job worker.Job, found func(*sched.Finding)) (worker.Reply, error) {
	if err := l.clearProgress(); err != nil {
		return worker.Reply{}, err
	}
	if l.worker == nil {
		started, err := child.Command{Args: l.command, Files: []*os.File{l.progress}}.Start(ctx)
		if err != nil {
			return worker.Reply{}, err
		}
		l.worker = started
	}
	l.worker.Give(job)
	reply, err := child.Await(ctx, l.worker, 0, func(m child.Message[worker.Reply]) {
		if m.SoFar != nil {
			found(m.SoFar.Finding)
		}
	})
	if err == nil {
		return *reply, nil
	}
	l.stop()
	var death *child.Crash
	progress := l.peek()
	if !errors.As(err, &death) || progress.Running == 0 {
		return worker.Reply{}, err
	}
	found(crash(job, progress, death.Exit))
	return worker.Reply{}, nil
}

func crash(job worker.Job, progress *sched.SharedProgress, state *child.Exit) *sched.Finding {
	f := &sched.Finding{Ran: job.Sides, Schedule: progress.Schedule()}
	if len(f.Moves) > 0 {
		f.Thread = int(f.Moves[len(f.Moves)-1].Thread)
	}
	verdict, _, _ := strings.Cut(state.LastWords(), "\n")
	switch {
	case state.ExitCode() == worker.ExitHung:
		f.Fault = fault.Hangs.With()
	case verdict != "":
		f.Fault = fault.Crashes.With(verdict)
	default:
		f.Fault = fault.Exits.With(state)
	}
	f.Blames = progress.Running
	return f
}
