// Command targets reads the output of the benchmarks, prints each target beside what was
// measured, and draws a chart. A missed target is a result, not a failure.
//
//	go run ./cmd/targets CHART.svg SAMPLES...
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"text/tabwriter"

	"golang.org/x/perf/benchfmt"
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: targets CHART.svg SAMPLES...")
	}
	results, cpu, err := read(os.Args[2:])
	if err != nil {
		log.Fatal(err)
	}
	var rows []row
	for _, t := range means {
		rows = append(rows, results.mean(t))
	}
	for _, t := range worsts {
		rows = append(rows, results.worst(t))
	}
	if err := errors.Join(writeTable(os.Stdout, rows), os.WriteFile(os.Args[1], chart(rows, cpu), 0o644)); err != nil {
		log.Fatal(err)
	}
}

type series struct{ impl, unit string }

// samples has one value for each round, by series and then by case. So
// values at the same index were measured moments apart.
type samples map[series]map[string][]float64

// implPart finds the implementation in a name, which may end in the number of processors.
var implPart = regexp.MustCompile(`^(.*)/impl=(.*?)(-\d+)?$`)

func read(paths []string) (all samples, cpu string, err error) {
	all = samples{}
	files := benchfmt.Files{Paths: paths}
	for files.Scan() {
		result, ok := files.Result().(*benchfmt.Result)
		if !ok {
			continue
		}
		parts := implPart.FindStringSubmatch(result.Name.String())
		if parts == nil {
			return nil, "", fmt.Errorf("the name %s has no impl", result.Name)
		}
		cpu = result.GetConfig("cpu")
		for _, v := range result.Values {
			key, name := series{parts[2], v.Unit}, parts[1]+parts[3]
			if all[key] == nil {
				all[key] = map[string][]float64{}
			}
			all[key][name] = append(all[key][name], v.Value)
		}
	}
	return all, cpu, files.Err()
}

// figures returns t's figure in each round, for each of its cases that was measured.
func (s samples) figures(t target) map[string][]float64 {
	pattern, figures := regexp.MustCompile(t.pattern), map[string][]float64{}
	for name, ours := range s[series{t.impl, t.unit}] {
		theirs := s[series{t.peer, t.unit}][name]
		if !pattern.MatchString(name) || t.peer != "" && len(theirs) != len(ours) {
			continue
		}
		figures[name] = slices.Clone(ours)
		for round, peer := range theirs {
			if t.unit == overtakes {
				peer = max(peer, fewOvertakes)
			}
			figures[name][round] /= peer
		}
	}
	return figures
}

// A row is a target and what was measured for it, over the rounds.
type row struct {
	target
	found                   int // of its cases
	median, lowest, highest float64
	where                   string
}

func newRow(t target, found int, rounds []float64, where string) row {
	if len(rounds) == 0 {
		return row{target: t}
	}
	slices.Sort(rounds)
	last := len(rounds) - 1
	return row{t, found, (rounds[last/2] + rounds[(last+1)/2]) / 2, rounds[0], rounds[last], where}
}

func (s samples) worst(t target) row {
	figures, worst := s.figures(t), row{target: t}
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		r := newRow(t, len(figures), figures[name], name)
		if worst.found == 0 || r.median > worst.median {
			worst = r
		}
	}
	return worst
}

func (s samples) mean(t target) row {
	figures := s.figures(t)
	var means []float64
	for _, rounds := range figures {
		if means == nil {
			means = slices.Repeat([]float64{1}, len(rounds))
		}
		means = means[:min(len(means), len(rounds))]
		for round := range means {
			means[round] *= math.Pow(rounds[round], 1/float64(len(figures)))
		}
	}
	t.label += ", mean"
	return newRow(t, len(figures), means, "")
}

func (r row) verdict() string {
	switch {
	case r.found < r.cases:
		return fmt.Sprintf("only %d of %d cases", r.found, r.cases)
	case r.median <= r.limit:
		return "met"
	}
	return "MISSED"
}

// writeTable prints the rows that were measured, and says how many were not.
func writeTable(w io.Writer, rows []row) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TARGET\tAGAINST\tAT MOST\tMEDIAN\tRANGE\tVERDICT\tWORST CASE")
	skipped := 0
	for _, r := range rows {
		if r.found == 0 {
			skipped++
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%v\t%.2f\t%.2f to %.2f\t%s\t%s\n",
			r.label, r.peer, r.limit, r.median, r.lowest, r.highest, r.verdict(), r.where)
	}
	fmt.Fprintf(table, "%d of %d targets were not measured.\n", skipped, len(rows))
	return table.Flush()
}
