// Package report turns samples into benchstat's tables, a table of targets and a chart.
package report

import (
	"io"
	"strings"

	"golang.org/x/perf/benchfmt"

	"github.com/pysync/pysync/bench/internal/cases"
)

const (
	timeUnit  = "sec/op"
	allocUnit = "allocs/op"
)

type series struct{ name, impl, unit string }

// Results are the samples of one run. Each series has one value for each round,
// so values at the same index were measured moments apart.
type Results struct {
	values map[series][]float64
	Config map[string]string // the "key: value" lines
}

// Read parses Go's benchmark format.
func Read(r io.Reader, fileName string) (Results, error) {
	results := Results{map[series][]float64{}, map[string]string{}}
	reader := benchfmt.NewReader(r, fileName)
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return Results{}, record
		case *benchfmt.Result:
			name, impl, _ := strings.Cut(record.Name.String(), "/impl=")
			for _, v := range record.Values {
				key := series{name, impl, v.Unit}
				results.values[key] = append(results.values[key], v.Value)
			}
			for _, c := range record.Config {
				results.Config[c.Key] = string(c.Value)
			}
		}
	}
	return results, reader.Err()
}

// Rounds returns the number of values in the longest series.
func (r Results) Rounds() (n int) {
	for _, values := range r.values {
		n = max(n, len(values))
	}
	return n
}

// ratios returns, for each round, impl's value over that of the lowest peer. It
// returns nil unless all of them ran in every round.
func (r Results) ratios(name, impl string, peers []string, unit string) []float64 {
	ours := r.values[series{name, impl, unit}]
	if len(ours) == 0 {
		return nil
	}
	ratios := make([]float64, len(ours))
	for _, peer := range peers {
		theirs := r.values[series{name, peer, unit}]
		if len(theirs) != len(ours) {
			return nil
		}
		for round := range ratios {
			ratios[round] = max(ratios[round], ours[round]/theirs[round])
		}
	}
	return ratios
}

// judged returns, for each round, the figure that t bounds in the case of that name.
func (r Results) judged(t target, name string) []float64 {
	switch t.kind {
	case allocs:
		return r.values[series{name, t.impl, allocUnit}]
	case overtakes:
		return r.values[series{name, t.impl, cases.OvertakesUnit}]
	case processor:
		return r.ratios(name, t.impl, t.peers, cases.ProcessorUnit)
	case unfairness:
		return r.ratios(name, t.peers[0], []string{t.impl}, cases.FairnessUnit)
	}
	return r.ratios(name, t.impl, t.peers, timeUnit)
}
