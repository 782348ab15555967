package explore

import (
	"cmp"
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
	folders := []string{s.Source}
	if s.Base != "" {
		folders = append(folders, s.Base)
	}
	var missing []string
	for _, folder := range folders {
		read, err := tree.Read(folder)
		if err != nil {
			return nil, err
		}
		s.trees = append(s.trees, &subject{Tree: read, dir: folder, flags: s.CFlags, texts: map[variant][]byte{}})
		missing = append(missing, read.Missing...)
	}
	s.Follows = cmp.Or(s.Follows, &s.trees[0].Traits)
	report.SourceFollows, report.Follows = s.trees[0].Traits.String(), s.Follows.String()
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
		return nil, fmt.Errorf("there is nothing to run: %s lacks %s", strings.Join(folders, " or "),
			strings.Join(report.Lacking(), ", "))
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
