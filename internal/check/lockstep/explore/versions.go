package explore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/tree"
)

// A Skip is a program that was not run, because the source lacks what it calls.
type Skip struct {
	Program string   `json:"program"`
	Lacks   []string `json:"lacks"` // C functions
}

// fitToSource makes the twin follow the source, unless the options name a version,
// and returns those of programs that the source can run.
func (s *search) fitToSource(programs []*program.Program, report *Report) ([]*program.Program, error) {
	source, err := tree.Read(s.Source)
	if err != nil {
		return nil, err
	}
	if s.Follows == nil {
		s.Follows = &source.Traits
	}
	report.SourceFollows, report.Follows = source.Traits.String(), s.Follows.String()
	missing, lacking := source.Missing, s.Source
	if s.Base != "" {
		base, err := tree.Read(s.Base)
		if err != nil {
			return nil, err
		}
		missing, lacking = slices.Concat(missing, base.Missing), s.Source+" or "+s.Base
	}
	var runnable []*program.Program
	for _, p := range programs {
		lacks := p.Lacks(missing)
		if lacks != nil {
			report.Skipped = append(report.Skipped, Skip{p.Name, lacks})
		} else {
			runnable = append(runnable, p)
		}
	}
	if runnable == nil {
		return nil, fmt.Errorf("there is nothing to run: %s lacks %s", lacking, strings.Join(report.Lacking(), ", "))
	}
	return runnable, nil
}

// Lacking returns the C functions for want of which programs were skipped.
func (r *Report) Lacking() (names []string) {
	for _, skip := range r.Skipped {
		names = append(names, skip.Lacks...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
