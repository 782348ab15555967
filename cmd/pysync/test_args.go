package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
)

// The flags of go test. Any other is the test binary's, and ends the list of packages.
var (
	// These choose or change what is compiled, so the rewriting needs them too.
	buildSwitches = strings.Fields("race msan asan trimpath buildvcs linkshared modcacherw")
	buildValues   = strings.Fields(
		"tags mod modfile gcflags asmflags ldflags gccgoflags compiler buildmode installsuffix pkgdir pgo toolexec p")

	goSwitches = strings.Fields("a n x c work json cover")
	goValues   = strings.Fields(
		"C overlay o exec vet covermode coverpkg debug-actiongraph debug-runtime-trace debug-trace")

	// These may also begin with "test.".
	testSwitches = strings.Fields("v short failfast fullpath benchmem artifacts")
	testValues   = strings.Fields("run skip count cpu list parallel shuffle timeout coverprofile " +
		"bench benchtime fuzz fuzztime fuzzminimizetime outputdir trace blockprofile blockprofilerate cpuprofile " +
		"memprofile memprofilerate " +
		"mutexprofile mutexprofilefraction")
)

// A goFlag is a flag of go test's, as it was given.
type goFlag struct {
	name, value string
	words       []string
}

// parseGoFlag takes a word apart. The name is "" if it is no flag.
func parseGoFlag(word string) (f goFlag, hasValue bool) {
	rest, isFlag := strings.CutPrefix(word, "-")
	rest = strings.TrimPrefix(rest, "-")
	if isFlag && !strings.HasPrefix(rest, "-") {
		f.name, f.value, hasValue = strings.Cut(rest, "=")
	}
	short := strings.TrimPrefix(f.name, "test.")
	if slices.Contains(slices.Concat(testSwitches, testValues), short) {
		f.name = short
	}
	f.words = []string{word}
	return f, hasValue
}

func (f goFlag) in(lists ...[]string) bool { return slices.Contains(slices.Concat(lists...), f.name) }

// testArgs is the command line of "pysync test", taken apart.
type testArgs struct {
	own      []string // the command's own flags
	goTest   []string // the rest, without -C and -overlay
	packages []string
	flags    []goFlag
}

// splitTestArgs reads the arguments as go test does, once the command's own are taken out.
func splitTestArgs(own *flag.FlagSet, args []string) (a testArgs, err error) {
	var packagesEnded, mayBeValue, flagsEnded bool
	for len(args) > 0 {
		if args[0] == "-args" || args[0] == "--args" || args[0] == "--" {
			a.goTest = append(a.goTest, args...)
			break
		}
		f, hasValue := parseGoFlag(args[0])
		ours := own.Lookup(f.name)
		if !hasValue && (ours != nil && !isSwitch(ours) || !flagsEnded && f.in(buildValues, goValues, testValues)) {
			if len(args) == 1 {
				return a, fmt.Errorf("%s needs a value", args[0])
			}
			f.words, f.value = args[:2], args[1]
		}
		args = args[len(f.words):]
		known := f.in(buildSwitches, buildValues, goSwitches, goValues, testSwitches, testValues)
		switch {
		case ours != nil, f.name == "h", f.name == "help":
			a.own = append(a.own, f.words...)
			continue
		case flagsEnded:
		case f.name == "" && !packagesEnded:
			a.packages = append(a.packages, f.words...)
		case f.name == "":
			flagsEnded = !mayBeValue
		case !known:
			packagesEnded = true
		default:
			a.flags = append(a.flags, f)
			if f.name == "C" || f.name == "overlay" {
				continue
			}
			packagesEnded = packagesEnded || len(a.packages) > 0
		}
		mayBeValue = f.name != "" && !known && !hasValue
		a.goTest = append(a.goTest, f.words...)
	}
	return a, nil
}

func isSwitch(f *flag.Flag) bool {
	value, ok := f.Value.(interface{ IsBoolFlag() bool })
	return ok && value.IsBoolFlag()
}

// goFlagsWord matches a word of GOFLAGS, which may be in quotes as a whole, with no escapes.
var goFlagsWord = regexp.MustCompile(`"([^"]*)"|'([^']*)'|(\S+)`)

// splitGoFlags reads GOFLAGS as the go command does.
func splitGoFlags(text string) (flags []goFlag, err error) {
	for _, match := range goFlagsWord.FindAllStringSubmatch(text, -1) {
		f, hasValue := parseGoFlag(cmp.Or(match[1:]...))
		if f.name == "" || !hasValue && f.in(buildValues, goValues, testValues) {
			return nil, fmt.Errorf("GOFLAGS has %q, which is not of the form -flag or -flag=value, "+
				"or whose quote is not closed", match[0])
		}
		flags = append(flags, f)
	}
	return flags, nil
}

// valueOf returns the value that counts, which is the last, or "".
func valueOf(flags []goFlag, name string) (value string) {
	for _, f := range flags {
		if f.name == name {
			value = f.value
		}
	}
	return value
}

func buildFlags(flags []goFlag) (words []string) {
	for _, f := range flags {
		if f.in(buildSwitches, buildValues) {
			words = append(words, f.words...)
		}
	}
	return words
}

// applyFlags completes b with flags, which are those of GOFLAGS and then the command line's.
func applyFlags(b *rewrite.Build, flags []goFlag) error {
	b.Flags, b.Overlay, b.ModFile = buildFlags(flags), valueOf(flags, "overlay"), valueOf(flags, "modfile")
	var covers string
	for _, f := range flags {
		on, err := strconv.ParseBool(f.value)
		if f.name == "cover" && err == nil && !on {
			covers = ""
		} else if f.in(strings.Fields("cover covermode coverpkg coverprofile")) {
			covers = f.words[0]
		}
	}
	if covers != "" {
		return errors.New(covers + " does not go with the search: go measures coverage on the files on disk, and " +
			"not on their rewritten form. Add -cover=false; the verdict lists the lines that no schedule ran")
	}
	return nil
}
