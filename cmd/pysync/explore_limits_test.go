//go:build linux

package main

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
)

var (
	files     = flag.Int("files", 0, "how many random files TestExploreAtTheLimits searches")
	firstFile = flag.Uint64("first-file", 0, "the seed of the first of those")
)

// A cappedRun is one of the command in which no process may have more than so much data.
type cappedRun struct {
	code      int
	output    string
	megabytes int // the most that any of its processes had resident
	seconds   float64
}

func exploreCapped(t *testing.T, binary string, megabytes int, text string, args ...string) cappedRun {
	script := fmt.Sprintf(`ulimit -d %d && exec "$@"`, megabytes<<10)
	args = append([]string{"-c", script, "sh", binary, "explore", "--cpython", referenceSource(t),
		programFile(t, text)}, args...)
	cmd := exec.CommandContext(t.Context(), "sh", args...)
	output, _ := cmd.CombinedOutput() // the exit code says it all
	usage, _ := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	spent := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	return cappedRun{cmd.ProcessState.ExitCode(), string(output), int(usage.Maxrss >> 10), spent.Seconds()}
}

func TestExploreAtTheLimits(t *testing.T) {
	if testing.Short() {
		t.Skip("-short leaves out a second build of the command")
	}
	need.OneMode(t)
	binary := buildCommand(t, t.TempDir(), "-tags", "pysync_explore")

	t.Run("outcomes", func(t *testing.T) {
		run := exploreCapped(t, binary, 500, "t1: repeat 32 { increment x }\nt2: repeat 32 { load x }")
		assert.Equal(t, exitOK, run.code, run.output)
		assert.Regexp(t, `complete: at least 10,000 outcomes .* on any schedule, with no bound\n`, run.output)
	})
	t.Run("too little memory", func(t *testing.T) {
		run := exploreCapped(t, binary, 150, "t1: repeat 32 { increment x }\nt2: repeat 32 { load x }")
		assert.Contains(t, []int{exitOK, exitCannotRun}, run.code, run.output)
	})
	t.Run("timeout", func(t *testing.T) {
		// No search of this file ends, so the test is over only if the timeout holds.
		text := strings.Repeat("t%d: repeat 4 { lock a; unlock a }\n", 8)
		run := exploreCapped(t, binary, 500, fmt.Sprintf(text, 1, 2, 3, 4, 5, 6, 7, 8), "--preemptions", "9",
			"--timeout", "1s")
		assert.Equal(t, exitCannotRun, run.code, run.output)
		assert.Contains(t, run.output, "cut short: ")
	})
	for seed := *firstFile; seed < *firstFile+uint64(*files); seed++ {
		t.Run(fmt.Sprint("random/", seed), func(t *testing.T) {
			t.Parallel()
			text := fileAtTheLimits(seed)
			run := exploreCapped(t, binary, 1500, text)
			lines := strings.Split(strings.TrimSpace(run.output), "\n")
			t.Logf("%d MB, %.0f s of processor time, %s", run.megabytes, run.seconds, lines[len(lines)-1])
			assert.Less(t, run.megabytes, 750, "there are two processes\n%s", text)
			switch run.code {
			case exitOK:
				assert.Contains(t, run.output, "\ncomplete: ", text)
			case exitDifferent:
				assert.Regexp(t, "\n(deadlock|fault): ", run.output, "a difference or a crash\n%s", text)
			default:
				assert.Regexp(t, "(?s)has at least .*\ncut short: ", run.output, text)
			}
		})
	}
}

// fileAtTheLimits returns a program of as many calls as a file may have.
func fileAtTheLimits(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	parts := []string{
		"lock m#; unlock m#", "lock m#; increment x#; unlock m#", "if try-lock m# { unlock m# }",
		"if lock m# 5ms { unlock m# }",
		"rlock rw#; runlock rw#", "wlock rw#; wunlock rw#", "begin m#; load x#; end", "begin m0 m#; end",
		"detach; attach",
		"increment x#", "load x#", "assert x# == 0", "notify e#", "wait e# 5ms", "do o#", "do o# fails { load x# }",
		"raw-lock raw#; raw-unlock raw#", "recursive-lock r#; unlock r#", "park x# 0 1ms", "unpark x#", "unpark-all x#",
		"lock-write s#; unlock-write s#", "begin-read s#; end-read s#", "stop-world; start-world", "fork",
		"if lock-context m# { unlock m# }", "add g# 1; done g#", "lock m#; cond-wait c# m# 5ms; unlock m#",
		"broadcast c#",
	}
	random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	parts = append(parts[:1+random.IntN(6)], "load x0")
	settings := []string{"", "", "spin: yes\n", "gil: yes\n", "interrupts: 4\n"}[random.IntN(5)]
	threads, names := make([]string, []int{2, 3, 5, 8, 8}[random.IntN(5)]), 1+random.IntN(program.PerKind)
	for t := range threads {
		threads[t] = fmt.Sprintf("\nt%d: load x0", t+1)
	}
	// Parts are added for as long as the file is accepted.
	for t := 0; ; t = (t + 1) % len(threads) {
		before := threads[t]
		threads[t] += "; " + strings.ReplaceAll(parts[random.IntN(len(parts))], "#", fmt.Sprint(random.IntN(names)))
		text := settings + strings.Join(threads, "")
		p, err := program.Parse([]byte(text))
		if err != nil {
			threads[t] = before
		} else if len(slices.Concat(p.Threads...)) == program.MaxCalls {
			return text
		}
	}
}

func TestAClosedTerminalLeavesNoFile(t *testing.T) {
	if testing.Short() || signal.Ignored(syscall.SIGHUP) {
		t.Skip("it needs a second build of the command, which SIGHUP can end")
	}
	need.OneMode(t)
	binary, scratch := buildCommand(t, t.TempDir()), t.TempDir()
	cmd := exec.CommandContext(t.Context(), binary, "explore", "--cpython", referenceSource(t))
	cmd.Env = append(cmd.Environ(), "TMPDIR="+scratch)
	require.NoError(t, cmd.Start())
	// The go command's own folder soon goes, but the worker is there before that.
	watch.Until(t, "the go command has begun to build the worker", func() bool {
		found, _ := filepath.Glob(filepath.Join(scratch, "*", "*")) // the pattern is sound
		return found != nil
	})
	require.NoError(t, cmd.Process.Signal(syscall.SIGHUP))
	_ = cmd.Wait() // the exit code says it all
	assert.Equal(t, exitCannotRun, cmd.ProcessState.ExitCode())
	left, err := os.ReadDir(scratch)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAReportThatCannotBeWrittenIsExit2(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if errors.Is(err, os.ErrNotExist) {
		t.Skip(err)
	}
	require.NoError(t, err)
	defer func() { assert.NoError(t, full.Close()) }()
	for _, args := range [][]string{{"version"}, {"--help"}, {"explore", "--help"}} {
		var stderr strings.Builder
		assert.Equal(t, exitCannotRun, run(t.Context(), args, full, &stderr), args)
		assert.Contains(t, stderr.String(), "cannot write the report")
	}
}
