// Package splits plants races in lock.c, mechanically: each atomic read-modify-write
// in turn is split into a load and a store, or made a plain store.
package splits

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// A Mutant is lock.c with one read-modify-write changed.
type Mutant struct {
	// Name is the function, which of its read-modify-writes, and how that is changed,
	// as in "_PyEvent_Notify/1/split". It does not depend on line numbers.
	Name string
	Line int
	// Kind is the kind of lock that the function belongs to, as conform's --only takes
	// it. Programs is the same for explore's.
	Kind, Programs string
	text           string
}

// The replacements, as macros. A plain store reads nothing: a compare-and-swap then
// always succeeds, and the others report that the word was 0.
const (
	load     = "__auto_type was_ = __atomic_load_n(p, __ATOMIC_SEQ_CST); "
	swapArgs = "(p, expected, v) "
)

func store(value string) string { return "__atomic_store_n(p, " + value + ", __ATOMIC_SEQ_CST)" }

func macro(operation, how string) string {
	switch {
	case operation == "compare_exchange" && how == "split":
		return swapArgs + "({ " + load + "int same_ = was_ == *(expected); if (same_) " + store("v") + "; else *(expected) = was_; same_; })"
	case operation == "compare_exchange":
		return swapArgs + "((void)(expected), " + store("v") + ", 1)"
	case how == "split":
		operator := map[string]string{"add": "was_ + ", "and": "was_ & ", "or": "was_ | "}[operation]
		return "(p, v) ({ " + load + store(operator+"(v)") + "; was_; })"
	}
	return "(p, v) (" + store("v") + ", 0)"
}

var (
	readModifyWrite = regexp.MustCompile(`\b_Py_atomic_(compare_exchange|exchange|add|and|or)_\w+`)
	// A definition starts in the first column, with its type on that line or the one above.
	definition = regexp.MustCompile(`(?m)^(?:\w+ +)*\*?(\w+)\(`)
)

func kindOf(function string) (kind, programs string) {
	for _, k := range [][3]string{
		{"rawmutex", "raw-mutex", "raw"}, {"rwmutex", "rwmutex", "rw"}, {"event", "event", "event"}, {"once", "once", "once"}, {"seqlock", "seqlock", "seq"},
	} {
		if strings.Contains(strings.ToLower(function), k[0]) {
			return k[1], k[2]
		}
	}
	return "mutex", "mutex"
}

func lockFile(source string) string { return filepath.Join(source, "Python", "lock.c") }

// Of returns the mutants of the lock.c in a CPython source folder.
func Of(source string) ([]Mutant, error) {
	data, err := os.ReadFile(lockFile(source))
	if err != nil {
		return nil, err
	}
	text, seen := string(data), map[string]int{}
	var all []Mutant
	for _, at := range readModifyWrite.FindAllStringSubmatchIndex(text, -1) {
		before, operation, after := text[:at[0]], text[at[2]:at[3]], text[at[1]:]
		definitions := definition.FindAllStringSubmatch(before, -1)
		if definitions == nil {
			return nil, fmt.Errorf("%s has an atomic outside any function", lockFile(source))
		}
		function := definitions[len(definitions)-1][1]
		seen[function]++
		kind, programs := kindOf(function)
		for _, how := range []string{"split", "store"} {
			all = append(all, Mutant{
				Name: fmt.Sprintf("%s/%d/%s", function, seen[function], how), Line: 1 + strings.Count(before, "\n"), Kind: kind, Programs: programs,
				text: "#define MUTANT" + macro(operation, how) + "\n#line 1\n" + before + "MUTANT" + after,
			})
		}
	}
	return all, nil
}

// Write makes dir a copy of source, a folder that fetch has filled, with m's lock.c.
func (m Mutant) Write(dir, source string) error {
	if err := os.CopyFS(dir, os.DirFS(source)); err != nil {
		return err
	}
	return os.WriteFile(lockFile(dir), []byte(m.text), 0o600)
}
