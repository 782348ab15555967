package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/stepping/steps"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
)

func portInC(t *testing.T, flags ...string) string {
	if runtime.GOOS != "linux" {
		t.Skip("the port does not count its sleepers, so it needs /proc")
	}
	return compilePort(t, "testdata/port.c", flags...)
}

func TestAPortInCIsTheSubject(t *testing.T) {
	lib := portInC(t)
	report := conformAsJSON(t, exitOK, "--lib", lib, "--programs", "30", "--rounds", "50")
	assert.Equal(t, lib, report.Subject)
	assert.Equal(t, need.Reference(t).String(), report.Reference)
	assert.Equal(t, need.Reference(t).Version(), report.Release)
	assert.Equal(t, 30, report.Programs)
	assert.Contains(t, report.Skipped, "event")
	assert.NotContains(t, report.Skipped, "mutex")
	passed := 0
	for _, result := range report.Scenarios {
		assert.Equal(t, lib, result.Side)
		if result.Status == conformance.Passed {
			assert.Regexp(t, "^mutex/", result.Scenario)
			passed++
		}
	}
	assert.Positive(t, passed)
	assert.Regexp(t, `^\d+ races in \d+ rounds on \S+port.so, `, report.Layers[1].Detail)

	code, _, stderr := pysyncWith(t, "conform", "--lib", lib, "--only", "event")
	assert.Equal(t, exitCannotRun, code)
	assert.Contains(t, stderr, "no layer ran to its end")
}

func TestARaceInAPortInCIsFoundAndCanBeWaived(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("a window of nanoseconds takes two processors")
	}
	args := []string{
		"conform", "--lib", portInC(t, "-DUNLOCK_STORES"), "--only", "rounds/mutex/unlock+lock", "--rounds", "2000000",
	}
	code, stdout, _ := pysyncWith(t, args...)
	assert.Equal(t, exitDifferent, code)
	assert.Regexp(t, `BROKEN PROMISE mutex/lost-wake-up, in \S+port.so: nobody is left to wake t2 in Lock\(a\)`, stdout)

	code, stdout, _ = pysyncWith(t, append(args, "--waive", "mutex/lost-wake-up,event/order")...)
	assert.Equal(t, exitOK, code)
	assert.Contains(t, stdout, "waived mutex/lost-wake-up")
	assert.Contains(t, stdout, `The waiver "event/order" matches no finding`)
}

func TestACrashNamesItsSignalSymbolAndCalls(t *testing.T) {
	const calls = `\nThe last calls:\n  t1 Lock\(A\)\n  t2 Lock\(A\)`
	for fault, want := range map[string]string{
		"*(volatile int *)8 = 1": `^a crash \(SIGSEGV\) during scenario mutex/wake-up on \S+\n` +
			`SIGSEGV: .* at address 0x8, in PyMutex_Lock \(port.so\)` + calls + `$`,
		`write(2, "my last words\n", 14) && (abort(), 0) ? (void)0 : (void)0`: `\nSIGABRT: abort.*, ` +
			`during a call of PyMutex_Lock \(port.so\)\nIt printed:\n  my last words` + calls + `$`,
		"exit(0)": `^a crash \(exit status 0\) during scenario mutex/wake-up on \S+` + calls + `$`,
	} {
		lib := portInC(t, "-DON_CONTENTION="+fault)
		report := conformAsJSON(t, exitDifferent, "--lib", lib)
		assert.Regexp(t, want, report.Crash)
		assert.Equal(t, lib, report.Subject)
	}
	report := conformAsJSON(t, exitDifferent, "--lib", portInC(t, "-DON_LOAD=pause()"), "--watchdog", "300ms")
	assert.Contains(t, report.Crash, "a hang of 900ms during the loading of")
}

// failToStart names the variable that makes this binary end before it is a worker.
const failToStart = "PYSYNC_TEST_FAIL_TO_START"

func TestAWorkerThatCannotStartIsNoVerdict(t *testing.T) {
	t.Setenv(failToStart, "1")
	code, stdout, stderr := pysyncWith(t, "conform", "--lib", "port.so")
	assert.Equal(t, exitCannotRun, code)
	assert.Empty(t, stdout)
	assert.Regexp(t, `did not start \(exit status 127\): no such libc`, stderr)
}

// Some of the interpreters run this test through the loader of a newer libc.
func TestConformAndEnginesOnRealPythons(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		report := conformAsJSON(t, exitOK, "--lib", p.Lib, "--only",
			"scenarios/event,rounds/event,steps/event/notify+brief,steps/once/fail+retry,steps/section/end+pair",
			"--rounds", "10")
		assert.Equal(t, "twin", report.Subject)
		assert.Equal(t, p.Version, report.Release)
		if steps.Supported() == nil {
			assert.Regexp(t, `^[23] races in \d+ schedules on loaded Python`, report.Layers[4].Detail)
		}
		_, stdout, _ := pysyncWith(t, "engines")
		assert.Regexp(t, `(?m)^loaded Python `+p.Version, stdout)
	})
}

func TestLibOnAProgram(t *testing.T) {
	lib := portInC(t)
	script := func(name, prints string) string {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\necho '"+prints+"'\n"), 0o700))
		return path
	}
	report := conformAsJSON(t, exitOK, "--only", "mutex/states", "--lib",
		script("python3", `{"version": [3, 13], "paths": ["/gone", "`+lib+`"]}`))
	assert.Equal(t, lib, report.Subject)

	for path, want := range map[string]string{
		script("python3", `{"version": [3, 14], "paths": []}`): "--enable-shared",
		script("python", `{"version": [3, 11]}`):               "is Python 3.11",
		script("python", "nonsense"):                           "did not say where its library is",
		os.Args[0]:                                             "executable",
	} {
		code, _, stderr := pysyncWith(t, "conform", "--lib", path)
		assert.Equal(t, exitCannotRun, code)
		assert.Contains(t, stderr, want)
		assert.Contains(t, stderr, "--lib takes a shared library")
	}
}

func TestARealPythonAnswers(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip(err)
	}
	lib, err := libraryAt(t.Context(), "python3")
	if err != nil {
		assert.Regexp(t, `is Python 3\.\d+, |--enable-shared`, err.Error())
	} else {
		assert.FileExists(t, lib)
	}
}

func TestAMissingCapabilityIsOneLineThatNamesItsSymbols(t *testing.T) {
	source := filepath.Join(t.TempDir(), "slip.c")
	slip := "void _PyRWMutex_RLock(void) {}\nvoid _PyRWMutex_RUnLock(void) {}\nvoid _PyRWMutex_Lock(void) {}\nvoid " +
		"_PyRWMutex_Unlock(void) {}\n"
	require.NoError(t, os.WriteFile(source, []byte(slip), 0o600))
	args := []string{"--lib", portInC(t, source), "--only", "scenarios"}

	code, stdout, _ := pysyncWith(t, append([]string{"conform"}, args...)...)
	assert.Equal(t, exitOK, code)
	assert.Contains(t, stdout, "\nSkipped:   rwmutex: the library does not export _PyRWMutex_RUnlock\n")
	assert.Contains(t, stdout, "\nSkipped:   timed-lock: the library does not export _PyMutex_LockTimed\n")
	assert.Contains(t, stdout, "\nmutex/wake-up ")
	assert.NotContains(t, stdout, "rwmutex/states")
	assert.Equal(t, []string{"_PyRWMutex_RUnlock"}, conformAsJSON(t, exitOK, args...).Unexported["rwmutex"])

	_, stdout, _ = pysyncWith(t, append([]string{"conform", "--promises-only"}, args...)...)
	assert.Contains(t, stdout, "Its bits and its order of waking were not judged.")
}
