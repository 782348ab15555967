package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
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
	Result   *T     `json:"result,omitempty"`
	Error    string `json:"error,omitempty"`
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

// A crash is the end of a worker that had not had its last word.
type crash struct{ during, how, output string }

func (c *crash) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s during %s\n%s", c.how, c.during, c.output))
}

// maxOutput is how much is kept of what a worker prints: the start, which in a
// crash names the cause.
const maxOutput = 1500

// inWorker runs the command with args, and returns its result. If it is silent
// for longer than patience it is killed. starting hears of its progress.
func inWorker[T any](ctx context.Context, patience time.Duration, starting func(string), args ...string) (*T, error) {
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
		return nil, err
	}
	defer context.AfterFunc(workerCtx, func() { _ = out.Close() })() // a child of the worker may hold it open

	ending := &crash{during: "start-up"}
	var last message[T]
	for lines := bufio.NewReader(out); last.Result == nil && last.Error == ""; {
		line, err := lines.ReadString('\n')
		if text, ok := strings.CutPrefix(line, messageMark); ok && json.Unmarshal([]byte(text), &last) == nil {
			timer.Reset(patience)
			ending.during = last.Starting
			starting(last.Starting)
		} else if line != "\n" {
			ending.output += line[:min(len(line), maxOutput-len(ending.output))]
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
