//go:build pysync_explore

package cside

import (
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path"

	"github.com/pysync/pysync/internal/check/common/child"
)

var lines = map[uint64]string{} // by the address of code

// lineAt returns "file:line", or "" if the library does not say. On macOS it never
// does, since the linker leaves the lines out.
func lineAt(code uint64) string {
	if _, ok := lines[code]; !ok {
		lines[code] = readLine(child.MappedCode().Place(code))
	}
	return lines[code]
}

func readLine(at child.Place) string {
	file, err := elf.Open(at.Path)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }() // it was only read
	data, err := file.DWARF()
	if err != nil {
		return ""
	}
	unit, err := data.Reader().SeekPC(at.Address)
	if err != nil {
		return ""
	}
	var line dwarf.LineEntry
	table, _ := data.LineReader(unit) // nil, on an error
	if table == nil || table.SeekPC(at.Address, &line) != nil || line.File == nil {
		return ""
	}
	return fmt.Sprintf("%s:%d", path.Base(line.File.Name), line.Line)
}
