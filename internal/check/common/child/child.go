// Package child starts a second process, watches it, and reads how it ended. Code
// that is under test runs in one, so that its crashes and hangs are findings.
package child

import (
	"bufio"
	"context"
	"errors"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"
)

// A Command describes a process.
type Command struct {
	Args  []string
	Dir   string
	Env   []string   // added to this process's
	Files []*os.File // its descriptors from 3 on
	// If Patience is not 0, the process is killed once it has sent no Message for
	// that long, unless Excused is set and returns true.
	Patience time.Duration
	Excused  func() bool
	hear     func(message string)
}

// Self returns the command line that starts this program again with args.
//
// A library that needs a newer libc is loaded by starting the program through that
// libc's loader. The executable is then the loader, and os.Args lacks the loader's
// own arguments, which end with the program's path. Linux still has them.
func Self(args ...string) ([]string, error) {
	self, err := os.Executable()
	command := []string{self}
	line, _ := os.ReadFile("/proc/self/cmdline") // elsewhere there is no such loader
	given := strings.Split(strings.TrimSuffix(string(line), "\x00"), "\x00")
	if extra := len(given) - len(os.Args); extra > 0 {
		command = append(command, given[1:extra+1]...)
	}
	return append(command, args...), err
}

// A mark begins each line of a process's output that is a Message.
const mark = "\x1epysync "

// A Process is a Command that has been started.
type Process struct {
	cmd    *exec.Cmd
	output *os.File // the end that it writes to
	exit   chan *Exit
}

// Start starts the process, for which the caller must then Wait.
func (c Command) Start(ctx context.Context) (*Process, error) {
	output, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, c.Args[0], c.Args[1:]...)
	cmd.Dir, cmd.ExtraFiles, cmd.Stdout, cmd.Stderr = c.Dir, c.Files, theirs, theirs
	cmd.Env = append(cmd.Environ(), c.Env...)
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, output.Close(), theirs.Close())
	}
	p := &Process{cmd, theirs, make(chan *Exit)}
	go func() { p.exit <- c.watch(cmd.Process, output) }()
	return p, nil
}

func (c Command) watch(process *os.Process, output *os.File) *Exit {
	defer output.Close() //nolint:errcheck // it was only read
	var silent atomic.Bool
	timer := time.AfterFunc(c.Patience, func() {
		if c.Patience != 0 && (c.Excused == nil || !c.Excused()) {
			silent.Store(true)
			_ = process.Kill() // it may have ended
		}
	})
	defer timer.Stop()
	for exit, lines := new(Exit), bufio.NewReader(output); ; {
		line, err := lines.ReadString('\n')
		if message, ok := strings.CutPrefix(line, mark); err != nil || message == "end\n" && ok {
			exit.Silent = silent.Load()
			return exit
		} else if ok && c.hear != nil {
			timer.Reset(c.Patience)
			c.hear(message)
		} else {
			exit.keep(line)
		}
	}
}

// Wait waits for the process to end, but not for one that it started and that shares its output.
func (p *Process) Wait() *Exit {
	_ = p.cmd.Wait() // the state says more than the error
	_, _ = p.output.WriteString("\n" + mark + "end\n")
	exit := <-p.exit
	exit.ProcessState, _ = p.cmd.ProcessState, p.output.Close()
	return exit
}
