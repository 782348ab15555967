package report

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/perf/benchmath"

	"github.com/pysync/pysync/bench/internal/cases"
)

// A Row is a target and what was measured for it.
type Row struct {
	target
	benchmath.Summary        // the median over the rounds, with its 95% interval
	where             string // the case that it comes from, if one among several
	measured, wanted  int    // numbers of cases
}

// Rows returns a row for every target, measured or not.
func Rows(r Results) (rows []Row) {
	for _, t := range targets() {
		rows = append(rows, r.judge(t))
	}
	return rows
}

func (t target) caseNames() (names []string) {
	for _, spin := range cases.Spins {
		for _, c := range cases.Select(spin, regexp.MustCompile(t.pattern), regexp.MustCompile("^"+t.impl+"$")) {
			names = append(names, c.Name)
		}
	}
	return names
}

func (r Results) judge(t target) Row {
	names := t.caseNames()
	row := Row{target: t, wanted: len(names)}
	var products []float64
	for _, name := range names {
		values := r.judged(t, name)
		if len(values) == 0 || products != nil && len(values) != len(products) {
			continue
		}
		if products == nil {
			products = slices.Repeat([]float64{1}, len(values))
		}
		for round, v := range values {
			products[round] *= v
		}
		if s := summarize(values); row.measured == 0 || t.badness(s) > t.badness(row.Summary) {
			row.Summary, row.where = s, name
		}
		row.measured++
	}
	if t.kind == geomean && row.measured > 0 {
		for round, product := range products {
			products[round] = math.Pow(product, 1/float64(row.measured))
		}
		row.Summary = summarize(products)
	}
	if t.kind == geomean || row.wanted == 1 || row.Center == 0 {
		row.where = ""
	}
	return row
}

func (t target) badness(s benchmath.Summary) float64 {
	if t.kind == noise {
		return math.Abs(math.Log(s.Center))
	}
	return s.Center
}

func summarize(values []float64) benchmath.Summary {
	return benchmath.AssumeNothing.Summary(benchmath.NewSample(slices.Clone(values), &benchmath.DefaultThresholds), 0.95)
}

// hasInterval reports whether there were enough rounds for one.
func (r Row) hasInterval() bool { return !math.IsInf(r.Lo, 0) && !math.IsInf(r.Hi, 0) }

// verdict never calls a target met on a part of its cases.
func (r Row) verdict() string {
	switch {
	case r.measured < r.wanted:
		return fmt.Sprintf("only %d of %d cases", r.measured, r.wanted)
	case r.kind == noise:
		return "-"
	case !r.hasInterval():
		return "too few rounds"
	case r.Hi <= r.limit:
		return "met"
	case r.Center <= r.limit:
		return "met, within noise"
	case r.Lo <= r.limit:
		return "missed, within noise"
	}
	return "MISSED"
}

// WriteTable prints the rows that were measured, and says how many were not.
func WriteTable(w io.Writer, rows []Row) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TARGET\tAGAINST\tAT MOST\tMEASURED\t95% INTERVAL\tVERDICT\tCASE")
	skipped := 0
	for _, r := range rows {
		if r.measured == 0 {
			skipped++
			continue
		}
		limit, interval := fmt.Sprint(r.limit), "needs 6 rounds"
		if r.kind == noise {
			limit = "-"
		}
		if r.hasInterval() {
			interval = fmt.Sprintf("%.2f to %.2f", r.Lo, r.Hi)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%.2f\t%s\t%s\t%s\n", r.label, strings.Join(r.peers, ", "), limit, r.Center, interval, r.verdict(), r.where)
	}
	if skipped > 0 {
		fmt.Fprintf(table, "%d of %d rows were not measured.\n", skipped, len(rows))
	}
	return table.Flush()
}
