package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/mutate"
)

// lockers is a module with two sound locks that have every call. "pysync test" must reject their mutants.
const (
	lockers               = "test/testdata/lockers"
	ofLockers mutate.Kind = "lockers"
)

// A build costs far more than a search, so the first trial tries all that are chosen, in one build.
func tryLocker(ctx context.Context, t trial) (outcome, error) {
	outcomes, err := once(t.runner, lockers, func() (map[string]outcome, error) { return t.tryLockers(ctx) })
	o, compiles := outcomes[t.Name]
	if err == nil && !compiles {
		err = errInvalid
	}
	return o, err
}

// tryLockers returns, by name, the outcome of each chosen mutant that compiles.
func (t trial) tryLockers(ctx context.Context) (map[string]outcome, error) {
	dir, byTest := filepath.Join(t.dir, "lockers"), map[string]string{}
	root, err := os.Getwd()
	err = errors.Join(err, os.CopyFS(dir, os.DirFS(lockers)))
	goCommand := func(args ...string) ([]byte, error) {
		return exec.CommandContext(ctx, "go", append([]string{"-C", dir}, args...)...).CombinedOutput()
	}
	_, errEdit := goCommand("mod", "edit", "-replace=github.com/pysync/pysync="+root)
	for i, m := range t.chosen {
		lock, _, _ := strings.Cut(m.Name, ".")
		name := fmt.Sprint(lock, i)
		text := fmt.Appendf(bytes.ReplaceAll(m.Text, []byte(lock), []byte(name)),
			"var _ = addMutant(%q, %t, func() sync.Locker { return new(%[1]s) })", name, t.known.find(m.Name) == argued)
		byTest["TestMutants/"+name] = m.Name
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name+".go"), text, 0o600))
	}
	complaints, _ := goCommand("build", "-gcflags=-e") // any other failure comes again below
	for _, invalid := range regexp.MustCompile(`\w+\d\.go`).FindAll(complaints, -1) {
		_ = os.Remove(filepath.Join(dir, string(invalid))) // it may be named twice
	}
	command, errCommand := t.command(ctx)
	if err := errors.Join(err, errEdit, errCommand); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, "report.json")
	cmd := exec.CommandContext(ctx, command, "test", "-C", dir, "-run=TestMutants", "-timeout=0",
		"--report", path, "--html", path+".html")
	cmd.Env = t.userEnv
	output, _ := cmd.CombinedOutput() // the reports say more
	var reports []conformance.Report
	text, _ := os.ReadFile(path) // without it there are none
	if json.Unmarshal(text, &reports) != nil || len(reports) < 2 || !reports[0].Agree() || !reports[1].Agree() {
		return nil, fmt.Errorf("the locks fail even without a mutant:\n%s", output)
	}
	outcomes := map[string]outcome{}
	for _, r := range reports {
		o := outcomes[byTest[r.Test]]
		switch {
		case r.Error != "":
			return nil, errors.New(r.Error)
		case len(r.Findings) > 0:
			o = outcome{caught: true, detail: r.Findings[0].Check + ": " + r.Findings[0].Name}
		case !r.Agree():
			o = outcome{caught: true, detail: "refused: " + r.NotSearched[0]}
		}
		outcomes[byTest[r.Test]] = o
	}
	return outcomes, nil
}
