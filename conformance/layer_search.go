package conformance

import (
	"cmp"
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
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/core/version"
)

func searchPrograms() []*program.Program {
	return slices.Concat(program.ForPorts(), program.All(), program.RandomForPorts())
}

func searchNames() (names []string) {
	for _, p := range searchPrograms() {
		names = append(names, namesOf(p)...)
	}
	return names
}

// searchFirst does the work of the search before any other layer runs. It has processes of its own,
// and so can tell whether the port is safe to run in this one.
func (r *suite) searchFirst(ctx context.Context) error {
	c, began := r.session, time.Now()
	if err := c.record.KeepCrash(); err != nil {
		return err
	}
	replayed := c.plan.Replayed()
	programs := r.searchable(slices.DeleteFunc(searchPrograms(), func(p *program.Program) bool {
		switch {
		case replayed != nil:
			return p != replayed
		case p.IsRandom():
			return !c.plan.Random
		}
		// The table of calls does the work of the catalogue's mixes, so those run only by name.
		return p.Mixed && r.chosen(LayerSearch, "")
	}))
	if len(programs) == 0 || r.subject.IsLibrary() {
		return nil
	}
	source, err := reference.Source()
	if err != nil {
		return err
	}
	oracle, err := explore.NewOracle(ctx, source)
	if err != nil {
		return err
	}
	c.search = &portsearch.Search{
		Plan: c.plan, TestCall: c.call, Oracle: oracle, Watchdog: max(r.opts.Watchdog, defaultWatchdog),
		Family: func(p *program.Program) string { return string(familyOf(p)) },
		Compares: func(p *program.Program) bool {
			return p.Sides() == program.Both && p.Shows()&(r.subject.Follows|version.RecursiveCalls) == 0
		},
		Progress: func(done, total int) { r.opts.Progress(LayerSearch, done, total) },
	}
	c.page = &explore.Report{
		Format: explore.Format, Subject: r.subject.Name, Release: oracle.Release, Source: source,
		Preemptions: c.plan.Preemptions, Only: strings.Join(r.opts.Only, ","),
	}
	r.opts.Starting("the search of " + r.subject.Name)
	if err := c.run(ctx, programs); err != nil {
		return err
	}
	c.page.Seconds = time.Since(began).Seconds()
	for _, name := range blame(c.results) {
		grave := name.Symptom == verdict.Exclusion || name.Symptom == verdict.Panic
		c.unsafe = c.unsafe || grave && !r.Waives(name)
	}
	return nil
}

// run fills s.results.
func (s *session) run(ctx context.Context, programs []*program.Program) error {
	replayed, err := s.search.Replay(ctx)
	if err != nil || replayed != nil {
		s.results = append(s.results, replayed)
		return err
	}
	s.page.Replayed, s.record.Unfollowed = s.search.Replayed, s.search.Unfollowed
	isRandom := (*program.Program).IsRandom
	s.results, err = s.search.Run(ctx, slices.DeleteFunc(slices.Clone(programs), isRandom))
	// A finding in a random program is long, so one is sought only if the others were searched in full and show none.
	enough := func(r *portsearch.Result) bool {
		return len(r.Unseen) > 0 || r.Finding != nil && r.Finding.Class() != fault.Difference
	}
	if err != nil || slices.ContainsFunc(s.results, enough) {
		return err
	}
	more, err := s.search.Run(ctx, slices.DeleteFunc(programs, func(p *program.Program) bool { return !isRandom(p) }))
	s.results = append(s.results, more...)
	return err
}

// search is the layer that reports on every schedule of small programs on a Go port.
func (r *suite) search(ctx context.Context) (detail string, ran bool, err error) {
	c := r.session
	switch {
	case c != nil && c.search != nil:
		if err := r.searchFindings(ctx); err != nil {
			return "", false, fmt.Errorf("the search: %w", err)
		}
		c.record.Search = c.page
		detail = r.count()
		return detail, r.report.NotSearched == nil, nil
	case r.subject.IsLibrary():
		return "only a port in Go can be searched", false, nil
	case c != nil || r.searchable(searchPrograms()) == nil:
		return notChosen, false, nil
	case r.subject.Name == twin:
		return `"pysync explore" searches the twin's schedules`, false, nil
	}
	return `run "pysync test" in place of "go test" to search the schedules of a Go port under conformance.Test`,
		false, nil
}

// laterFlags are those that the pinned C lacks.
const laterFlags = version.FailIfInterrupted | version.PythonLock

// searchable returns the chosen programs that the port can run. Of those
// that differ only in C's spinning and signals, one is enough.
func (r *suite) searchable(all []*program.Program) (programs []*program.Program) {
	seen := map[string]bool{}
	chosen := func(name string) bool { return r.chosen(LayerSearch, name) }
	for _, spin := range []bool{false, true} {
		for _, p := range all {
			if p.Spin != spin || p.NoPromises || p.Shows()&laterFlags != 0 || !r.subject.CanRun(p) {
				continue
			}
			key := fmt.Sprint(p.Listing(), p.Attached, p.FromRest, p.HasWaiter)
			if !seen[key] && slices.ContainsFunc(namesOf(p), chosen) {
				programs, seen[key] = append(programs, p), true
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

// namesOf returns p's names, also with its kind of lock in front, as other checks have it.
func namesOf(p *program.Program) []string {
	names := p.Names()
	if familyOf(p) != "" && (!p.Mixed || p.IsRandom()) {
		_, rest, _ := strings.Cut(names[0], "/")
		names = append(names, string(familyOf(p))+"/"+rest)
	}
	return names
}

// count adds up the search's results, and returns them in words.
func (r *suite) count() string {
	s, large := r.session, 0
	count := &s.page.Port
	for _, result := range s.results {
		s.record.Ran.Add(result.Ran)
		// Random schedules are a sample, so nothing is claimed that the end of one could take back.
		if result.Program.IsRandom() {
			s.page.Random = cmp.Or(s.page.Random, new(explore.Random))
			s.page.Random.Programs++
			s.page.Random.Schedules += result.Schedules
			continue
		}
		count.Programs++
		count.Schedules += result.Schedules
		if result.Program.Large {
			large++
		}
		if len(result.Unseen) == 0 {
			count.Finished++
			r.noteCalls(result.Program)
		}
		for _, why := range result.Unseen {
			if !slices.Contains(r.report.NotSearched, why) {
				r.report.NotSearched = append(r.report.NotSearched, why)
			}
		}
	}
	text := fmt.Sprintf("%d programs with up to %d preemptions", count.Programs-large, s.plan.Preemptions)
	if large > 0 {
		text += fmt.Sprintf(", and %d larger ones with up to %d", large, max(s.plan.Preemptions-1, 0))
	}
	if count.Finished < count.Programs {
		text += fmt.Sprintf("; %d were not searched in full", count.Programs-count.Finished)
	}
	return text
}
