package portsearch

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/reach"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// A Record is what the command hears of one call of conformance.Test or conformance.Search.
type Record struct {
	Report any // a *conformance.Report

	Searched   *explore.Report // nil if there was no search
	Ran        reach.Coverage  // the statements that its schedules ran
	Unfollowed string          // why the replay id could not be followed

	// Layer and Check are what is running in the test's own process. They are left set if that dies.
	Layer, Check string

	dir string // has the files below
}

const (
	recordPattern = "record-*"
	recordFile    = "record.json"
	crashFile     = "crash"
)

// Write writes r as it is now. A test that dies leaves it as it was last written.
func (r *Record) Write() error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	// A crash may come in the middle.
	path := filepath.Join(r.dir, recordFile)
	return errors.Join(os.WriteFile(path+".new", text, 0o600), os.Rename(path+".new", path))
}

// KeepCrash has what Go's runtime prints as it dies kept with r, and with no earlier record.
func (r *Record) KeepCrash() error {
	file, err := os.Create(filepath.Join(r.dir, crashFile))
	if err != nil {
		return err
	}
	return errors.Join(debug.SetCrashOutput(file, debug.CrashOptions{}), file.Close())
}

var firstStack = regexp.MustCompile(`(?ms)\A.*?^goroutine .*?(\n\n|\z)`)

// Crash returns the stack of the goroutine that has ended r's process, if that was the port's doing:
// it was in a call, or is none of package testing's, such as the one that ends a test at its timeout.
func (r *Record) Crash() string {
	text, _ := os.ReadFile(filepath.Join(r.dir, crashFile)) // without it there is none
	stack := strings.TrimSpace(firstStack.FindString(string(text)))
	ofTest := strings.Contains(stack, "\ntesting.") && !strings.Contains(stack, "/threads/port.")
	if r.Layer == "" || ofTest || strings.HasPrefix(stack, "SIGQUIT") {
		return ""
	}
	return stack
}

// Records returns what the tests have written, with each Report in a value from newReport.
func (p *Plan) Records(newReport func() any) (records []*Record, err error) {
	names, _ := fs.Glob(os.DirFS(p.Dir), recordPattern) // the pattern is sound
	for _, name := range names {
		r := &Record{Report: newReport(), dir: filepath.Join(p.Dir, name)}
		text, err := os.ReadFile(filepath.Join(r.dir, recordFile))
		if err == nil {
			err = json.Unmarshal(text, r)
		}
		if err != nil {
			return nil, err
		}
		records = append(records, r)
	}
	return records, nil
}
