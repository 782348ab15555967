package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

func TestTestArgumentsGoWhereGoTestWouldSendThem(t *testing.T) {
	own := flag.NewFlagSet("test", flag.ContinueOnError)
	own.String("html", "", "")
	for line, want := range map[string][4]string{ // ours, go test's, packages, build flags
		"":                  {},
		"-run X ./a ./b -v": {"", "-run X ./a ./b -v", "./a ./b", ""},
		"-race --tags a,b ./... --html p.html": {
			"--html p.html", "-race --tags a,b ./...", "./...", "-race --tags a,b",
		},
		"-C d -overlay=o.json -test.run X .": {"", "-test.run X .", ".", ""},
		". -mine value -tags=x":              {"", ". -mine value -tags=x", ".", "-tags=x"},
		"-mine value":                        {"", "-mine value", "", ""},
		"-html=p . -args --html -tags x":     {"-html=p", ". -args --html -tags x", ".", ""},
	} {
		a, err := splitTestArgs(own, strings.Fields(line))
		require.NoError(t, err)
		var got [4]string
		for i, words := range [][]string{a.own, a.goTest, a.packages, buildFlags(a.flags)} {
			got[i] = strings.Join(words, " ")
		}
		assert.Equal(t, want, got, line)
	}
}

func TestTestRefusesBadFlagsAtOnce(t *testing.T) {
	if err := worker.Supported(); err != nil {
		t.Skip(err)
	}
	for line, want := range map[string]string{
		"--preemptions 11":            "from 0 to 10",
		"--draws 17":                  "at most 16",
		"--replay=":                   "--replay is empty",
		"--replay v1:mutex/two:0:c:a": "not of the form p2:",
		"--replay p1:mutex/tow:0:0:a": "no such program",
		"--report /no/such/folder/r":  "--report: cannot write in /no/such/folder",
		"--report r --html ./r":       "name the same file",
		"--replay x --only y":         "does not go with",
		"-coverprofile=c.out":         "does not go with the search",
		"-run":                        "-run needs a value",
		"--html /no/such/folder/page": "cannot write in /no/such/folder",
	} {
		var stderr strings.Builder
		assert.Equal(t, exitCannotRun, run(t.Context(), strings.Fields("test "+line), &stderr, &stderr), line)
		assert.Contains(t, stderr.String(), want)
	}
}

func TestOnlyACompleteSearchAndPassingTestsAgree(t *testing.T) {
	var (
		searched = &portsearch.Record{Searched: &explore.Report{Random: new(explore.Random)}}
		agrees   = record{searched, &conformance.Report{}}
		leftOut  = record{&portsearch.Record{}, &conformance.Report{}}
		partial  = record{searched, &conformance.Report{NotSearched: []string{"cgo"}}}
		broken   = record{&portsearch.Record{}, &conformance.Report{Error: "no reference"}}
		differs  = record{searched, &conformance.Report{Findings: []conformance.Finding{{Name: "mutex/exclusion"}}}}
	)
	code := func(passed bool, records ...record) int {
		return judge(new(strings.Builder), records, passed, nil)
	}
	assert.Equal(t, exitOK, code(true, agrees, leftOut))
	assert.Equal(t, exitDifferent, code(false, agrees))
	assert.Equal(t, exitDifferent, code(false, partial, differs))
	assert.Equal(t, exitCannotRun, code(true))
	assert.Equal(t, exitCannotRun, code(true, leftOut))
	assert.Equal(t, exitCannotRun, code(true, agrees, partial))
	assert.Equal(t, exitCannotRun, code(false, agrees, broken))
}

func TestGOFLAGSAndTheCommandLineAreOneListOfFlags(t *testing.T) {
	for _, c := range [][3]string{ // GOFLAGS, the command line, and the build or the error
		{`'-overlay=/dir with space/o.json'`, "", `overlay "/dir with space/o.json", []`},
		{"\t--overlay=a\n\"-tags=x y\" -json -m", "-overlay b -race", `overlay "b", ["-tags=x y" "-race"]`},
		{"-overlay=a", "-overlay=", `overlay "", []`},
		{`-ldflags=-X="a -mod=mod`, "", `overlay "", ["-ldflags=-X=\"a" "-mod=mod"]`},
		{"-cover", "-cover=false", `overlay "", []`},
		{"-coverpkg=all -cover=0", "", `overlay "", []`},
		{"", "./a -v word -tags x -cover", `overlay "", []`},
		{"", "-test.tags x", `overlay "", []`},
		{"-cover=false", "-test.coverprofile c.out", "-test.coverprofile does not go with the search"},
		{"-cover", "", "-cover does not go with the search"},
		{"'-v", "", "not closed"},
		{"-tags x", "", "not of the form"},
	} {
		a, err := splitTestArgs(new(flag.FlagSet), strings.Fields(c[1]))
		require.NoError(t, err)
		var b rewrite.Build
		flags, err := splitGoFlags(c[0])
		if err == nil {
			err = applyFlags(&b, append(flags, a.flags...))
		}
		if err != nil {
			assert.ErrorContains(t, err, c[2])
		} else {
			assert.Equal(t, c[2], fmt.Sprintf("overlay %q, %q", b.Overlay, b.Flags))
		}
	}
}

func TestAMismatchThatCannotBeBuiltSaysWhatToInstall(t *testing.T) {
	run := &testRun{build: rewrite.Build{Dir: t.TempDir()}, stdout: io.Discard, stderr: io.Discard}
	mismatch := errors.New("go install the other")
	_, err := run.handOver(t.Context(), mismatch, nil)
	assert.Same(t, mismatch, err)
}
