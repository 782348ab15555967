package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
)

func TestConformOnAReconstruction(t *testing.T) {
	for name, want := range map[string]struct {
		follows string
		skipped []string
	}{"3.14": {"3.14", []string{}}, "main": {"3.15", []string{"seqlock"}}} {
		t.Run(name, func(t *testing.T) {
			report := conformAsJSON(t, exitOK, "--cpython", need.Reconstruction(t, name), "--only",
				"scenarios,rounds,programs", "--programs", "100", "--rounds", "5")
			assert.Equal(t, [2]string{want.follows, want.follows}, [2]string{report.Follows, report.ReferenceFollows})
			assert.Equal(t, want.skipped, report.Skipped)
			assert.Contains(t, report.Scenarios, conformance.Result{
				Scenario: "recursive/timed", Side: "loaded unpinned, C entry points", Status: conformance.Passed,
			})
		})
	}
}

// The port here is a reconstruction of 3.14, which says what it follows.
func TestConformHoldsALibraryToItsVersion(t *testing.T) {
	port, err := cbuild.Reference(t.Context(), need.Reconstruction(t, "3.14"), false)
	require.NoError(t, err)
	args := []string{
		"conform", "--lib", port.Path, "--only", "section,recursive,programs", "--programs", "50", "--rounds", "5",
	}
	code, stdout, stderr := pysyncWith(t, args...)
	assert.Equal(t, exitOK, code, stdout+stderr)
	assert.Contains(t, stdout, "follows CPython 3.14, and the reference 3.13\n")
	assert.Contains(t, stdout, "section-reentry")

	code, stdout, _ = pysyncWith(t, append(args, "--follows", "3.13", "--programs", "1")...)
	assert.Equal(t, exitDifferent, code)
	assert.Regexp(t, `section/same-mutex-nested +FAILED`, stdout)
}

func TestConformAgreesWithFreeThreadedPatchReleases(t *testing.T) {
	for _, name := range append(pythons.Older(), "3.13t", "3.14t") {
		t.Run(name, func(t *testing.T) {
			p := need.Conda(t, name)
			report := conformAsJSON(t, exitOK, "--lib", p.Home+"/bin/python", "--only", "scenarios,programs",
				"--programs", "50")
			assert.Equal(t, p.Version, report.Release)
			assert.Equal(t, []string{"raw-mutex"}, report.Skipped)
		})
	}
}

func TestFollowsHoldsAPythonToAVersionToo(t *testing.T) {
	args := []string{"--lib", need.Conda(t, "3.14.6t").Lib, "--only", "section/pair-inside-pair", "--follows"}
	report := conformAsJSON(t, exitOK, append(args, "3.14.0+skip-second")...)
	assert.Equal(t, "3.14.0+skip-second", report.ReferenceFollows)

	report = conformAsJSON(t, exitDifferent, append(args, "3.14.7")...)
	assert.Equal(t, [2]string{"3.14", "3.14"}, [2]string{report.Follows, report.ReferenceFollows})
	assert.Contains(t, report.Findings[0].Side, "Python 3.14.6")
}

func TestAnUnknownVersionCannotRun(t *testing.T) {
	for _, command := range []string{"conform", "explore"} {
		for name, want := range map[string]string{
			"3.12": "the versions are 3.13,", "3.14+fast": `unknown behaviour "fast"`, "": "empty",
		} {
			code, _, stderr := pysyncWith(t, command, "--follows", name)
			assert.Equal(t, exitCannotRun, code)
			assert.Contains(t, stderr, want)
		}
	}
}
