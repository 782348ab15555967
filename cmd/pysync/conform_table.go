package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/pysync/pysync/conformance"
)

// printReport prints a row for each scenario and a column for each side, then
// whatever differed, then the verdict.
func printReport(w io.Writer, r *conformance.Report) {
	if r.Crash != "" {
		fmt.Fprintf(w, "%s\n\nDIFFERENT: the run did not reach its end.\n", r.Crash)
		return
	}
	var sides, scenarios []string
	rows := map[string]string{}
	counts := map[conformance.Status]int{}
	for _, result := range r.Scenarios {
		if !slices.Contains(sides, result.Side) {
			sides = append(sides, result.Side)
		}
		if rows[result.Scenario] == "" {
			scenarios = append(scenarios, result.Scenario)
		}
		cell := string(result.Status)
		switch result.Status {
		case conformance.Failed:
			cell = "FAILED"
		case conformance.Skipped:
			cell += ": " + result.Detail
		}
		rows[result.Scenario] += "\t" + cell
		counts[result.Status]++
	}
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "scenario\t%s\n", strings.Join(sides, "\t"))
	for _, name := range scenarios {
		fmt.Fprintln(table, name+rows[name])
	}
	_ = table.Flush()

	for _, result := range r.Scenarios {
		if result.Status == conformance.Failed {
			fmt.Fprintf(w, "\n%s on %s: %s\n", result.Scenario, result.Side, result.Detail)
		}
	}
	if r.Difference != nil {
		fmt.Fprintf(w, "\n%v\nTo run it again, add: --seed %d --programs 1\n", r.Difference, r.Difference.Seed)
	}

	fmt.Fprintf(w, "\nScenarios: %d, on %d sides: %d passed, %d failed, %d skipped\n",
		len(scenarios), len(sides), counts[conformance.Passed], counts[conformance.Failed], counts[conformance.Skipped])
	fmt.Fprintf(w, "Programs:  %d agreed (%d steps, seeds from %d)\n", r.Programs, r.Steps, r.Seed)
	if len(r.Skipped) > 0 {
		fmt.Fprintf(w, "Skipped:   %s\n", strings.Join(r.Skipped, ", "))
	}
	if r.Agree() {
		fmt.Fprintf(w, "AGREE: the %s and %s behave alike.\n", r.Subject, r.Reference)
	} else {
		fmt.Fprintf(w, "DIFFERENT: the %s and %s do not behave alike.\n", r.Subject, r.Reference)
	}
}
