package portsearch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/check/control"
	"github.com/pysync/pysync/internal/check/sched"
)

// startDir is where the test binary was started, whatever a test has done since.
var startDir = func() (dir string) {
	if os.Getenv(PlanVariable) != "" {
		dir, _ = os.Getwd() // without it, the present one serves
	}
	return dir
}()

// arguments returns those that make the test binary run only the named test.
func arguments(test string) []string {
	parts := strings.Split(test, "/")
	for i, part := range parts {
		parts[i] = "^" + regexp.QuoteMeta(part) + "$"
	}
	// The go command gives each of its flags as one word. The rest are the user's.
	theirs := slices.DeleteFunc(slices.Clone(os.Args[1:]), func(arg string) bool {
		return strings.HasPrefix(arg, "-test.") && !strings.HasPrefix(arg, "-test.short")
	})
	return append([]string{"-test.run=" + strings.Join(parts, "/")}, theirs...)
}

// do runs j in a new process. The death of that is a finding.
func (s *Search) do(ctx context.Context, j job) (r reply, err error) {
	dir, err := os.MkdirTemp(s.Plan.Dir, "job-")
	if err != nil {
		return r, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // the command removes what is left
	j.Place, j.Bound, j.Reply = s.Place, s.Plan.Preemptions, filepath.Join(dir, "reply")
	text, _ := json.Marshal(j) // it has only plain fields
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	// A file, because a process that the test has started could keep a pipe open.
	output, err := os.Create(filepath.Join(dir, "output"))
	if err != nil {
		return r, err
	}
	defer func() { _ = output.Close() }() // nothing was written here

	begun := func() bool { _, err := os.Stat(j.Reply); return err == nil }
	running, stop := context.WithCancel(ctx)
	defer stop()
	defer time.AfterFunc(s.Watchdog, func() {
		if !begun() {
			stop()
		}
	}).Stop()
	cmd := exec.CommandContext(running, self, arguments(j.Test)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = startDir, output, output
	// The test never returns, so its temporary files are removed with the job's.
	cmd.Env = append(os.Environ(), control.JobVariable+"="+string(text), "TMPDIR="+dir, "GOTMPDIR="+dir, "GOTRACEBACK=single")
	ended := cmd.Run()
	if readJSON(j.Reply, &r) == nil {
		return r, nil
	}

	const enough = 4 << 10
	said, _ := io.ReadAll(io.NewSectionReader(output, 0, 1<<20)) // it is only a courtesy
	if at := runtimeVerdict.FindIndex(said); at != nil {
		said = said[at[0]:]
	}
	said = bytes.TrimSpace(said[:min(len(said), enough)])
	var exit *exec.ExitError
	switch {
	case ctx.Err() != nil:
		return r, ctx.Err()
	case running.Err() != nil:
		return r, fmt.Errorf("started again under the search's control, %s does not get to conformance.Test within %v. "+
			"Before that, it must not wait for its own goroutines through files, the network or packages that are not rewritten", j.Test, s.Watchdog)
	case !begun():
		return r, fmt.Errorf("started again for the search, %s does not get to the same call of conformance.Test (%v): %s", j.Test, cmd.ProcessState, said)
	case errors.As(ended, &exit) && !exit.Exited():
		return r, fmt.Errorf("a process of the search was ended from outside: %w", ended)
	}
	summary, _, _ := strings.Cut(string(said), "\n")
	r.Finding, r.Error = &sched.Finding{Class: sched.Crash, Summary: "the process ends: " + summary}, string(said)
	return r, nil
}

// runtimeVerdict matches the start of the line in which Go's runtime says why it is dying.
var runtimeVerdict = regexp.MustCompile(`(?m)^(SIG[A-Z]+|fatal error|panic): `)
