// Package mutate makes mechanical one-line changes to CPython's files and to the twin.
package mutate

import (
	"os"
	"path/filepath"
)

// A Family is a kind of Mutant, and says which check must catch it.
type Family string

// The families.
const (
	C     Family = "C"
	Loop  Family = "loops"  // a loop of the C or the twin that gives up on a later turn
	Order Family = "orders" // a weaker memory order in the C
	Split Family = "splits" // a read-modify-write of the C that is no longer atomic
	Twin  Family = "twin"
)

// turns are those on which a Loop goes wrong. Any other mutant does on the first.
var turns = []int{2, 3, 4}

// A Mutant is a file with one line changed.
type Mutant struct {
	Family Family
	Name   string // without a line number in the twin, whose lines move
	Path   string // slash-separated, from the top of CPython or of this repository
	Line   int
	Text   []byte // of the whole file

	function string // that the line is in, unless it is an Order
}

// InC reports whether m changes one of CPython's files.
func (m Mutant) InC() bool { return filepath.Ext(m.Path) != ".go" }

// Write makes dir a copy of source, a folder that fetch has filled, with m's change.
func (m Mutant) Write(dir, source string) error {
	if err := os.CopyFS(dir, os.DirFS(source)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, filepath.FromSlash(m.Path)), m.Text, 0o600)
}
