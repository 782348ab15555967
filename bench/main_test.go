package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
)

func TestBadOptionsAreRefused(t *testing.T) {
	for arg, want := range map[string]string{
		"-count=0": "-count", "-time=0s": "-time", "-parked=5": "-parked", "-crowd-time=-1s": "-crowd-time", "-run=(": "missing closing )",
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
	args := []string{"-out", dir, "-count=1", "-time=1ms", "-crowd-time=1ms", "-parked=20000", `-impl=^(pure|compiled|handle|sync|many|channel)`, `-run=^[^W]|^Wake|^Waits.*=8/`}
	require.NoError(t, bench(t.Context(), args, &out, &complaints), complaints.String())
	for _, want := range []string{"vs base", "p99.9-wait", "fairness", "overtakes", "VERDICT"} {
		assert.Contains(t, out.String(), want)
	}
	assert.NotRegexp(t, `not measured|only \d+ of|NaN`, out.String())
	chart, err := os.ReadFile(filepath.Join(dir, "chart.svg"))
	require.NoError(t, err)
	assert.Contains(t, string(chart), "Finished OnceFlag")
}

func TestThePeersOnOSThreadsRunOrAreSaidToBeSkipped(t *testing.T) {
	if _, err := pysync.Compiled(); err != nil {
		t.Skip(err)
	}
	dir := t.TempDir()
	var out, again bytes.Buffer
	args := []string{"-out", dir, "-count=1", "-time=1ms", "-run=^Contended/spin=0/goroutines=2/hold=short/outside=0", "-impl=c-threads|parking_lot"}
	require.NoError(t, bench(t.Context(), args, &out, io.Discard))
	samples, err := os.ReadFile(filepath.Join(dir, "samples.txt"))
	require.NoError(t, err)
	assert.Contains(t, string(samples), "impl=c-threads")
	assert.NotEqual(t, bytes.Contains(samples, []byte("impl=parking_lot")), strings.Contains(out.String(), errNoRust.Error()), "either run or skipped")

	require.NoError(t, bench(t.Context(), append(args, "-samples", filepath.Join(dir, "samples.txt")), &again, io.Discard))
	assert.Equal(t, out.String(), again.String(), "a report on saved samples")

	t.Setenv("PATH", t.TempDir())
	_, err = buildRustPeer(t.Context(), dir)
	assert.ErrorIs(t, err, errNoRust)
}
