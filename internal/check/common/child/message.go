package child

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"
)

// A Message is one line from a process: progress, or else its last word on a job.
type Message[T any] struct {
	Starting string `json:",omitempty"`
	Progress string `json:",omitempty"` // how far it is, to show before Starting
	Calling  string `json:",omitempty"` // a call of what is starting, which may be its last
	Watched  bool   `json:",omitempty"` // it runs Watch from here on, so silence is no hang
	// SoFar and Code are what is needed to report a crash.
	SoFar *T   `json:",omitempty"`
	Code  Code `json:",omitempty"`

	Result *T     `json:",omitempty"`
	Error  string `json:",omitempty"`
}

// parent is the output that this process started with, whatever a test has made of os.Stdout since.
var parent = os.Stdout

// Send writes m to the process that started this one.
func (m Message[T]) Send() {
	text, _ := json.Marshal(m) // it is plain data
	fmt.Fprintf(parent, "\n%s%s\n", mark, text)
}

// Finish sends a process's last word on a job.
func Finish[T any](result *T, err error) {
	if err != nil {
		Message[T]{Error: err.Error()}.Send()
	} else {
		Message[T]{Result: result}.Send()
	}
}

// Await returns p's last word on a job, and gives hear the messages before it. If p ends first,
// the error is a *Crash, unless the cause was ctx, a lack of memory or another process. Unless
// patience is 0, p is killed once it has sent nothing for that long, or for startUp before its first message.
func Await[T any](ctx context.Context, p *Process, patience time.Duration, hear func(Message[T])) (*T, error) {
	crash := &Crash{Exit: &p.exit, patience: patience}
	for {
		text, ok := p.next(patience)
		if !ok {
			return nil, cmp.Or(ctx.Err(), p.exit.innocent(), error(crash))
		}
		var m Message[T]
		switch {
		case json.Unmarshal([]byte(text), &m) != nil: // a crash has cut it off
		case m.Result != nil:
			return m.Result, nil
		case m.Error != "":
			return nil, errors.New(m.Error)
		default:
			crash.During = cmp.Or(m.Starting, crash.During)
			crash.code = append(crash.code, m.Code...)
			if m.Watched {
				patience = 0
			}
			hear(m)
		}
	}
}

// startUp is how long a busy machine may take to start a process, which is no hang of the code under test.
const startUp = 30 * time.Second

// next returns the next message, or false if the process has ended.
func (p *Process) next(patience time.Duration) (text string, ok bool) {
	var silence <-chan time.Time
	if patience > 0 {
		if !p.started {
			patience = max(patience, startUp)
		}
		silence = time.After(patience)
	}
	p.started = true
	select {
	case text, ok = <-p.messages:
	case <-silence:
		_ = p.cmd.Process.Kill() // it may have ended
		p.Wait().Silent = true
	}
	return text, ok
}

// Call starts a process that has its one job already, and awaits the result and the end.
func Call[T any](ctx context.Context, c Command, patience time.Duration, hear func(Message[T])) (*T, error) {
	p, err := c.Start(ctx)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("the worker did not start: %w", err))
	}
	defer p.Wait()
	_ = p.jobs.Close() // so code under test that reads its input does not wait
	result, err := Await(ctx, p, patience, hear)
	_ = p.cmd.Process.Kill() // code under test may hang as the process exits
	return result, err
}
