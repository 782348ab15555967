package main

import (
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/rewrite"
)

// The flags of go test. Any other is the test binary's, and ends the list of packages.
var (
	// These choose or change what is compiled, so the rewriting needs them too.
	buildSwitches = strings.Fields("race msan asan trimpath buildvcs linkshared modcacherw")
	buildValues   = strings.Fields("tags mod modfile gcflags asmflags ldflags gccgoflags compiler buildmode installsuffix pkgdir pgo toolexec p")

	testSwitches = strings.Fields("a n x v c work json cover short failfast fullpath benchmem artifacts")
	testValues   = strings.Fields("C overlay o exec vet run skip count cpu list parallel shuffle timeout " +
		"bench benchtime fuzz fuzztime fuzzminimizetime outputdir trace blockprofile blockprofilerate cpuprofile memprofile memprofilerate " +
		"mutexprofile mutexprofilefraction")

	coverFlags = strings.Fields("cover covermode coverpkg coverprofile")
)

// testArgs is the command line of "pysync test", taken apart.
type testArgs struct {
	own    []string // the command's own flags
	goTest []string // the rest, without -C and -overlay
	build  rewrite.Build
}

func splitTestArgs(own *flag.FlagSet, args []string) (testArgs, error) {
	var a testArgs
	packagesEnded := false
	for len(args) > 0 {
		if args[0] == "-args" || args[0] == "--args" || args[0] == "--" {
			a.goTest = append(a.goTest, args...)
			break
		}
		name, value, joined := strings.Cut(strings.TrimLeft(args[0], "-"), "=")
		name = strings.TrimPrefix(name, "test.")
		isFlag, isOwn := strings.HasPrefix(args[0], "-"), own.Lookup(name) != nil
		words := args[:1]
		if isFlag && !joined && (isOwn || slices.Contains(buildValues, name) || slices.Contains(testValues, name)) {
			if len(args) == 1 {
				return a, fmt.Errorf("%s needs a value", args[0])
			}
			words, value = args[:2], args[1]
		}
		args = args[len(words):]
		switch {
		case !isFlag && !packagesEnded:
			a.build.Packages = append(a.build.Packages, words...)
		case !isFlag:
		case isOwn, name == "h", name == "help":
			a.own = append(a.own, words...)
			continue
		case slices.Contains(coverFlags, name) && value != "false":
			return a, fmt.Errorf("%s does not go with the search: go measures coverage on the files on disk, and not on their rewritten form", words[0])
		case name == "C":
			a.build.Dir = value
			continue
		case name == "overlay":
			a.build.Overlay = value
			continue
		case slices.Contains(buildSwitches, name), slices.Contains(buildValues, name):
			a.build.Flags = append(a.build.Flags, words...)
		case !slices.Contains(testSwitches, name) && !slices.Contains(testValues, name):
			packagesEnded = true
		}
		packagesEnded = packagesEnded || isFlag && len(a.build.Packages) > 0
		a.goTest = append(a.goTest, words...)
	}
	return a, nil
}
