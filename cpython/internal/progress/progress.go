// Package progress tells a person what a fetch is doing.
package progress

import (
	"fmt"
	"io"

	"golang.org/x/term"
)

// A Meter prints one line for each step and, on a terminal, a percentage below
// it that changes in place. It is for one goroutine at a time.
type Meter struct {
	w        io.Writer
	terminal bool
	shown    string // the percentage on the screen
}

// New returns a meter that writes to w, or a silent one if w is nil.
func New(w io.Writer) *Meter {
	if w == nil {
		w = io.Discard
	}
	file, ok := w.(interface{ Fd() uintptr })
	return &Meter{w: w, terminal: ok && term.IsTerminal(int(file.Fd()))}
}

// Step announces the next step.
func (m *Meter) Step(format string, args ...any) {
	m.Clear()
	fmt.Fprintf(m.w, format+"\n", args...)
}

// Percent shows how far the step has come.
func (m *Meter) Percent(n int) {
	if text := fmt.Sprintf("%3d%%", min(n, 100)); m.terminal && text != m.shown {
		m.shown = text
		fmt.Fprint(m.w, "\r", text)
	}
}

// Clear takes the percentage off the screen.
func (m *Meter) Clear() {
	if m.shown != "" {
		m.shown = ""
		fmt.Fprint(m.w, "\r    \r")
	}
}

// Reader returns a reader of r that shows how much of total has been read.
func (m *Meter) Reader(r io.Reader, total int64) io.Reader {
	if total <= 0 {
		return r
	}
	return &reader{r: r, meter: m, total: total}
}

type reader struct {
	r           io.Reader
	meter       *Meter
	done, total int64
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	r.done += int64(n)
	r.meter.Percent(int(100 * r.done / r.total))
	return n, err
}
