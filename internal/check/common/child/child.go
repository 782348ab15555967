// Package child starts a second process, watches it, and reads how it ended. Code
// that is under test runs in one, so that its crashes and hangs are findings.
//
// Every such process speaks one protocol. Its jobs, if it takes several, are JSON on
// its standard input. It answers each with [Message] lines on its standard output,
// among whatever the code under test prints.
package child

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
)

// A Command describes a process.
type Command struct {
	Args  []string
	Dir   string
	Env   []string   // added to this process's
	Files []*os.File // its descriptors from 3 on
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
	extra := len(given) - len(os.Args)
	if extra > 0 {
		command = append(command, given[1:extra+1]...)
	}
	return append(command, args...), err
}

// A mark begins each line of a process's output that is a Message.
const mark = "\x1epysync "

// A Process is a Command that has been started.
type Process struct {
	cmd      *exec.Cmd
	jobs     io.WriteCloser
	messages chan string // closed when the process has ended, and exit is complete
	exit     Exit
	started  bool // it has sent a message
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
	jobs, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, output.Close(), theirs.Close())
	}
	p := &Process{cmd: cmd, jobs: jobs, messages: make(chan string)}
	ended := make(chan *os.ProcessState)
	go func() {
		_ = cmd.Wait() // the state says more than the error
		// A process that it started may keep the pipe open, so the end is said in words.
		_, _ = theirs.WriteString("\n" + mark + "\n")
		_ = theirs.Close()
		ended <- cmd.ProcessState
	}()
	go func() {
		p.read(output)
		_ = output.Close()
		p.exit.ProcessState = <-ended
		close(p.messages)
	}()
	return p, nil
}

// read sorts the output into messages and what was printed, up to an empty message.
func (p *Process) read(output io.Reader) {
	lines := bufio.NewReader(output)
	for {
		line, err := lines.ReadString('\n')
		message, marked := strings.CutPrefix(line, mark)
		switch {
		case err != nil, marked && message == "\n":
			return
		case marked:
			p.messages <- message
		default:
			p.exit.keep(line)
		}
	}
}

// Give sends the process a job. If it has ended, the next Await says how.
func (p *Process) Give(job any) { _ = json.NewEncoder(p.jobs).Encode(job) }

// Wait tells the process that there are no more jobs, and waits for its end.
func (p *Process) Wait() *Exit {
	_ = p.jobs.Close() // nothing is buffered
	for range p.messages {
	}
	return &p.exit
}
