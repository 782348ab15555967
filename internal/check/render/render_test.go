package render

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/sched"
)

// markup is text from the user's files, which must stay text.
const markup = `<script>alert("x")</script>`

func different() *explore.Report {
	call := sched.Line{Thread: 2, Kind: "call", Text: "TryLock(a)", State: "a=0"}
	return &explore.Report{
		Result: explore.Different, Release: "unpinned", Source: markup, Preemptions: 2,
		LockStep: explore.Count{Programs: 2, Finished: 1, Schedules: 1234567},
		Findings: []*explore.Finding{{
			Class: sched.Difference, Blames: "both", Site: "lock.c:9", SourceLine: markup, Summary: markup, Programs: []string{"p"},
			Example: explore.Example{
				Program: "p", Threads: []string{"Lock(a)", "TryLock(a)"}, Replay: "v1:p", Steps: 1,
				C: []sched.Line{
					call, {Thread: 2, Kind: "yield", Text: "yields", Site: "lock.c:9", State: "a=0"},
					{Thread: 2, Kind: "return", Text: "returns ok", State: "a=1"},
				},
				Twin: []sched.Line{call, {Thread: 2, Kind: "return", Text: "returns no", State: "a=0"}},
			},
		}},
	}
}

func TestTextSetsTheSidesSideBySide(t *testing.T) {
	var text strings.Builder
	Text(&text, different())
	assert.Contains(t, text.String(), `
      C                               | twin
   1  T2 TryLock(a)    a=0            | T2 TryLock(a)    a=0
  !2  T2   yields           lock.c:9  | T2   returns no
  !3  T2   returns ok  a=1            |
`)
	assert.Contains(t, text.String(), "in lock-step: 2 programs, 1,234,567 schedules (1 program unfinished)\n")
	assert.True(t, strings.HasSuffix(text.String(), "\ndifferent: 1 finding, with the twin against the unpinned CPython\n"))
}

func TestCutShortClaimsNoAgreement(t *testing.T) {
	var text strings.Builder
	Text(&text, &explore.Report{Result: explore.CutShort, LockStep: explore.Count{Programs: 1}})
	assert.Contains(t, text.String(), "cut short: ")
	assert.NotContains(t, text.String(), "agree")
}

func TestPageIsSelfContainedAndEscapesText(t *testing.T) {
	var page strings.Builder
	require.NoError(t, HTML(&page, different()))
	assert.NotRegexp(t, `<script|<link|src=|url\(|http`, page.String())
	assert.Contains(t, page.String(), "&lt;script&gt;")
	assert.Equal(t, 4*2, strings.Count(page.String(), `<td class="lane `), "four rows, with a lane for each thread")
	assert.Regexp(t, `(?s)Both sides.*TryLock.*Then C.*yields.*returns ok.*But the twin.*returns no`, page.String())
}
