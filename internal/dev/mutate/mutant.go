// Package mutate makes mechanical one-line changes to CPython's files and to Go code.
package mutate

import (
	"os"
	"path/filepath"
	"strings"
)

// A Kind says what sort of change a Mutant is.
type Kind string

// The kinds.
const (
	C     Kind = "c"
	Loop  Kind = "loops"  // a loop of the C or the twin that gives up on a later turn
	Order Kind = "orders" // a weaker memory order in the C
	Split Kind = "splits" // a read-modify-write of the C that is not atomic
	Twin  Kind = "twin"
)

// turns are those on which a Loop goes wrong. Any other mutant does on the first.
var turns = []int{2, 3, 4}

// A Mutant is a file with one line changed.
type Mutant struct {
	Kind Kind
	Name string // without a line number in the twin, whose lines move
	Path string // slash-separated, from the top of CPython or of this repository
	Line int
	Text []byte // of the whole file

	Function string // that the line is in
}

// InC reports whether m changes one of CPython's files.
func (m Mutant) InC() bool { return filepath.Ext(m.Path) != ".go" }

// Write makes dir a copy of source, a folder that fetch has filled, with m's change.
func (m Mutant) Write(dir, source string) error {
	if err := os.CopyFS(dir, os.DirFS(source)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, m.Path), m.Text, 0o600)
}

// Lock returns the kind of lock that m is in, as conform's --only takes it, and as explore's does.
func (m Mutant) Lock() (kind, programs string) {
	for _, k := range [][3]string{
		{"rawmutex", "raw-mutex", "raw"}, {"rwmutex", "rwmutex", "rw"}, {"event", "event", "event"},
		{"once", "once", "once"}, {"seqlock", "seqlock", "seq"},
		{"section", "section", "section"}, {"thread", "section", "section"}, {"park", "parking-lot", "park"},
		{"wait.go", "", "park"}, {"waitq", "", "park"}, {"group", "", "group"},
	} {
		if strings.Contains(strings.ToLower(m.Function+m.Path), k[0]) {
			return k[1], k[2]
		}
	}
	return "mutex", "mutex"
}
