package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Foreign code runs in a worker, a second copy of this program, so that its
// crashes and hangs are findings. A worker prints messages as JSON after this
// mark, among whatever the foreign code prints.
const messageMark = "\x1epysync "

// A message is one line from a worker: progress, or else its last word.
type message[T any] struct {
	Starting string `json:"starting,omitempty"`
	Progress string `json:"progress,omitempty"` // how far it is, to show before Starting
	// SoFar and Code are what is needed to report a crash.
	SoFar *T        `json:"so_far,omitempty"`
	Code  []mapping `json:"code,omitempty"`

	Result *T     `json:"result,omitempty"`
	Error  string `json:"error,omitempty"`
}

func (m message[T]) send(w io.Writer) {
	text, _ := json.Marshal(m) // it is plain data
	fmt.Fprintf(w, "\n%s%s\n", messageMark, text)
}

// finish sends a worker's last word, and returns its exit code.
func finish[T any](w io.Writer, result *T, err error) int {
	if err != nil {
		message[T]{Error: err.Error()}.send(w)
	} else {
		message[T]{Result: result}.send(w)
	}
	return exitOK
}

// How much is kept of what a worker prints: its latest lines, and after the Go
// runtime has begun its last words, the start of those.
const (
	keptLines  = 100
	keptLength = 300
)

var lastWords = regexp.MustCompile(`^(SIG[A-Z]+|fatal error|panic): `)

func (c *crash) keep(line string) {
	if runes := []rune(line); len(runes) > keptLength {
		line = string(runes[:keptLength]) + " ..."
	}
	const before = 10
	switch at := slices.IndexFunc(c.output, lastWords.MatchString); {
	case at < 0:
		c.output = append(c.output[max(len(c.output)-before, 0):], line)
	case len(c.output) < keptLines:
		c.output = append(c.output, line)
	}
}

// inWorker runs the command with args, and returns its result. If it is silent
// for longer than patience it is killed. hear gets its messages. The error is a
// *crash if the worker ended early, but only once it had sent a message.
func inWorker[T any](ctx context.Context, patience time.Duration, hear func(message[T]), args ...string) (*T, error) {
	command, err := selfCommand(args...)
	if err != nil {
		return nil, err
	}
	silent := errors.New("silent")
	workerCtx, kill := context.WithCancelCause(ctx)
	defer kill(nil)
	timer := time.AfterFunc(patience, func() { kill(silent) })
	defer timer.Stop()

	cmd := exec.CommandContext(workerCtx, command[0], command[1:]...)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("the worker did not start: %w", err)
	}
	defer context.AfterFunc(workerCtx, func() { _ = out.Close() })() // a child of the worker may hold it open

	ending := new(crash)
	var last message[T]
	for lines := bufio.NewReader(out); last.Result == nil && last.Error == ""; {
		line, err := lines.ReadString('\n')
		last = message[T]{}
		if text, ok := strings.CutPrefix(line, messageMark); ok && json.Unmarshal([]byte(text), &last) == nil {
			timer.Reset(patience)
			ending.during, ending.code = cmp.Or(last.Starting, ending.during), append(ending.code, last.Code...)
			hear(last)
		} else if line = strings.TrimRight(line, "\r\n"); line != "" {
			ending.keep(line)
		}
		if err != nil {
			break
		}
	}
	_ = cmd.Wait() // its state says more than the error
	switch {
	case last.Result != nil:
		return last.Result, nil
	case last.Error != "":
		return nil, errors.New(last.Error)
	case ctx.Err() != nil:
		return nil, errors.New("interrupted")
	case ending.during == "":
		return nil, fmt.Errorf("the worker, %s, did not start (%v): %s", command[0], cmd.ProcessState, strings.Join(ending.output, "\n"))
	case errors.Is(context.Cause(workerCtx), silent):
		ending.how = fmt.Sprintf("a hang of %v", patience)
	default:
		ending.how = fmt.Sprintf("a crash (%v)", cmd.ProcessState)
	}
	return nil, ending
}

func printJSON(w io.Writer, value any) {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // a command has nowhere to report that its output failed
}
