package explore

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/check/lockstep/patch"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// A group is the findings that have one key.
type group struct {
	shortest *sched.Finding
	program  *program.Program // of shortest
	in       map[string]bool
}

func (s *search) add(p *program.Program, f *sched.Finding) {
	s.update(func() { addTo(s.groups, p, f) })
}

func addTo(groups map[string]*group, p *program.Program, f *sched.Finding) {
	g := groups[f.Key()]
	if g == nil {
		g = &group{shortest: f, program: p, in: map[string]bool{}}
		groups[f.Key()] = g
	}
	g.in[p.Name] = true
	// A tie goes by the catalogue, so that the report does not depend on timing.
	better := cmp.Or(f.Compare(g.shortest.Schedule), comparePrograms(p, g.program)) < 0
	if p.IsRandom() != g.program.IsRandom() {
		better = g.program.IsRandom() // the catalogue's has an id that needs no file
	}
	if better {
		g.shortest, g.program = f, p
	}
}

func comparePrograms(p, q *program.Program) int {
	return cmp.Or(slices.Index(program.All(), p)-slices.Index(program.All(), q), strings.Compare(p.Name, q.Name))
}

// compareGroups puts causes before their effects, and short schedules first.
func compareGroups(g, h *group) int {
	rank := map[string]int{fault.Difference: 0, fault.Crash: 1, fault.Broken: 2, fault.OwnOutcome: 3}
	a, b := g.shortest, h.shortest
	return cmp.Or(cmp.Compare(rank[a.Class()], rank[b.Class()]), cmp.Compare(a.Steps, b.Steps),
		cmp.Compare(a.Key(), b.Key()))
}

// conclude fills in report's counts, findings and result.
func (s *search) conclude(ctx context.Context, report *Report) {
	report.Result, report.Release, report.Lowered = Complete, s.trees[0].release, s.lowered
	if s.listed != nil {
		listOutcomes(report, s.Program, s.listed)
	}
	counts := map[string]*Count{"both": &report.LockStep, "twin": &report.TwinOnly, "c": &report.COnly}
	if s.base != nil {
		counts = map[string]*Count{"trees": &report.LockStep}
	}
	report.Depth, report.Programs = s.Depth, []ProgramReport{}
	count := func(c *Count, pass *PassReport) {
		if pass != nil {
			c.add(pass.Schedules, pass.Finished)
			if !pass.Finished {
				report.Result = CutShort
			}
		}
	}
	for _, p := range s.programs {
		if program.IsRandom(p.Name) {
			report.Random = cmp.Or(report.Random, &Random{Seed: s.Seed})
			count(&report.Random.Count, &p.PassReport)
			continue
		}
		report.Programs = append(report.Programs, p)
		count(&report.MemoryOrders, p.Orders)
		count(&report.AsShipped, p.Shipped)
		c := counts[p.Sides] // none if it had only one of those passes, or is one tree's replay
		if c != nil {
			count(c, &p.PassReport)
			c.addDepth(p)
		}
	}
	finished := report.Result == Complete
	report.Findings = s.findings(ctx, s.groups)
	if len(report.Findings) > 0 {
		report.Result = Different
	}
	if s.base != nil {
		s.concludeBase(ctx, report, finished)
	}
	covered, programs := report.Covered()
	if s.Depth == Exhaustive && covered < programs && (report.Result == Complete || report.Result == Equivalent) {
		report.Result = Bounded
	}
}

// findings returns a Finding for each of groups. The first have traces.
func (s *search) findings(ctx context.Context, groups map[string]*group) []*Finding {
	findings := []*Finding{}
	for _, g := range slices.SortedFunc(maps.Values(groups), compareGroups) {
		f := g.shortest
		finding := &Finding{
			Class: f.Class(), Blames: f.Blames.String(), Site: f.Site, Summary: f.Summary(), Kind: f.Kind,
			Waits:    f.Waits,
			Programs: slices.Sorted(maps.Keys(g.in)),
			Example:  s.example(ctx, g.program, f, !s.First && len(findings) < sched.MaxFindings),
		}
		switch {
		case f.Blames == program.Base && f.Class() != fault.OwnOutcome: // whose site is a difference's
			finding.SourceLine = sourceLine(s.trees[1].Tree, f.Site)
		case f.Blames != program.Twin:
			finding.SourceLine = sourceLine(s.trees[0].Tree, f.Site)
		}
		if s.base != nil && f.Blames == program.C {
			finding.Blames = "new"
		}
		findings = append(findings, finding)
	}
	return findings
}

func (s *search) example(ctx context.Context, p *program.Program, f *sched.Finding, traced bool) Example {
	name := p.Name
	if p.IsRandom() { // which is replayed from its file
		file := *p
		p, file.Name = &file, program.FileName
	}
	e := Example{
		Program: name, Threads: p.Listing(), File: p.File(), Replay: schedule{p, f.Ran, f.Moves}.id(),
		Steps: f.Steps, Preemptions: f.Preemptions,
	}
	switch {
	case !traced:
	case s.base != nil:
		e.New, e.Base = s.trace(ctx, p, f, program.C), s.trace(ctx, p, f, program.Base)
	default:
		e.C, e.Twin = s.trace(ctx, p, f, program.C), s.trace(ctx, p, f, program.Twin)
	}
	return e
}

// trace returns what side did in f's schedule, or as much of that as it survives.
func (s *search) trace(ctx context.Context, p *program.Program, f *sched.Finding, side program.Sides) []sched.Line {
	if f.Ran&side == 0 {
		return nil
	}
	job := s.job(worker.Trace, p, side)
	if f.Ran.IsOrdered() || f.Ran == program.Shipped {
		job = s.job(worker.Trace, p, f.Ran)
	}
	job.Moves, job.Follow = f.Moves, -1
	run := func() []sched.Line {
		reply, _ := s.lanes[0].do(ctx, job, func(*sched.Finding) {}) // a finding stands without its trace
		return reply.Lines
	}
	switch {
	case f.Class() == fault.Crash && f.Blames == side:
		var lines []sched.Line
		if len(f.Moves) > 0 {
			job.Moves = f.Moves[:len(f.Moves)-1]
			lines = run()
		}
		return append(lines, sched.Line{Thread: f.Thread + 1, Kind: "fault", Text: f.Summary()})
	case f.Class() == fault.Difference:
		job.Follow = f.Thread
		lines := run()
		if lines != nil {
			return lines
		}
		job.Follow = -1
	}
	return run()
}

// sourceLine returns the text at site, or "" if that is not in CPython's files.
func sourceLine(source *tree.Tree, site string) string {
	name, digits, _ := strings.Cut(site, ":")
	number, _ := strconv.Atoi(digits)
	for file, text := range source.Files {
		if path.Base(file) == name {
			return patch.TextOf(text, number)
		}
	}
	return ""
}
