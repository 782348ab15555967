// Package portsearch searches the schedules of a Go port that "pysync test" has
// built against package standin. docs/port-search.md says what that shows.
//
// There are three kinds of process. The command writes a Plan and runs go test. In
// the test, Run shares the programs out. For each it starts the test binary again,
// and there Serve searches it under package control. So every program begins with
// the port's global state fresh, and a crash or a hang takes nothing else with it.
package portsearch

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/reach"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// PlanVariable names the environment variable in which the command passes its Plan.
const PlanVariable = "PYSYNC_SEARCH_PLAN"

// A Plan is what the command asks of each test.
type Plan struct {
	Version      int    // the command's standin.Version, which covers this package's files too
	Dir          string // for records and scratch files
	Preemptions  int
	Random       bool // random programs follow the catalogue
	Only, Waive  []string
	PromisesOnly bool
	Replay       string

	From  string   // the folder in which the user gave the command
	Flags []string // its build flags
}

// A Record is what the command hears of one call of conformance.Test.
type Record struct {
	Test, Port string
	Error      string   // why the suite could not run
	Findings   []string // the names of those that fail the run, from every layer

	Waived, UnusedWaivers []string
	PromisesOnly          bool

	Search      *explore.Report // nil if there was none
	NotSearched []string        // why it is not complete
	Ran         reach.Coverage  // the statements that its schedules ran
}

// Environment returns the variable that passes p on.
func (p *Plan) Environment() string {
	text, _ := json.Marshal(p) // it has only plain fields
	return PlanVariable + "=" + string(text)
}

var plainWord = regexp.MustCompile(`^[\w./:=,+-]+$`)

// Again returns the command that replays a schedule in the calling test's package.
func (p *Plan) Again(id string) string {
	words := slices.Concat([]string{"pysync", "test", "--replay", id}, p.Flags)
	if p.PromisesOnly {
		words = append(words, "--promises-only")
	}
	dir, _ := os.Getwd() // without it, the user has to say where
	if near, err := filepath.Rel(p.From, dir); err == nil && near != "." {
		words = append(words, "-C", near)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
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

const recordPattern = "record-*.json"

// NewRecord reserves a place for r, and returns a function that writes it there as
// it then is. A test that dies before that leaves r as it is now.
func (p *Plan) NewRecord(r *Record) (write func() error, err error) {
	file, err := os.CreateTemp(p.Dir, recordPattern)
	if err != nil {
		return nil, err
	}
	if err := file.Close(); err != nil {
		return nil, err
	}
	write = func() error { return writeJSON(file.Name(), r) }
	return write, write()
}

// Records returns what the tests have written.
func (p *Plan) Records() ([]*Record, error) {
	entries, err := os.ReadDir(p.Dir)
	var records []*Record
	for _, entry := range entries {
		if ok, _ := filepath.Match(recordPattern, entry.Name()); ok && err == nil { // the pattern is sound
			records = append(records, new(Record))
			err = readJSON(filepath.Join(p.Dir, entry.Name()), records[len(records)-1])
		}
	}
	return records, err
}

func writeJSON(path string, v any) error {
	text, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o600)
}

func readJSON(path string, v any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, v)
}
