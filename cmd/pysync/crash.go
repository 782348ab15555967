package main

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A crash is the end of a worker that had not had its last word.
type crash struct {
	during, how string
	output      []string  // the first lines that it printed
	code        []mapping // as it last reported them
}

// A mapping is a part of a file that a process can execute.
type mapping struct {
	Start, End, Offset uint64
	Path               string
}

// mappedCode returns this process's mappings, on Linux.
func mappedCode() (code []mapping) {
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		fields, path, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " /")
		m := mapping{Path: "/" + path}
		if _, err := fmt.Sscanf(fields, "%x-%x r-xp %x", &m.Start, &m.End, &m.Offset); err == nil && path != "" {
			code = append(code, m)
		}
	}
	return code
}

// These match what Go's runtime prints as it dies of a signal: the signal, where
// the thread was, and the function that it had called through purego.
var (
	signalLine = regexp.MustCompile(`^SIG[A-Z]+: .*`)
	signalPC   = regexp.MustCompile(`^PC=(0x[0-9a-f]+)(?:.* addr=(0x[0-9a-f]+))?`)
	calledC    = regexp.MustCompile(`(?:purego\.SyscallN|dl\.Call)\((0x[0-9a-f]+)`)
)

// Error says what happened, and shows what the worker printed. Of a signal's dump,
// whose Go frames would tell a C programmer nothing, it keeps only the place in C.
func (c *crash) Error() string {
	const shown = 20
	printed, how, place := c.output, c.how, ""
	if at := slices.IndexFunc(printed, signalLine.MatchString); at >= 0 {
		signal, _, _ := strings.Cut(printed[at], ":")
		printed, how, place = printed[max(at-shown, 0):at], "a crash ("+signal+")", "\n"+printed[at]+c.place(printed[at+1:])
	}
	text := how + " during " + c.during + place
	if len(printed) > 0 {
		text += "\nIt printed:\n  " + strings.Join(printed[:min(len(printed), shown)], "\n  ")
	}
	return text
}

// place words where a signal struck, from the dump that follows its name.
func (c *crash) place(dump []string) (text string) {
	var within string
	goroutines := 0
	for _, line := range dump {
		if match := signalPC.FindStringSubmatch(line); match != nil {
			if match[2] != "" {
				text += " at address " + match[2]
			}
			if within = c.symbolAt(match[1]); within != "" {
				text += ", in " + within
			}
		}
		// The thread that was struck comes first, perhaps after its system stack.
		if strings.HasPrefix(line, "goroutine ") && !strings.HasPrefix(line, "goroutine 0 ") {
			goroutines++
		}
		if match := calledC.FindStringSubmatch(line); match != nil && goroutines == 1 {
			if entry := c.symbolAt(match[1]); entry != "" && entry != within {
				return text + ", during a call of " + entry
			}
		}
	}
	return text
}

// symbolAt names the function and file at an address of the worker, or returns "".
func (c *crash) symbolAt(hex string) string {
	address, _ := strconv.ParseUint(hex, 0, 64)
	at := slices.IndexFunc(c.code, func(m mapping) bool { return m.Start <= address && address < m.End })
	if at < 0 {
		return ""
	}
	m := c.code[at]
	offset, name := address-m.Start+m.Offset, filepath.Base(m.Path)
	if file, err := elf.Open(m.Path); err == nil {
		defer file.Close()                   //nolint:errcheck // it was only read
		all, _ := file.Symbols()             // a stripped file has none,
		exported, _ := file.DynamicSymbols() // but still has these
		for _, part := range file.Progs {
			if part.Type != elf.PT_LOAD || offset-part.Off >= part.Filesz {
				continue
			}
			for _, s := range slices.Concat(exported, all) {
				if elf.ST_TYPE(s.Info) == elf.STT_FUNC && offset-part.Off+part.Vaddr-s.Value < s.Size {
					return s.Name + " (" + name + ")"
				}
			}
		}
	}
	return fmt.Sprintf("%s+%#x", name, offset)
}
