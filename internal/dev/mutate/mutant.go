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
	Order Family = "orders" // a weaker memory order in the C
	Split Family = "splits" // a read-modify-write of the C that is no longer atomic
	Twin  Family = "twin"
)

// A Mutant is a file with one line changed.
type Mutant struct {
	Family Family
	Name   string // without a line number in the twin, whose lines move
	Path   string // slash-separated, from the top of CPython or of this repository
	Line   int
	Text   []byte // of the whole file
}

// Write makes dir a copy of source, a folder that fetch has filled, with m's change.
func (m Mutant) Write(dir, source string) error {
	if err := os.CopyFS(dir, os.DirFS(source)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, filepath.FromSlash(m.Path)), m.Text, 0o600)
}
