package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pysync/pysync/cpython"
)

const aboutFetch = `Obtains CPython's lock files, checks them against the pinned hashes and keeps
them in the user's cache. Inside a checkout of pysync it also fills cpython/src.
Elsewhere it prints, for a shell to evaluate, the setting that builds the
compiled engine from them. Messages go to standard error.

Sources, in order: --from, the cache, Debian's source package, python.org.`

func runFetch(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error) {
	opts := cpython.Options{Progress: stderr}
	var versions []string
	for _, release := range cpython.Releases() {
		versions = append(versions, release.Version)
	}
	fs := flag.NewFlagSet("fetch", flag.ContinueOnError)
	fs.StringVar(&opts.Release, "release", "",
		"exactly the release `V`: "+strings.Join(versions, " or ")+" (default: the first)")
	fs.StringVar(&opts.From, "from", "", "take the files from `PATH`: a .tar.xz, a .tgz or a source folder")
	fs.StringVar(&opts.To, "to", "", "fill `DIR`, which is new, empty or filled by fetch before")
	err := parseFlags(fs, aboutFetch, args, stdout)
	if err != nil {
		return exitCannotRun, err
	}
	vendored := checkoutSources()
	if opts.To == "" {
		opts.To = vendored
	}
	result, err := cpython.Fetch(ctx, opts)
	if err != nil {
		return exitCannotRun, err
	}
	fmt.Fprintf(stderr, "CPython %s is in %s (verified; from %s)\n", result.Release.Version, result.Dir, result.Source)
	warnOfOldRelease(stderr, result.Release.Version)
	if sameFile(result.Dir, vendored) {
		return exitOK, nil
	}
	line, err := exportLine(result)
	if err != nil {
		fmt.Fprintf(stderr, "WARNING: %v\n", err)
		return exitOK, nil
	}
	fmt.Fprintln(stderr, "To build the compiled engine from these files, set:")
	fmt.Fprintln(stdout, line)
	return exitOK, nil
}

var ownModule = regexp.MustCompile(`(?m)^module\s+"?github\.com/pysync/pysync"?\s*$`)

// checkoutSources returns cpython/src of the checkout around the working folder,
// or "" if there is none. The module cache's read-only copy is not a checkout.
func checkoutSources() string {
	dir, _ := os.Getwd() // "" on an error, which is as "."
	for {
		path := filepath.Join(dir, "go.mod")
		text, _ := os.ReadFile(path)
		info, err := os.Stat(path)
		switch {
		case ownModule.Match(text) && err == nil && info.Mode()&0o200 != 0:
			return filepath.Join(dir, "cpython", "src")
		case ownModule.Match(text), filepath.Dir(dir) == dir:
			return ""
		}
		dir = filepath.Dir(dir)
	}
}

// exportLine returns the shell command that points cgo at the fetched files.
// The release is in it because Go's build cache sees flags but not headers.
func exportLine(result cpython.Result) (string, error) {
	// The go command splits the value at white space, except in a field that is
	// wholly inside quotes. It has no escapes.
	include := "-I" + result.Dir
	switch {
	case !strings.ContainsAny(include, " \t\r\n"):
	case !strings.Contains(include, `"`):
		include = `"` + include + `"`
	case !strings.Contains(include, "'"):
		include = "'" + include + "'"
	default:
		return "", fmt.Errorf("CGO_CPPFLAGS cannot name %q, which has white space and both kinds of quote: choose "+
			"another folder with --to", result.Dir)
	}
	value := fmt.Sprintf("%s -DPYSYNC_CPYTHON=%d", include, result.Release.Number())
	return "export CGO_CPPFLAGS='" + strings.ReplaceAll(value, "'", `'\''`) + "'", nil
}
