package child

import (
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
		Finish(os.Stdout, &answer, nil)
	},
	"refuse": func() { Finish[int](os.Stdout, nil, errors.New("no")) },
	"exit":   func() { fmt.Println("bye"); os.Exit(3) },
	"hang":   func() { time.Sleep(time.Hour) },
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
		Message[int]{Starting: os.Args[2]}.Send(os.Stdout)
	}
	roles[os.Args[1]]()
}

func TestCall(t *testing.T) {
	var heard []string
	answer, err := Call(t.Context(), time.Minute, func(m Message[int]) { heard = append(heard, m.Starting) }, "answer", "work")
	require.NoError(t, err)
	assert.Equal(t, 42, *answer)
	assert.Equal(t, []string{"work", ""}, heard)

	for args, want := range map[string]string{
		"refuse work": `^no$`,
		"exit":        `did not start \(exit status 3\): bye$`,
		"exit work":   `^a crash \(exit status 3\) during work\nIt printed:\n  bye$`,
		"panic work":  `^a crash \(exit status 2\) during work\nIt printed:\n  989 (?s:.*)\n  999 x{296} \.\.\.\n  panic: oh\n`,
	} {
		_, err := Call(t.Context(), time.Minute, func(Message[int]) {}, strings.Fields(args)...)
		require.Error(t, err, args)
		assert.Regexp(t, want, err.Error())
	}
}

func TestASilentProcessIsKilled(t *testing.T) {
	process, err := Command{Args: []string{os.Args[0], "hang"}, Patience: time.Millisecond}.Start(t.Context())
	require.NoError(t, err)
	assert.True(t, process.Wait().Silent)

	process, err = Command{Args: []string{os.Args[0], "exit"}, Patience: 1, Excused: func() bool { return true }}.Start(t.Context())
	require.NoError(t, err)
	assert.Equal(t, 3, process.Wait().ExitCode())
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
