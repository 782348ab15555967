package conformance

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/core/version"
)

func searchNames() (names []string) {
	for _, p := range slices.Concat(program.All(), program.ForPorts(), program.RandomForPorts()) {
		names = append(names, p.Name)
		if familyOf(p) != "" {
			names = append(names, nameByFamily(p))
		}
	}
	return names
}

// search is the layer that runs every schedule of the catalogue's programs on a Go port.
func (r *suite) search(ctx context.Context) (detail string, ran bool, err error) {
	c := r.session
	programs, random := r.searchable(slices.Concat(program.All(), program.ForPorts())),
		r.searchable(program.RandomForPorts())
	if c == nil || !c.plan.Random {
		random = nil
	}
	switch {
	case len(programs)+len(random) == 0:
		return notChosen, false, nil
	case r.subject.IsLibrary():
		return "only a port in Go can be searched", false, nil
	case c == nil && r.subject.Name == twin:
		return `"pysync explore" searches the twin's schedules`, false, nil
	case c == nil:
		return `run "pysync test" in place of "go test" to search the schedules of a Go port under conformance.Test`,
			false, nil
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
		Plan: c.plan, TestCall: c.call, Oracle: oracle, Watchdog: max(r.opts.Watchdog, defaultWatchdog),
		Family: func(p *program.Program) string {
			return string(familyOf(p))
		},
		Compares: func(p *program.Program) bool {
			return p.Sides() == program.Both && p.Shows()&r.subject.Follows == 0
		},
		Progress: func(done, total int) { r.opts.Progress(LayerSearch, done, total) },
	}
	report := &explore.Report{
		Format: explore.Format, Subject: r.subject.Name, Release: oracle.Release, Source: source,
		Preemptions: c.plan.Preemptions,
		Only:        strings.Join(r.opts.Only, ","),
	}
	r.opts.Starting("the search of " + r.subject.Name)
	var results []*portsearch.Result
	explain := func(result *portsearch.Result) (explore.Example, error) { return s.Explain(ctx, result) }
	if c.plan.Replay == "" {
		// A finding in a random program is long, so one is sought only if the catalogue was searched in full and shows
		// none.
		results, err = s.Run(ctx, programs)
		enough := func(r *portsearch.Result) bool {
			return len(r.Unseen) > 0 || r.Finding != nil && r.Finding.Class() != fault.Difference
		}
		if err == nil && random != nil && !slices.ContainsFunc(results, enough) {
			var more []*portsearch.Result
			more, err = s.Run(ctx, random)
			results, report.Random = append(results, more...), new(explore.Random)
		}
	} else {
		var example explore.Example
		results = make([]*portsearch.Result, 1)
		results[0], example, err = s.Replay(ctx, slices.Concat(programs, r.searchable(program.RandomForPorts())))
		if err == nil && results[0].Finding == nil {
			report.Replayed = &example
		}
		explain = func(*portsearch.Result) (explore.Example, error) { return example, nil }
	}
	if err == nil {
		err = r.searchFindings(report, results, explain)
	}
	if err != nil {
		return "", false, fmt.Errorf("the search: %w", err)
	}
	report.Seconds, c.record.Search = time.Since(began).Seconds(), report
	return c.count(results), len(c.record.NotSearched) == 0, nil
}

// laterCalls are the calls and flags that the pinned C lacks.
const laterCalls = version.RecursiveCalls | version.FailIfInterrupted | version.PythonLock

// searchable returns the chosen programs that the port can run. Of those
// that differ only in C's spinning and signals, one is enough.
func (r *suite) searchable(all []*program.Program) (programs []*program.Program) {
	seen := map[string]bool{}
	for _, spin := range []bool{false, true} {
		for _, p := range all {
			key := fmt.Sprint(p.Listing(), p.Attached)
			if p.Spin != spin || p.NoPromises || p.Shows()&laterCalls != 0 || !r.subject.CanRun(p) || seen[key] {
				continue
			}
			seen[key] = true
			if r.chosen(LayerSearch, p.Name) || r.chosen(LayerSearch, nameByFamily(p)) {
				programs = append(programs, p)
			}
		}
	}
	return programs
}

// familyOf returns the kind of lock that p is about. Any mutex beside it only disturbs that.
func familyOf(p *program.Program) verdict.Lock {
	if p.Attached {
		return verdict.Section
	}
	return verdict.LockOf(slices.Max(p.Objects()))
}

// nameByFamily returns p's name with its kind of lock in front, as other checks have it.
func nameByFamily(p *program.Program) string {
	_, rest, _ := strings.Cut(p.Name, "/")
	return string(familyOf(p)) + "/" + rest
}

// count adds up the results, and returns them in words.
func (s *session) count(results []*portsearch.Result) string {
	count := &s.record.Search.Port
	for _, result := range results {
		s.record.Ran.Add(result.Ran)
		// Random schedules are a sample, so nothing is claimed that the end of one could take back.
		random := s.record.Search.Random
		if random != nil && result.Program.IsRandom() {
			random.Programs, random.Schedules = random.Programs+1, random.Schedules+result.Schedules
			if result.Schedules == portsearch.RandomSchedules {
				random.Finished++
			}
			continue
		}
		count.Programs++
		count.Schedules += result.Schedules
		if len(result.Unseen) == 0 {
			count.Finished++
		}
		for _, why := range result.Unseen {
			if !slices.Contains(s.record.NotSearched, why) {
				s.record.NotSearched = append(s.record.NotSearched, why)
			}
		}
	}
	text := fmt.Sprintf("%d programs, %s schedules of up to %d preemptions", count.Programs,
		render.Number(count.Schedules), s.plan.Preemptions)
	if count.Finished < count.Programs {
		text += fmt.Sprintf("; %d programs were not searched in full:\n%s", count.Programs-count.Finished,
			strings.Join(s.record.NotSearched, "\n"))
	}
	return text
}
