package child

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// An Exit is how a process ended.
type Exit struct {
	*os.ProcessState
	Silent bool // it was killed because it sent nothing for too long

	// printed has its latest lines, and lastWords the start of what Go's runtime said as it died.
	printed, lastWords []string
}

var dying = regexp.MustCompile(`^(SIG[A-Z]+|fatal error|panic): `)

func (e *Exit) keep(line string) {
	const latest, first, length = 10, 90, 300
	line = strings.TrimRight(line, "\r\n")
	runes := []rune(line)
	if len(runes) > length {
		line = string(runes[:length]) + " ..."
	}
	switch {
	case line == "", len(e.lastWords) == first:
	case e.lastWords != nil || dying.MatchString(line):
		e.lastWords = append(e.lastWords, line)
	default:
		e.printed = append(e.printed[max(len(e.printed)-latest, 0):], line)
	}
}

// Output returns what is kept of all that the process printed.
func (e *Exit) Output() string { return strings.Join(slices.Concat(e.printed, e.lastWords), "\n") }

// LastWords returns what Go's runtime printed as it died, or "". The first line says why.
func (e *Exit) LastWords() string { return strings.Join(e.lastWords, "\n") }

// exhausted matches what Go's runtime prints when the system gives it no more memory or threads.
var exhausted = regexp.MustCompile(`(?m)^(fatal error|runtime|runtime/cgo): .*` +
	`(out of memory|cannot allocate memory|failed to reserve|pthread_create failed|failed to create new OS thread).*`)

// innocent returns why the process ended, if that says nothing about the code under test.
func (e *Exit) innocent() error {
	said := exhausted.FindString(e.Output())
	if said != "" {
		return fmt.Errorf("a worker ran out of memory (%s)", said)
	}
	status, _ := e.Sys().(syscall.WaitStatus)
	outside := []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP}
	if !e.Silent && status.Signaled() && slices.Contains(outside, status.Signal()) {
		return fmt.Errorf("a worker was ended from outside, perhaps for lack of memory (%v)", e)
	}
	return nil
}

// A Crash is the end of a process that had not had its last word.
type Crash struct {
	During   string // the last Message.Starting, or "" if it never began
	Exit     *Exit
	patience time.Duration
	code     Code
}

// These match what Go's runtime prints as it dies of a signal: where
// the thread was, and the function that it had called through purego.
var (
	signalPC = regexp.MustCompile(`^PC=(0x[0-9a-f]+)(?:.* addr=(0x[0-9a-f]+))?`)
	calledC  = regexp.MustCompile(`(?:purego\.SyscallN|dl\.Call)\((0x[0-9a-f]+)`)
)

// Error says what happened, and shows what the worker printed. Of a signal's dump,
// whose Go frames would tell a C programmer nothing, it keeps only the place in C.
func (c *Crash) Error() string {
	const shown = 20
	if c.During == "" {
		return fmt.Sprintf("the worker did not start (%v): %s", c.Exit, c.Exit.Output())
	}
	printed, last := c.Exit.printed, c.Exit.lastWords
	how, place := fmt.Sprintf("a crash (%v)", c.Exit), ""
	if len(last) > 0 && strings.HasPrefix(last[0], "SIG") {
		signal, _, _ := strings.Cut(last[0], ":")
		how, place, last = "a crash ("+signal+")", "\n"+last[0]+c.place(last[1:]), nil
	} else if c.Exit.Silent {
		how = fmt.Sprintf("a hang of %v", c.patience)
	}
	text := how + " during " + c.During + place
	printed = slices.Concat(printed, last)
	if len(printed) > 0 {
		text += "\nIt printed:\n  " + strings.Join(printed[:min(len(printed), shown)], "\n  ")
	}
	return text
}

// place words where a signal struck, from the dump that follows its name.
func (c *Crash) place(dump []string) (text string) {
	var within string
	goroutines := 0
	for _, line := range dump {
		match := signalPC.FindStringSubmatch(line)
		if match != nil {
			if match[2] != "" {
				text += " at address " + match[2]
			}
			within = c.symbolAt(match[1])
			if within != "" {
				text += ", in " + within
			}
		}
		// The thread that was struck comes first, perhaps after its system stack.
		if strings.HasPrefix(line, "goroutine ") && !strings.HasPrefix(line, "goroutine 0 ") {
			goroutines++
		}
		match = calledC.FindStringSubmatch(line)
		if match != nil && goroutines == 1 {
			entry := c.symbolAt(match[1])
			if entry != "" && entry != within {
				return text + ", during a call of " + entry
			}
		}
	}
	return text
}

// symbolAt names the function and file at an address of the worker, or returns "".
func (c *Crash) symbolAt(hex string) string {
	address, _ := strconv.ParseUint(hex, 0, 64)
	at := c.code.Place(address)
	switch {
	case at.Path == "":
		return ""
	case at.Function == "":
		return fmt.Sprintf("%s+%#x", filepath.Base(at.Path), at.Address)
	default:
		return at.Function + " (" + filepath.Base(at.Path) + ")"
	}
}
