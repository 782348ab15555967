package mutate

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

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
		return swapArgs + "({ " + load + "int same_ = was_ == *(expected); if (same_) " + store("v") +
			"; else *(expected) = was_; same_; })"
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

// Lock returns the kind of lock that m is in, as conform's --only takes it, and as explore's does.
func (m Mutant) Lock() (kind, programs string) {
	for _, k := range [][3]string{
		{"rawmutex", "raw-mutex", "raw"}, {"rwmutex", "rwmutex", "rw"}, {"event", "event", "event"},
		{"once", "once", "once"}, {"seqlock", "seqlock", "seq"},
		{"section", "section", "section"}, {"thread", "section", "section"}, {"park", "parking-lot", "park"},
		{"wait.go", "", "park"}, {"waitq", "", "park"}, {"group", "", "group"},
	} {
		if strings.Contains(strings.ToLower(m.Function+m.Path), k[0]) {
			return k[1], k[2]
		}
	}
	return "mutex", "mutex"
}

// Splits returns lock.c with each read-modify-write in turn split into a load and a
// store, or made a plain store. A name is like "_PyEvent_Notify/1/split".
func Splits(source string) ([]Mutant, error) {
	const file = "Python/lock.c"
	data, err := os.ReadFile(filepath.Join(source, file))
	if err != nil {
		return nil, err
	}
	text, seen := string(data), map[string]int{}
	var all []Mutant
	for _, at := range readModifyWrite.FindAllStringSubmatchIndex(text, -1) {
		before, operation, after := text[:at[0]], text[at[2]:at[3]], text[at[1]:]
		definitions := definition.FindAllStringSubmatch(before, -1)
		if definitions == nil {
			return nil, fmt.Errorf("%s has an atomic outside any function", file)
		}
		function := definitions[len(definitions)-1][1]
		seen[function]++
		for _, how := range []string{"split", "store"} {
			all = append(all, Mutant{
				Kind: Split, Function: function, Path: file, Name: fmt.Sprintf("%s/%d/%s", function, seen[function],
					how), Line: 1 + strings.Count(before, "\n"),
				Text: []byte("#define MUTANT" + macro(operation, how) + "\n#line 1\n" + before + "MUTANT" + after),
			})
		}
	}
	return all, nil
}
