package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var subjects = []string{"lock.c", "parking_lot.c", "critical_section.c"}

// runGcov reads the counts in one folder by the compiler's notes in another.
func runGcov(ctx context.Context, built, counted string) ([]byte, error) {
	notes, _ := filepath.Glob(filepath.Join(built, "*.gcno")) // a bad pattern finds none
	if len(notes) != 1 {
		return nil, fmt.Errorf("the compiler left %d .gcno files in %s, not one", len(notes), built)
	}
	name := filepath.Base(notes[0])
	if err := os.Symlink(notes[0], filepath.Join(counted, name)); err != nil {
		return nil, err
	}
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, "gcov", "--json-format", "--stdout", "--branch-probabilities", name)
	cmd.Dir, cmd.Stderr = counted, &complaint
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("gcov, which must be that of the GCC in use: %w\n%s", err, &complaint)
	}
	return output, nil
}

type place struct {
	file string
	line int
}

type counts struct {
	Line     int `json:"line_number"`
	Count    uint64
	Branches []struct{ Count uint64 }
}

// coverage is the sum of several runs.
type coverage map[place]counts

// add takes in gcov's output. Where a line has other branches than in an earlier
// build, as the spin count's constant can cause, the earlier build's stand alone.
func (c coverage) add(output []byte) error {
	var report struct {
		Files []struct {
			File  string
			Lines []counts
		}
	}
	if err := json.Unmarshal(output, &report); err != nil {
		return fmt.Errorf("gcov's output: %w", err)
	}
	missing := slices.Clone(subjects)
	for _, file := range report.Files {
		name := path.Base(file.File)
		if !slices.Contains(subjects, name) {
			continue
		}
		missing = slices.DeleteFunc(missing, func(s string) bool { return s == name })
		for _, line := range file.Lines {
			at := place{name, line.Line}
			if earlier, ok := c[at]; ok {
				for i := range earlier.Branches {
					if len(earlier.Branches) == len(line.Branches) {
						earlier.Branches[i].Count += line.Branches[i].Count
					}
				}
				line.Count, line.Branches = line.Count+earlier.Count, earlier.Branches
			}
			c[at] = line
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("gcov reports nothing of %s", strings.Join(missing, ", "))
	}
	return nil
}

func (c counts) untaken() (n int) {
	for _, branch := range c.Branches {
		if branch.Count == 0 {
			n++
		}
	}
	return n
}

func (c coverage) summary() string {
	var text strings.Builder
	for _, file := range subjects {
		var lines, run, branches, untaken int
		for at, line := range c {
			if at.file == file {
				lines, run = lines+1, run+int(min(line.Count, 1))
				branches, untaken = branches+len(line.Branches), untaken+line.untaken()
			}
		}
		fmt.Fprintf(&text, "%-18s %3d of %3d lines, %3d of %3d branches\n", file, run, lines, branches-untaken, branches)
	}
	return text.String()
}

// gaps returns what was not taken, worded as in the manual's table.
func (c coverage) gaps() []string {
	var gaps []string
	for _, at := range slices.SortedFunc(maps.Keys(c), func(a, b place) int { return cmp.Or(cmp.Compare(a.file, b.file), a.line-b.line) }) {
		what := fmt.Sprintf("%d of %d branches", c[at].untaken(), len(c[at].Branches))
		if c[at].Count == 0 {
			what = "the line"
		}
		if c[at].Count == 0 || c[at].untaken() > 0 {
			gaps = append(gaps, fmt.Sprintf("%s:%d, %s", at.file, at.line, what))
		}
	}
	return gaps
}

var exceptionRow = regexp.MustCompile("(?m)^\\| `(\\w+\\.c:\\d+)` \\| ([^|]+) \\| [^| ][^|]* \\|$")

// exceptions returns the gaps for which the manual gives a reason.
func exceptions(text string) []string {
	var listed []string
	for _, row := range exceptionRow.FindAllStringSubmatch(text, -1) {
		listed = append(listed, row[1]+", "+row[2])
	}
	return listed
}

func compare(gaps, listed []string) (complaints []string) {
	for _, gap := range gaps {
		if !slices.Contains(listed, gap) {
			complaints = append(complaints, "not taken, and not listed in "+manual+": "+gap)
		}
	}
	for _, exception := range listed {
		if !slices.Contains(gaps, exception) {
			complaints = append(complaints, "listed in "+manual+", but not so: "+exception)
		}
	}
	return complaints
}
