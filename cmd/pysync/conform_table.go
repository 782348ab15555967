package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/pysync/pysync/conformance"
)

// printReport prints the table of scenarios, the findings, how each layer went,
// and the verdict.
func printReport(w io.Writer, r *conformance.Report) {
	if r.Crash != "" {
		fmt.Fprintf(w, "%s\n\nDIFFERENT: the run did not reach its end.\n", r.Crash)
		return
	}
	printScenarios(w, r.Scenarios)
	var failing, waived int
	for _, f := range r.Findings {
		fmt.Fprintf(w, "%v\n", &f)
		if f.Fails() {
			failing++
			if f.Check != "" {
				fmt.Fprintf(w, "    To run that check alone, add: %s\n", flagsFor(&f))
			}
		} else if f.Waived {
			waived++
		}
		fmt.Fprintln(w)
	}
	for _, name := range r.UnusedWaivers {
		fmt.Fprintf(w, "The waiver %q matches no finding.\n\n", name)
	}
	for _, l := range r.Layers {
		if l.Status == conformance.Skipped {
			l.Detail = "skipped: " + l.Detail
		}
		fmt.Fprintf(w, "%-10s %s\n", strings.ToUpper(l.Name[:1])+l.Name[1:]+":", l.Detail)
	}
	for _, capability := range r.Skipped {
		const shown = 4
		symbols := r.Unexported[capability]
		if len(symbols) > shown {
			capability += fmt.Sprintf(": the library does not export %s and %d more",
				strings.Join(symbols[:shown], ", "), len(symbols)-shown)
		} else if symbols != nil {
			capability += ": the library does not export " + strings.Join(symbols, ", ")
		}
		fmt.Fprintf(w, "Skipped:   %s\n", capability)
	}
	subject := r.Subject
	if subject == "twin" {
		subject = "the twin"
	}
	if r.Follows != "3.13" || r.ReferenceFollows != "3.13" {
		fmt.Fprintf(w, "Version:   %s follows CPython %s, and the reference %s\n", subject, r.Follows,
			r.ReferenceFollows)
	}
	switch {
	case r.PromisesOnly && r.Agree() && waived == 0:
		fmt.Fprintf(w, "AGREE: %s keeps the promises of %s. Its bits and its order of waking were not judged.\n",
			subject, r.Reference)
	case !r.Agree():
		fmt.Fprintf(w, "DIFFERENT: %s and %s do not behave alike (findings: %d).\n", subject, r.Reference, failing)
	case waived > 0:
		fmt.Fprintf(w, "AGREE: %s and %s behave alike, but for what is waived (findings: %d).\n", subject, r.Reference,
			waived)
	default:
		fmt.Fprintf(w, "AGREE: %s and %s behave alike.\n", subject, r.Reference)
	}
}

// flagsFor returns the flags that choose the check behind f's example.
func flagsFor(f *conformance.Finding) string {
	if f.Layer == conformance.LayerPrograms {
		return "--only programs --" + f.Check + " --programs 1" // the check is like "seed 7"
	}
	return "--only " + f.Layer + "/" + f.Check
}

// printScenarios prints a row for each scenario that ran on some side, and a column for each side.
func printScenarios(w io.Writer, results []conformance.Result) {
	var sides, scenarios []string
	table := map[[2]string]string{}
	for _, result := range results {
		if !slices.Contains(sides, result.Side) {
			sides = append(sides, result.Side)
		}
		if result.Status != conformance.Skipped && !slices.Contains(scenarios, result.Scenario) {
			scenarios = append(scenarios, result.Scenario)
		}
		cells := map[conformance.Status]string{conformance.Failed: "FAILED",
			conformance.Skipped: "skipped: " + result.Detail}
		table[[2]string{result.Scenario, result.Side}] = cmp.Or(cells[result.Status], string(result.Status))
	}
	if scenarios == nil {
		return
	}
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(columns, "scenario\t%s\n", strings.Join(sides, "\t"))
	for _, name := range scenarios {
		row := name
		for _, side := range sides {
			row += "\t" + cmp.Or(table[[2]string{name, side}], "not in its version")
		}
		fmt.Fprintln(columns, row)
	}
	_ = columns.Flush()
	fmt.Fprintln(w)
}
