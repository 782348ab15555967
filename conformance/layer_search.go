package conformance

import (
	"context"
	"fmt"
	"slices"
	"strings"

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
	s := r.session
	if err := s.KeepCrash(); err != nil {
		return err
	}
	replayed, _ := s.Plan.Replayed() // the command has checked any id
	programs := r.searchable(slices.DeleteFunc(searchPrograms(), func(p *program.Program) bool {
		switch {
		case replayed != nil:
			return p != replayed
		case p.IsRandom():
			return !s.Plan.Random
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
	s.Oracle, err = explore.NewOracle(ctx, source)
	if err != nil {
		return err
	}
	s.Watchdog, s.Unlike = max(r.opts.Watchdog, defaultWatchdog), r.subject.Follows|version.RecursiveCalls
	s.Progress = func(done, total int) { r.opts.Progress(LayerSearch, done, total) }
	s.Page.Subject, s.Page.Release, s.Page.Source = r.subject.Name, s.Oracle.Release, source
	s.Page.Only = strings.Join(r.opts.Only, ",")
	r.opts.Starting("the search of " + r.subject.Name)
	err = s.RunPort(ctx, programs)
	for _, failure := range s.Failures() {
		grave := failure.Name.Symptom == verdict.Exclusion || failure.Name.Symptom == verdict.Panic
		s.unsafe = s.unsafe || grave && !r.Waives(failure.Name)
	}
	return err
}

// search is the layer that reports on every schedule of small programs on a Go port.
func (r *suite) search(ctx context.Context) (detail string, ran bool, err error) {
	s := r.session
	switch {
	case s != nil && s.Results != nil:
		if err := r.searchFindings(ctx); err != nil {
			return "", false, fmt.Errorf("the search: %w", err)
		}
		s.Searched, r.report.NotSearched = &s.Page, s.Unseen
		return r.count(), s.Unseen == nil, nil
	case r.subject.IsLibrary():
		return "only a port in Go can be searched", false, nil
	case s != nil || r.searchable(searchPrograms()) == nil:
		return notChosen, false, nil
	case r.subject.Name == twin:
		return `"pysync explore" searches the twin's schedules`, false, nil
	}
	return `run "pysync test" in place of "go test" to search the schedules of a Go port under conformance.Test`,
		false, nil
}

// searchFindings gives the run each finding, and the first of a name with its trace.
func (r *suite) searchFindings(ctx context.Context) (err error) {
	s := r.session
	for _, failure := range s.Failures() {
		f := verdict.Finding{
			Name: failure.Name, Layer: LayerSearch, Check: failure.Program.Name, Clarity: verdict.Lines,
		}
		first := s.shown[f.Name]
		if first != nil {
			first.Programs = append(first.Programs, f.Check)
		} else {
			s.shown[f.Name], f.Detail, err = s.Show(ctx, failure, failure.Name.String())
			if err != nil {
				return err
			}
			f.Detail = failure.Finding.Summary() + "\n" + f.Detail
		}
		r.found(f)
	}
	return nil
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

// namesOf returns p's names, also with its kind of lock in front, as other checks have it.
func namesOf(p *program.Program) []string {
	names, family := p.Names(), portsearch.FamilyOf(p)
	if family != "" && (!p.Mixed || p.IsRandom()) {
		_, rest, _ := strings.Cut(names[0], "/")
		names = append(names, string(family)+"/"+rest)
	}
	return names
}

// count notes the calls that were searched, and says in how many programs.
func (r *suite) count() string {
	count, bound, large := r.session.Page.Port, r.session.Plan.Preemptions, 0
	for _, result := range r.session.Results {
		if result.Program.Large {
			large++
		}
		if result.Unseen == nil && !result.Program.IsRandom() {
			r.noteCalls(result.Program)
		}
	}
	text := fmt.Sprintf("%d programs with up to %d preemptions", count.Programs-large, bound)
	if large > 0 {
		text += fmt.Sprintf(", and %d larger ones with up to %d", large, max(bound-1, 0))
	}
	if count.Finished < count.Programs {
		text += fmt.Sprintf("; %d were not searched in full", count.Programs-count.Finished)
	}
	return text
}
