package conformance

import (
	"slices"
	"time"

	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/script"
)

// Side returns p as the checker's packages take it.
func Side(p Port) *port.Side {
	s, _ := p.side()
	s.Watchdog, s.Calling = 30*time.Second, func(string) {}
	return s
}

// Scenario runs one scenario on p alone.
func Scenario(p Port, name string) Result {
	sc := script.Scenarios[slices.IndexFunc(script.Scenarios, func(sc *script.Scenario) bool {
		return sc.Name == name
	})]
	result := sc.Check(Side(p), new(verdict.Verdict))
	switch {
	case result.Skipped != "":
		return Result{name, p.Name, Skipped, result.Skipped}
	case result.Findings != nil:
		return Result{name, p.Name, Failed, result.Findings[0].Detail}
	}
	return Result{name, p.Name, Passed, ""}
}
