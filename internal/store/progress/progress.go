// Package progress tells a person what a command is doing.
package progress

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"golang.org/x/term"
)

// A Meter prints lines that stay and, on a terminal, a status line below them that
// changes in place. It is for one goroutine at a time.
type Meter struct {
	w      io.Writer
	width  int       // of the terminal, or 0 if w is none
	shown  string    // the status line
	logged time.Time // when Log last added a line
}

const eraseLine = "\r\x1b[K"

// New returns a meter that writes to w, or a silent one if w is nil.
func New(w io.Writer) *Meter {
	if w == nil {
		w = io.Discard
	}
	m := &Meter{w: w, logged: time.Now()}
	file, ok := w.(interface{ Fd() uintptr })
	if ok && term.IsTerminal(int(file.Fd())) {
		width, _, _ := term.GetSize(int(file.Fd())) // 0 if it is not known
		m.width = cmp.Or(width, 80)
	}
	return m
}

// Say prints a line that stays.
func (m *Meter) Say(format string, args ...any) {
	m.Clear()
	fmt.Fprintf(m.w, format+"\n", args...)
}

// Show makes text the status line.
func (m *Meter) Show(text string) {
	if m.width > 0 && text != m.shown {
		m.shown = text
		fmt.Fprintf(m.w, "%s%.*s", eraseLine, m.width-1, text) // a line that wraps cannot be erased
	}
}

// Log is Show on a terminal. Elsewhere it prints text, at most every five seconds.
func (m *Meter) Log(text string) {
	m.Show(text)
	if m.width == 0 && time.Since(m.logged) >= 5*time.Second {
		m.logged = time.Now()
		m.Say("%s", text)
	}
}

// Percent shows a percentage.
func (m *Meter) Percent(n int) { m.Show(fmt.Sprintf("%3d%%", min(n, 100))) }

// Clear takes the status line off the screen.
func (m *Meter) Clear() { m.Show("") }

// Reader returns a reader of r that tells hear, after each read, how much it has read in all.
// An error from hear is the result of that read.
func Reader(r io.Reader, hear func(read int64) error) io.Reader { return &reader{r, hear, 0} }

type reader struct {
	io.Reader
	hear func(int64) error
	read int64
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.read += int64(n)
	refused := r.hear(r.read)
	if refused != nil {
		return 0, refused
	}
	return n, err
}
