package render

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// markup is text from the user's files, which must stay text.
const markup = `<script>alert("x")</script>`

func different() *explore.Report {
	call := sched.Line{Thread: 2, Kind: "call", Text: "TryLock(a)", State: "a=0"}
	return &explore.Report{
		Result: explore.Different, Release: "unpinned", Source: markup, Preemptions: 2,
		LockStep: explore.Count{Programs: 2, Finished: 1, Schedules: 1234567},
		Findings: []*explore.Finding{{
			Class: fault.Difference, Blames: "both", Site: "lock.c:9", SourceLine: markup, Summary: markup,
			Programs: []string{"p"},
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
	assert.True(t,
		strings.HasSuffix(text.String(), "\ndifferent: 1 finding, with the twin against the unpinned CPython\n"))
}

func TestAFilesReportListsOutcomesAndNamesTheDeadlock(t *testing.T) {
	lines := []sched.Line{{Thread: 1, Kind: "fault", Text: "waits for ever in Lock(a)"}}
	r := &explore.Report{
		Result: explore.Different, Release: "3.13.15", File: markup, Preemptions: 2,
		LockStep: explore.Count{Programs: 1, Finished: 1, Schedules: 9}, MemoryOrders: explore.Count{Programs: 1},
		Programs: []explore.ProgramReport{{PassReport: explore.PassReport{Finished: true}}},
		Outcomes: slices.Repeat([]explore.Outcome{{Threads: []string{markup}, State: "a=3", Deadlock: true,
			Schedules: 4, Replay: "v1:file"}}, maxOutcomes+3),
		Findings: []*explore.Finding{{
			Class: fault.Broken, Blames: "both", Summary: fault.Deadlock.With().Summary(), Kind: fault.Deadlock,
			Example: explore.Example{
				Program: "file", Threads: []string{"Lock(a)"}, File: "t1: lock a # " + markup + "\n", C: lines,
				Twin: lines,
			},
		}},
	}
	var text, page strings.Builder
	Text(&text, r)
	assert.Regexp(t,
		`(?s)has 53 outcomes.*Outcome 50, a deadlock, in 4 schedules.*and 3 more.*`+
			`1\. Deadlock.*   t1: lock a.*orders: not run.*\ndeadlock: `, text.String())
	assert.NotContains(t, text.String(), "| twin")
	require.NoError(t, HTML(&page, r))
	assert.NotContains(t, page.String(), "<script")
	assert.Equal(t, maxOutcomes+3, strings.Count(page.String(), "<td>a=3</td>"))

	r.Programs[0].Finished = false
	assert.Contains(t, outcomesHeading(r), "at least 53")
}

func TestAComparisonOfTreesSaysWhatDiffers(t *testing.T) {
	r := different()
	f := r.Findings[0]
	f.New, f.Base, f.C, f.Twin, f.StepsOnly = f.C, f.Twin, nil, nil, true
	r.Base = &explore.Base{Source: "old", Release: "3.13.5", Shared: []*explore.Finding{{Summary: "an old bug"}}}
	text := func(result explore.Result) string {
		var text strings.Builder
		r.Result = result
		Text(&text, r)
		return text.String()
	}
	assert.Regexp(t,
		`(?s)steps only, at lock.c:9.*new +\| base.*both trees have it: an old bug.*`+
			`\nequivalent: the steps differ at 1 place, but`, text(explore.Equivalent))
	assert.Regexp(t, `\ncut short: .* not known\n$`, text(explore.CutShort))

	r.Findings = append(r.Findings, &explore.Finding{Class: fault.Broken, Blames: "new"},
		&explore.Finding{Class: fault.OwnOutcome, Blames: "base"})
	assert.Regexp(t,
		`(?s)Fault in the new tree.*Outcome only in the base.*\ndifferent: .*1 fault only in the new tree; 1 outcome`,
		text(explore.Different))
	var page strings.Builder
	require.NoError(t, HTML(&page, r))
	assert.Regexp(t, `(?s)Both sides.*Then the new tree.*But the base`, page.String())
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
