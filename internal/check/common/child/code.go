package child

import (
	"debug/elf"
	"fmt"
	"os"
	"slices"
	"strings"
)

// Code is the parts of files that a process can execute.
type Code []mapping

type mapping struct {
	Start, End, Offset uint64
	Path               string
}

// MappedCode returns this process's, on Linux.
func MappedCode() (code Code) {
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		fields, path, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " /")
		m := mapping{Path: "/" + path}
		_, err := fmt.Sscanf(fields, "%x-%x r-xp %x", &m.Start, &m.End, &m.Offset)
		if err == nil && path != "" {
			code = append(code, m)
		}
	}
	return code
}

// A Place is where an instruction is.
type Place struct {
	Path     string // of its file; "" if it is in none
	Address  uint64 // as objdump and addr2line have it
	Function string // "" if the file does not name it
	Offset   uint64 // into Function
}

// Place looks up an address of the process.
func (code Code) Place(address uint64) Place {
	at := slices.IndexFunc(code, func(m mapping) bool { return m.Start <= address && address < m.End })
	if at < 0 {
		return Place{}
	}
	p := Place{Path: code[at].Path, Address: address - code[at].Start + code[at].Offset}
	file, err := elf.Open(p.Path)
	if err != nil {
		return p
	}
	defer file.Close() //nolint:errcheck // it was only read
	for _, part := range file.Progs {
		if part.Type == elf.PT_LOAD && p.Address-part.Off < part.Filesz {
			p.Address += part.Vaddr - part.Off
			break
		}
	}
	all, _ := file.Symbols()             // a stripped file has none,
	exported, _ := file.DynamicSymbols() // but still has these
	for _, s := range slices.Concat(exported, all) {
		if elf.ST_TYPE(s.Info) == elf.STT_FUNC && p.Address-s.Value < s.Size {
			p.Function, p.Offset = s.Name, p.Address-s.Value
			break
		}
	}
	return p
}
