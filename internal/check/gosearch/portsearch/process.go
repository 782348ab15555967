package portsearch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// patternOf returns the value of -run that chooses only the named test.
func patternOf(test string) string {
	return "^" + strings.ReplaceAll(regexp.QuoteMeta(test), "/", "$/^") + "$"
}

// do runs j in a new process. The death of that is a finding.
func (s *Search) do(ctx context.Context, j job) (r Result, err error) {
	dir, err := os.MkdirTemp(s.Plan.Dir, "job-")
	if err != nil {
		return r, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // the command removes what is left
	j.TestCall, j.Program, j.Bound, j.Waive = s.Call, j.program.Name, s.Plan.Preemptions, s.Plan.Waive
	text, _ := json.Marshal(j) // it has only plain fields
	// The go command gives each of its flags as one word. The rest are the user's.
	theirs := slices.DeleteFunc(slices.Clone(os.Args[1:]), func(arg string) bool {
		return strings.HasPrefix(arg, "-test.") && !strings.HasPrefix(arg, "-test.short")
	})
	command, err := child.Self(slices.Insert(theirs, 0, "-test.run="+patternOf(j.Test))...)
	if err != nil {
		return r, err
	}
	// The test never returns, so its temporary files are removed with the job's.
	env := []string{control.JobVariable + "=" + string(text), "TMPDIR=" + dir, "GOTMPDIR=" + dir, "GOTRACEBACK=single"}
	var kept *Result
	last, err := child.Call(ctx, child.Command{Args: command, Dir: control.StartDir(), Env: env}, s.Watchdog,
		func(m child.Message[Result]) { kept = cmp.Or(m.SoFar, kept) })
	var death *child.Crash
	switch {
	case err == nil && kept != nil && last.Finding == nil:
		last.Reached, last.Unseen, last.Stuck = kept.Reached, kept.Unseen, false
		return *last, nil
	case err == nil:
		return *last, nil
	case !errors.As(err, &death):
		return r, err
	case kept != nil:
		return *kept, nil
	}
	exit := death.Exit
	said := cmp.Or(exit.LastWords(), exit.Output())
	switch {
	case exit.Silent:
		return r, fmt.Errorf("started again for the search, %s does not get to package conformance within %v. "+
			"Before that, it must not wait for its own goroutines through files, the network or packages "+
			"that are not rewritten", j.Test, s.Watchdog)
	case death.During == "":
		return r, fmt.Errorf("started again for the search, %s does not get to the same call "+
			"of package conformance (%v): %s", j.Test, exit, said)
	}
	summary, _, _ := strings.Cut(cmp.Or(said, exit.String()), "\n")
	r.Finding, r.Output = &sched.Finding{Fault: fault.Exits.With(summary)}, said
	return r, nil
}
