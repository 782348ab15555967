package main

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/portsearch"
	"github.com/pysync/pysync/internal/check/worker"
)

func TestTestArgumentsGoWhereGoTestWouldSendThem(t *testing.T) {
	own := flag.NewFlagSet("test", flag.ContinueOnError)
	own.String("html", "", "")
	for line, want := range map[string][4]string{ // ours, go test's, packages, build flags
		"":                                     {},
		"-run X ./a ./b -v":                    {"", "-run X ./a ./b -v", "./a ./b", ""},
		"-race --tags a,b ./... --html p.html": {"--html p.html", "-race --tags a,b ./...", "./...", "-race --tags a,b"},
		"-C d -overlay=o.json -test.run X .":   {"", "-test.run X .", ".", ""},
		". -mine value -tags=x":                {"", ". -mine value -tags=x", ".", "-tags=x"},
		"-mine value":                          {"", "-mine value", "", ""},
		"-html=p . -args --html -tags x":       {"-html=p", ". -args --html -tags x", ".", ""},
	} {
		a, err := splitTestArgs(own, strings.Fields(line))
		require.NoError(t, err)
		var got [4]string
		for i, words := range [][]string{a.own, a.goTest, a.build.Packages, a.build.Flags} {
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
		"--replay=":                   "--replay is empty",
		"--replay v1:mutex/two:0:c:a": "not of the form p1:",
		"--replay p1:mutex/two:0:0:a": "the program has changed",
		"--replay x --only y":         "does not go with",
		"-coverprofile=c.out":         "does not go with the search",
		"-run":                        "-run needs a value",
		"--html /no/such/folder/page": "cannot write in /no/such/folder",
	} {
		var stderr strings.Builder
		assert.Equal(t, exitCannotRun, runTest(t.Context(), strings.Fields(line), &stderr, &stderr), line)
		assert.Contains(t, stderr.String(), want)
	}
}

func TestOnlyACompleteSearchAndPassingTestsAgree(t *testing.T) {
	var (
		agrees  = &portsearch.Record{Search: &explore.Report{}}
		leftOut = &portsearch.Record{}
		partial = &portsearch.Record{Search: &explore.Report{}, NotSearched: []string{"cgo"}}
		broken  = &portsearch.Record{Error: "no reference"}
		differs = &portsearch.Record{Findings: []string{"mutex/exclusion"}}
	)
	code := func(passed bool, records ...*portsearch.Record) int {
		return judge(new(strings.Builder), records, passed)
	}
	assert.Equal(t, exitOK, code(true, agrees, leftOut))
	assert.Equal(t, exitDifferent, code(false, agrees))
	assert.Equal(t, exitDifferent, code(false, partial, differs))
	assert.Equal(t, exitCannotRun, code(true))
	assert.Equal(t, exitCannotRun, code(true, leftOut))
	assert.Equal(t, exitCannotRun, code(true, agrees, partial))
	assert.Equal(t, exitCannotRun, code(false, agrees, broken))
}
