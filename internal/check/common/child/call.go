package child

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
)

// A Message is one line from a process that Call started: progress, or else its
// last word. It is JSON, among whatever the code under test prints.
type Message[T any] struct {
	Starting string `json:",omitempty"`
	Progress string `json:",omitempty"` // how far it is, to show before Starting
	// SoFar and Code are what is needed to report a crash.
	SoFar *T   `json:",omitempty"`
	Code  Code `json:",omitempty"`

	Result *T     `json:",omitempty"`
	Error  string `json:",omitempty"`
}

// Send writes m to the process's standard output.
func (m Message[T]) Send(stdout io.Writer) {
	text, _ := json.Marshal(m) // it is plain data
	fmt.Fprintf(stdout, "\n%s%s\n", mark, text)
}

// Finish sends a process's last word.
func Finish[T any](stdout io.Writer, result *T, err error) {
	if err != nil {
		Message[T]{Error: err.Error()}.Send(stdout)
	} else {
		Message[T]{Result: result}.Send(stdout)
	}
}

// Call runs this program again with args, and returns its result. hear gets its messages.
// The error is a *Crash if it ended early, but only once it had started something.
func Call[T any](ctx context.Context, patience time.Duration, hear func(Message[T]), args ...string) (*T, error) {
	command, err := Self(args...)
	if err != nil {
		return nil, err
	}
	crash := &Crash{patience: patience}
	var last Message[T]
	process, err := Command{Args: command, Patience: patience, hear: func(text string) {
		if last = (Message[T]{}); json.Unmarshal([]byte(text), &last) == nil {
			crash.During, crash.code = cmp.Or(last.Starting, crash.During), append(crash.code, last.Code...)
			hear(last)
		}
	}}.Start(ctx)
	if err != nil {
		return nil, fmt.Errorf("the worker did not start: %w", err)
	}
	switch crash.exit = process.Wait(); {
	case last.Result != nil:
		return last.Result, nil
	case last.Error != "":
		return nil, errors.New(last.Error)
	case ctx.Err() != nil:
		return nil, errors.New("interrupted")
	case crash.During == "":
		return nil, fmt.Errorf("the worker, %s, did not start (%v): %s", command[0], crash.exit, crash.exit.Output())
	}
	return nil, crash
}
