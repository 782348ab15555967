package portsearch

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
)

// Show adds r's finding to the Page, under that name. It also returns the trace, and how to see that again.
func (s *Search) Show(ctx context.Context, r *Result, name string) (shown *explore.Finding, detail string, err error) {
	example, err := s.explain(ctx, r)
	if err != nil {
		return nil, "", err
	}
	shown = &explore.Finding{
		Class: r.Finding.Class(), Blames: s.Page.Subject, Site: r.Finding.Site,
		Summary: name + ": " + r.Finding.Summary(), Programs: []string{example.Program}, Example: *example,
	}
	s.Page.Findings = append(s.Page.Findings, shown)
	var text strings.Builder
	if example.Replay != "" {
		render.Trace(&text, example)
		text.WriteString("To run it again: " + s.again(example.Replay, r.Waived))
	}
	return shown, text.String() + r.Output, nil
}

// explain runs r's schedule again with a trace, and returns it as an example.
func (s *Search) explain(ctx context.Context, r *Result) (*explore.Example, error) {
	f, id := r.Finding, replayID{program: r.Program, moves: r.Finding.Moves}
	if f.Class() == fault.Crash {
		return &explore.Example{Program: r.Program.Name, Threads: r.Program.Listing()}, nil
	}
	// The schedule may depend on what earlier ones have left in the port.
	for _, id.warmUp = range []uint64{0, r.Schedules - 1} {
		again, err := s.do(ctx, id.job())
		g := again.Finding
		switch {
		case err != nil:
			return nil, err
		case g != nil && g.Kind == f.Kind:
			f.Site = g.Site
			return id.example(f.Schedule, again.Lines), nil
		case f.Class() == fault.Difference && again.Reached != nil && again.Reached[0].Equal(r.outcome):
			return id.example(f.Schedule, again.Lines), nil
		}
	}
	return id.example(f.Schedule, nil), nil // a port that is not steady; the finding stands without its trace
}

var plainWord = regexp.MustCompile(`^[\w./:=,+-]+$`)

// again returns the command that replays a schedule. The findings that it has gone on after would end that early.
func (s *Search) again(id string, waived []string) string {
	p := s.Plan
	words := append([]string{"pysync", "test", "--replay", id, "-run", patternOf(s.Call.Test)}, p.Flags...)
	if waived != nil {
		words = append(words, "--waive", strings.Join(waived, ","))
	}
	if p.Preemptions > DefaultPreemptions {
		words = append(words, "--preemptions", fmt.Sprint(p.Preemptions))
	}
	if p.PromisesOnly {
		words = append(words, "--promises-only")
	}
	near, err := filepath.Rel(p.From, control.StartDir())
	if err == nil && near != "." {
		words = append(words, "-C", near)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
