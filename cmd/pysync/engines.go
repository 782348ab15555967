package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/native/discover"
)

const aboutEngines = `Lists the engines that are built into this command, and the libpythons of 3.13
or later that are installed, with the capabilities that each lacks. It says which
libpython a program would load here, and why. If PYSYNC_LIBPYTHON is set, that is
the only one it looks at.`

const (
	enginesWorker = "engines-worker"
	enginesFormat = 1
)

// An engineInfo is a row of the list. Problem is set if it cannot be used.
type engineInfo struct {
	Name         string              `json:"name"`
	Description  string              `json:"description,omitempty"`
	Version      string              `json:"version,omitempty"`
	FreeThreaded bool                `json:"free_threaded"`
	Default      bool                `json:"default"`
	Path         string              `json:"path,omitempty"`
	Missing      []pysync.Capability `json:"missing"`
	Problem      string              `json:"problem,omitempty"`
	Chosen       bool                `json:"chosen"`        // pysync.Open("") loads it
	Why          string              `json:"why,omitempty"` // a libpython is among the candidates
}

// An environmentInfo is the active environment. Problem says why its own library is not chosen.
type environmentInfo struct {
	Path    string `json:"path"`
	Why     string `json:"why"`
	Problem string `json:"problem,omitempty"`
}

type engineList struct {
	Engines     []engineInfo     `json:"engines"`
	Environment *environmentInfo `json:"environment,omitempty"`
	Format      int              `json:"format"`
}

// describe returns the row of lib, or of the named engine if err says that there is no lib.
func describe(name string, lib *pysync.Library, err error) engineInfo {
	if err != nil {
		return engineInfo{Name: name, Missing: []pysync.Capability{}, Problem: err.Error()}
	}
	return engineInfo{
		Name: lib.Name(), Description: lib.String(), Version: lib.Version(), FreeThreaded: lib.FreeThreaded(),
		Default: lib == pysync.Default(), Path: lib.Path(), Missing: append([]pysync.Capability{}, lib.Missing()...),
	}
}

func runEngines(ctx context.Context, args []string, stdout, _ io.Writer) (int, error) {
	fs := flag.NewFlagSet("engines", flag.ContinueOnError)
	asJSON := fs.Bool("json", false, "print the list as JSON")
	err := parseFlags(fs, aboutEngines, args, stdout)
	if err != nil {
		return exitCannotRun, err
	}
	list := findEngines(ctx)
	if ctx.Err() != nil {
		return exitCannotRun, ctx.Err()
	}
	if *asJSON {
		printJSON(stdout, list)
	} else {
		printEngines(stdout, list.Engines)
		printChoice(stdout, list)
	}
	return exitOK, nil
}

func findEngines(ctx context.Context) engineList {
	twin := cpython.Reference().Version
	compiled, notCompiled := pysync.Compiled()
	shared, notShared := reference.Shared(ctx)
	if notShared != nil {
		notShared = fmt.Errorf("the shared reference: %w", notShared)
	}
	engines := []engineInfo{{
		Name: "twin", Description: "twin " + twin, Version: twin,
		Default: pysync.Default().Name() == "twin", Missing: []pysync.Capability{},
	}, describe("compiled", compiled, notCompiled), describe("loaded", shared, notShared)}
	search := discover.Find()
	settled, unused := search.Refused, search.Unused
	for _, lib := range search.Libraries { // a process can load only one of them
		info, err := describeInWorker(ctx, lib.Path)
		if err == nil {
			info.Chosen, settled = !settled, true
		} else {
			failed := describe("loaded", nil, err)
			info, failed.Path = &failed, lib.Path
			if lib.Why == discover.OfActive && !settled {
				unused = errors.New("it cannot be loaded")
			}
		}
		info.Why = lib.Why
		engines = append(engines, *info)
	}
	list := engineList{Format: enginesFormat, Engines: engines}
	if search.Active.Dir != "" {
		list.Environment = &environmentInfo{Path: search.Active.Dir, Why: search.Active.Why}
		if unused != nil {
			list.Environment.Problem = unused.Error()
		}
	}
	return list
}

func describeInWorker(ctx context.Context, path string) (*engineInfo, error) {
	command, err := child.Self(enginesWorker, path)
	if err != nil {
		return nil, err
	}
	return child.Call(ctx, child.Command{Args: command}, time.Minute, func(child.Message[engineInfo]) {})
}

func runEnginesWorker(_ context.Context, args []string, _, _ io.Writer) (int, error) {
	path := strings.Join(args, "")
	child.Message[engineInfo]{Starting: "the loading of " + path}.Send()
	lib, err := pysync.Open(path)
	info := describe("loaded", lib, err)
	child.Finish(&info, err)
	return exitOK, nil
}

func printEngines(w io.Writer, engines []engineInfo) {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "engine\tlacks\twhere")
	for _, e := range engines {
		if e.Problem != "" {
			continue
		}
		if e.Default {
			e.Description += " (default)"
		}
		lacks := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.Missing), "[]"), " ", ", ")
		fmt.Fprintf(table, "%s\t%s\t%s\n", e.Description, cmp.Or(lacks, "nothing"), cmp.Or(e.Path, "built in"))
	}
	_ = table.Flush()
	for _, e := range engines {
		if e.Problem != "" {
			fmt.Fprintf(w, "\nNot available: %s\n", strings.TrimPrefix(e.Problem, "pysync: "))
		}
	}
}

func printChoice(w io.Writer, list engineList) {
	i := slices.IndexFunc(list.Engines, func(e engineInfo) bool { return e.Chosen })
	if i >= 0 {
		fmt.Fprintf(w, "\nThe chosen libpython is %s: %s.\n", list.Engines[i].Path, list.Engines[i].Why)
	} else {
		fmt.Fprint(w, "\nNo libpython is chosen.\n")
	}
	env := list.Environment
	if env != nil {
		fmt.Fprintf(w, "The active environment is %s: %s.\n", env.Path, env.Why)
		if env.Problem != "" {
			fmt.Fprintf(w, "Its library is not used, because %s.\n", env.Problem)
		}
	}
}
