//go:build pysync_explore && (linux || darwin) && (amd64 || arm64)

package cside

import (
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path"
	"slices"
)

// A lineTable finds the source lines of a loaded library's code. It knows where the
// library lies from the address of one symbol.
type lineTable struct {
	library, symbol string
	address         uint64

	found map[uint64]string
}

// find returns "file:line", or "" if the library does not say. On macOS it never
// does, since the linker leaves the lines out.
func (t *lineTable) find(code uint64) string {
	site, ok := t.found[code]
	if !ok {
		site = t.read(code)
		t.found[code] = site
	}
	return site
}

func (t *lineTable) read(code uint64) string {
	file, err := elf.Open(t.library)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }() // it was only read
	symbols, _ := file.DynamicSymbols() // none, on an error
	i := slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == t.symbol })
	data, err := file.DWARF()
	if i < 0 || err != nil {
		return ""
	}
	code -= t.address - symbols[i].Value
	unit, err := data.Reader().SeekPC(code)
	if err != nil {
		return ""
	}
	var line dwarf.LineEntry
	lines, _ := data.LineReader(unit) // nil, on an error
	if lines == nil {
		return ""
	}
	err = lines.SeekPC(code, &line)
	if err != nil || line.File == nil {
		return ""
	}
	return fmt.Sprintf("%s:%d", path.Base(line.File.Name), line.Line)
}
