// Package portsearch searches the schedules of a Go port that "pysync test" has
// built against package standin. docs/port-search.md says what that shows.
//
// There are three kinds of process. The command writes a Plan and runs go test. In
// the test, a Search shares the programs out. For each it starts the test binary again,
// and there Serve searches it under package control. So every program begins with
// the port's global state fresh, and a crash or a hang takes nothing else with it.
package portsearch

import (
	"encoding/json"
	"fmt"
	"os"
)

// PlanVariable names the environment variable in which the command passes its Plan.
const PlanVariable = "PYSYNC_SEARCH_PLAN"

// DefaultPreemptions is the bound of a search unless the user gives one.
const DefaultPreemptions = 2

// A Plan is what the command asks of each test. standin.Version covers its form, and that of a Record.
type Plan struct {
	Dir          string // for records and scratch files
	Preemptions  int
	Random       bool // random programs follow the catalogue
	Only, Waive  []string
	PromisesOnly bool
	Replay       string

	From  string   // the folder in which the user gave the command
	Flags []string // its build flags
}

// Environment returns the variable that passes p on.
func (p *Plan) Environment() string {
	text, _ := json.Marshal(p) // it has only plain fields
	return PlanVariable + "=" + string(text)
}

// ReadPlan returns this process's Plan, or nil if the command did not start it.
func ReadPlan() (*Plan, error) {
	text := os.Getenv(PlanVariable)
	if text == "" {
		return nil, nil
	}
	p := new(Plan)
	if err := json.Unmarshal([]byte(text), p); err != nil {
		return nil, fmt.Errorf("%s is for \"pysync test\" to set: %w", PlanVariable, err)
	}
	return p, nil
}
