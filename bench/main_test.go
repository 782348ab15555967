package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
)

func TestBadOptionsAreRefused(t *testing.T) {
	for arg, want := range map[string]string{
		"-count=0": "-count", "-time=0s": "-time", "-parked=5": "-parked", "-run=(": "missing closing )",
		"-run=nothing": "match no case", "-impl=nothing": "match no case", "Lock": "choose cases with -run",
		"-cpython=" + t.TempDir(): "make fetch",
	} {
		assert.ErrorContains(t, bench(t.Context(), []string{"-out", t.TempDir(), arg}, io.Discard, io.Discard), want)
	}
}

func TestAFilterKeepsTheBaseline(t *testing.T) {
	var out bytes.Buffer
	require.NoError(t, bench(t.Context(), []string{"-list", "-run=^Lock$", "-impl=packed"}, &out, io.Discard))
	assert.Equal(t, "Lock: sync pure-packed\n", out.String())
}

// The samples are too short to mean anything; this shows that every target gets its cases.
func TestABriefRunCoversEveryTarget(t *testing.T) {
	if _, err := pysync.Compiled(); err != nil {
		t.Skip(err)
	}
	dir := t.TempDir()
	var out, complaints bytes.Buffer
	args := []string{"-out", dir, "-count=1", "-time=1ms", "-parked=20000", `-run=^[^/]*$|/op=|/among=|/goroutines=(2|8|256)/(hold=short|outside|writes)`}
	require.NoError(t, bench(t.Context(), args, &out, &complaints), complaints.String())
	for _, want := range []string{"vs base", "p99.9-wait", "fairness", "c-threads", "VERDICT"} {
		assert.Contains(t, out.String(), want)
	}
	assert.NotRegexp(t, `not measured|only \d+ of|NaN`, out.String())
	chart, err := os.ReadFile(filepath.Join(dir, "chart.svg"))
	require.NoError(t, err)
	assert.Contains(t, string(chart), "Finished OnceFlag")
}
