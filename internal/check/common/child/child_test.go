package child

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// roles are what this binary does when it is started with one of their names.
var roles = map[string]func(){
	"answer": func() {
		fmt.Print("noise with no end of line")
		answer := 42
		Finish(&answer, nil)
	},
	"refuse": func() { Finish[int](nil, errors.New("no")) },
	"exit":   func() { fmt.Println("bye"); os.Exit(3) },
	"greedy": func() { fmt.Println("fatal error: runtime: out of memory"); os.Exit(2) },
	"killed": func() {
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		time.Sleep(time.Hour)
	},
	"double": func() {
		for jobs := json.NewDecoder(os.Stdin); jobs.More(); {
			var n int
			err := jobs.Decode(&n)
			Message[int]{SoFar: &n}.Send()
			n *= 2
			Finish(&n, err)
		}
	},
	"hang": func() { time.Sleep(time.Hour) },
	"panic": func() {
		for i := range 1000 {
			fmt.Println(i, strings.Repeat("x", 1000))
		}
		panic("oh")
	},
	// The grandchild keeps the output open until the test closes descriptor 3.
	"fork": func() {
		cmd := exec.Command(os.Args[0], "linger")
		cmd.Stdin, cmd.Stdout = os.NewFile(3, "test"), os.Stdout
		fmt.Println(cmd.Start())
	},
	"linger": func() { _, _ = io.Copy(io.Discard, os.Stdin) },
}

func TestMain(m *testing.M) {
	if len(os.Args) < 2 || roles[os.Args[1]] == nil {
		os.Exit(m.Run())
	}
	if len(os.Args) > 2 {
		Message[int]{Starting: os.Args[2]}.Send()
	}
	roles[os.Args[1]]()
}

func self(args ...string) Command { return Command{Args: append([]string{os.Args[0]}, args...)} }

func ignore(Message[int]) {}

func TestCall(t *testing.T) {
	var heard []string
	hear := func(m Message[int]) { heard = append(heard, m.Starting) }
	answer, err := Call(t.Context(), self("answer", "work"), time.Minute, hear)
	require.NoError(t, err)
	assert.Equal(t, 42, *answer)
	assert.Equal(t, []string{"work"}, heard)

	for args, want := range map[string]string{
		"refuse work": `^no$`,
		"exit":        `did not start \(exit status 3\): bye$`,
		"exit work":   `^a crash \(exit status 3\) during work\nIt printed:\n  bye$`,
		"panic work": `^a crash \(exit status 2\) during work\nIt printed:\n` +
			`  989 (?s:.*)\n  999 x{296} \.\.\.\n  panic: oh\n`,
	} {
		_, err := Call(t.Context(), self(strings.Fields(args)...), time.Minute, ignore)
		require.Error(t, err, args)
		assert.Regexp(t, want, err.Error())
	}
}

func TestALackOfMemoryIsNoCrash(t *testing.T) {
	for _, role := range []string{"greedy", "killed"} {
		_, err := Call(t.Context(), self(role, "work"), time.Minute, ignore)
		assert.ErrorContains(t, err, "memory")
		assert.NotErrorAs(t, err, new(*Crash))
	}
}

func TestOneProcessDoesSeveralJobs(t *testing.T) {
	process, err := self("double").Start(t.Context())
	require.NoError(t, err)
	for job := range 3 {
		process.Give(job)
		soFar := -1
		result, err := Await(t.Context(), process, time.Minute, func(m Message[int]) { soFar = *m.SoFar })
		require.NoError(t, err)
		assert.Equal(t, []int{job, 2 * job}, []int{soFar, *result})
	}
	assert.True(t, process.Wait().Success())
}

func TestASilentProcessIsKilled(t *testing.T) {
	_, err := Call(t.Context(), self("hang", "work"), time.Millisecond, ignore)
	var crash *Crash
	require.ErrorAs(t, err, &crash)
	assert.True(t, crash.Exit.Silent)
	assert.Equal(t, "work", crash.During, "it has time to start")
}

func TestAGrandchildIsNotWaitedFor(t *testing.T) {
	theirs, ours, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _, _ = theirs.Close(), ours.Close() }()
	process, err := Command{Args: []string{os.Args[0], "fork"}, Files: []*os.File{theirs}}.Start(t.Context())
	if err != nil {
		t.Skip(err) // Windows passes no descriptors
	}
	assert.Equal(t, "<nil>", process.Wait().Output())
}
