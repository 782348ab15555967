package explore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"unsafe"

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

	cmd           *child.Process // nil while there is no worker
	jobs, replies *os.File
	decoder       *json.Decoder
}

func newLane(command []string) (*lane, error) {
	progress, err := os.CreateTemp("", "pysync-explore-")
	if err != nil {
		return nil, err
	}
	return &lane{command: command, progress: progress}, os.Remove(progress.Name())
}

func bytesOf(progress *sched.SharedProgress) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(progress)), unsafe.Sizeof(*progress))
}

// peek returns where the latest job is. Any goroutine may call it.
func (l *lane) peek() *sched.SharedProgress {
	progress := new(sched.SharedProgress)
	_, _ = l.progress.ReadAt(bytesOf(progress), 0) // short only before the first job
	return progress
}

func (l *lane) clearProgress() error {
	_, err := l.progress.WriteAt(bytesOf(new(sched.SharedProgress)), 0)
	return err
}

func (l *lane) start(ctx context.Context) error {
	theirJobs, jobs, err := os.Pipe()
	if err != nil {
		return err
	}
	replies, theirReplies, err := os.Pipe()
	if err != nil {
		return errors.Join(err, theirJobs.Close(), jobs.Close())
	}
	l.cmd, err = child.Command{Args: l.command, Files: []*os.File{theirJobs, theirReplies, l.progress}}.Start(ctx)
	if err := errors.Join(err, theirJobs.Close(), theirReplies.Close()); err != nil {
		return errors.Join(err, jobs.Close(), replies.Close())
	}
	l.jobs, l.replies, l.decoder = jobs, replies, json.NewDecoder(replies)
	if l.decoder.Decode(new(worker.Reply)) != nil {
		state := l.stop()
		return fmt.Errorf("a worker did not start (%v): %s", state, state.Output())
	}
	return nil
}

// stop tells the worker that there are no more jobs, and waits for it.
func (l *lane) stop() *child.Exit {
	_ = l.jobs.Close() // nothing is buffered
	exit := l.cmd.Wait()
	l.cmd, _ = nil, l.replies.Close()
	return exit
}

// rest stops the worker, if there is one.
func (l *lane) rest() {
	if l.cmd != nil {
		l.stop()
	}
}

func (l *lane) close() {
	l.rest()
	_ = l.progress.Close() // it has no name any more
}

// do runs job and passes on its findings. The death of the worker is one of them.
func (l *lane) do(ctx context.Context, job worker.Job, found func(*sched.Finding)) (worker.Reply, error) {
	if err := l.clearProgress(); err != nil {
		return worker.Reply{}, err
	}
	if l.cmd == nil {
		if err := l.start(ctx); err != nil {
			return worker.Reply{}, err
		}
	}
	for err := json.NewEncoder(l.jobs).Encode(job); err == nil; {
		var reply worker.Reply
		if err = l.decoder.Decode(&reply); err == nil && reply.Finding != nil {
			found(reply.Finding)
		}
		if reply.Error != "" {
			return reply, errors.New(reply.Error)
		}
		if reply.Done {
			return reply, nil
		}
	}
	state, progress := l.stop(), l.peek()
	status, _ := state.Sys().(syscall.WaitStatus)
	switch {
	case ctx.Err() != nil:
		return worker.Reply{}, ctx.Err()
	case progress.Running == 0, status.Signaled() && status.Signal() == syscall.SIGKILL:
		return worker.Reply{}, fmt.Errorf("a worker was ended by something other than its subject (%v): %s", state, state.Output())
	}
	found(crash(job, progress, state))
	return worker.Reply{}, nil
}

func crash(job worker.Job, progress *sched.SharedProgress, state *child.Exit) *sched.Finding {
	f := &sched.Finding{Ran: job.Sides, Schedule: progress.Schedule()}
	if len(f.Moves) > 0 {
		f.Thread = int(f.Moves[len(f.Moves)-1].Thread)
	}
	switch verdict, _, _ := strings.Cut(state.LastWords(), "\n"); {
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
