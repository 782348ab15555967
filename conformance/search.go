package conformance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/portsearch"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/reference"
	"github.com/pysync/pysync/internal/check/render"
	"github.com/pysync/pysync/internal/core/version"
)

// search is the layer that runs every schedule of the catalogue's programs on a Go port.
func (r *run) search(ctx context.Context) (detail string, ran bool, err error) {
	programs := r.searchable()
	c, _ := ctx.Value(commissionKey{}).(*commission)
	switch {
	case len(programs) == 0:
		return notChosen, false, nil
	case r.subject.library != "":
		return "only a port in Go can be searched", false, nil
	case c == nil && r.subject.Name == Twin().Name:
		return `"pysync explore" searches the twin's schedules`, false, nil
	case c == nil:
		return `run "pysync test" in place of "go test" to search the schedules of a Go port under conformance.Test`, false, nil
	}
	began := time.Now()
	source, err := reference.Source()
	if err != nil {
		return "", false, err
	}
	oracle, err := explore.NewOracle(ctx, source)
	if err != nil {
		return "", false, err
	}
	s := &portsearch.Search{
		Plan: c.plan, Place: c.place, Oracle: oracle, Watchdog: max(r.opts.Watchdog, defaultWatchdog), Family: familyOf,
		Compares: func(p *program.Program) bool { return p.Shows()&r.subject.traits() == 0 },
		Progress: func(done, total int) { r.opts.Progress(LayerSearch, done, total) },
	}
	report := &explore.Report{
		Format: explore.Format, Subject: r.subject.Name, Release: oracle.Release, Source: source, Preemptions: c.plan.Preemptions,
		Only: strings.Join(r.opts.Only, ","),
	}
	r.opts.Starting("the search of " + r.subject.Name)
	var results []*portsearch.Result
	explain := func(result *portsearch.Result) (explore.Example, error) { return s.Explain(ctx, result) }
	if c.plan.Replay == "" {
		results, err = s.Run(ctx, programs)
	} else {
		var example explore.Example
		results = make([]*portsearch.Result, 1)
		if results[0], example, err = s.Replay(ctx, programs); err == nil && results[0].Finding == nil {
			report.Replayed = &example
		}
		explain = func(*portsearch.Result) (explore.Example, error) { return example, nil }
	}
	if err == nil {
		err = r.searchFindings(c.plan, report, results, explain)
	}
	if err != nil {
		return "", false, fmt.Errorf("conformance: the search: %w", err)
	}
	report.Seconds, c.record.Search = time.Since(began).Seconds(), report
	return c.count(results), len(c.record.NotSearched) == 0, nil
}

// laterCalls are the calls and flags that the pinned C lacks.
const laterCalls = version.RecursiveCalls | version.FailIfInterrupted | version.PythonLock

// searchable returns the chosen programs that the port and C can both run. Of those
// that differ only in C's spinning and signals, one is enough.
func (r *run) searchable() (programs []*program.Program) {
	seen := map[string]bool{}
	for _, spin := range []bool{false, true} {
		for _, p := range program.All() {
			needs, ok := needsOf(p)
			key := fmt.Sprint(p.Listing(), p.Attached)
			if p.Spin != spin || !ok || p.Lawless || p.Sides() != program.Both || p.Shows()&laterCalls != 0 || !r.subject.features.has(needs) || seen[key] {
				continue
			}
			if seen[key] = true; r.chosen(LayerSearch, p.Name) || r.chosen(LayerSearch, nameByFamily(p)) {
				programs = append(programs, p)
			}
		}
	}
	return programs
}

// familyOf returns the kind of lock that p is about. Any mutex beside it only disturbs that.
func familyOf(p *program.Program) string {
	if p.Attached {
		return kindNames[hasSections]
	}
	return kindNames[featureOf(slices.Max(p.Objects()))]
}

// nameByFamily returns p's name with its kind of lock in front, as other checks have it.
func nameByFamily(p *program.Program) string {
	_, rest, _ := strings.Cut(p.Name, "/")
	return familyOf(p) + "/" + rest
}

// count adds up the results, and returns them in words.
func (c *commission) count(results []*portsearch.Result) string {
	count := &c.record.Search.Port
	for _, result := range results {
		count.Programs++
		if count.Schedules += result.Schedules; len(result.Unseen) == 0 {
			count.Finished++
		}
		for _, why := range result.Unseen {
			if !slices.Contains(c.record.NotSearched, why) {
				c.record.NotSearched = append(c.record.NotSearched, why)
			}
		}
	}
	text := fmt.Sprintf("%d programs, %s schedules of up to %d preemptions", count.Programs, render.Number(count.Schedules), c.plan.Preemptions)
	if count.Finished < count.Programs {
		text += fmt.Sprintf("; %d programs were not searched in full:\n%s", count.Programs-count.Finished, strings.Join(c.record.NotSearched, "\n"))
	}
	return text
}

// conclude completes the record with the findings that have stood as causes.
func (c *commission) conclude(report *Report) {
	c.record.Error, c.record.Port = "", report.Subject
	c.record.UnusedWaivers = report.UnusedWaivers
	var shown []string
	for _, f := range report.Findings {
		switch {
		case f.Waived:
			c.record.Waived = append(c.record.Waived, f.Name)
		case f.Fails():
			if c.record.Findings = append(c.record.Findings, f.Name); f.Layer == LayerSearch {
				shown = append(shown, f.Check)
			}
		}
	}
	if search := c.record.Search; search != nil {
		// A waived finding keeps its trace, or the page would say that there is none.
		search.Findings = slices.DeleteFunc(search.Findings, func(f *explore.Finding) bool {
			if name, _, _ := strings.Cut(f.Summary, ": "); slices.Contains(c.record.Waived, name) {
				f.Summary = "(waived) " + f.Summary
				return false
			}
			return !slices.Contains(shown, f.Program)
		})
	}
}

// telling has the broken promises, from the one that says least of its cause.
var telling = []symptom{wrongResult, hang, panicked, lostWakeUp, exclusion}

// searchFindings gives the run each finding: causes first, and the simplest of a name
// with its trace.
func (r *run) searchFindings(
	plan *portsearch.Plan, report *explore.Report, results []*portsearch.Result, explain func(*portsearch.Result) (explore.Example, error),
) error {
	results = slices.DeleteFunc(slices.Clone(results), func(result *portsearch.Result) bool { return result.Finding == nil })
	signs := blame(results)
	slices.SortStableFunc(results, func(a, b *portsearch.Result) int {
		f, g, x, y := a.Finding, b.Finding, signs[a], signs[b]
		return cmp.Or(foundationsFirst(x.name(), y.name()), slices.Index(telling, y.symptom)-slices.Index(telling, x.symptom),
			len(kindsIn(a.Program))-len(kindsIn(b.Program)), f.Preemptions-g.Preemptions, timeoutsIn(a.Program)-timeoutsIn(b.Program), f.Steps-g.Steps)
	})
	examples := map[sign]*explore.Finding{}
	for _, result := range results {
		s, name := signs[result], result.Program.Name
		f := s.finding()
		f.Layer, f.Check = LayerSearch, name
		if first := examples[s]; first != nil {
			first.Programs = append(first.Programs, name)
			r.found(f)
			continue
		}
		example, err := explain(result)
		if err != nil {
			return err
		}
		var text strings.Builder
		if text.WriteString(result.Finding.Summary() + "\n"); example.Replay != "" {
			render.Trace(&text, &example)
			fmt.Fprintf(&text, "To run it again: %s", plan.Again(example.Replay))
		}
		f.Detail = text.String() + result.Output
		r.found(f)
		examples[s] = &explore.Finding{
			Class: result.Finding.Class(), Blames: r.subject.Name, Site: result.Finding.Site, Summary: f.Name + ": " + result.Finding.Summary(),
			Programs: []string{name}, Example: example,
		}
		report.Findings = append(report.Findings, examples[s])
	}
	return nil
}
