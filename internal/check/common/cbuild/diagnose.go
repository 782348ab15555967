package cbuild

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// unknownName matches the ways in which gcc, clang and their linkers say that they
// do not know a name. The one group that is not empty is the name.
var unknownName = regexp.MustCompile(`(?:implicit declaration of function|undeclared function|undeclared identifier|` +
	`unknown type name|no member named|undefined reference to) ['\x60](\w+)|'(\w+)' undeclared|` +
	`undefined symbol: (\w+)|"_(\w+)", referenced from`)

var place = regexp.MustCompile(`^(cpython|csrc)/\S*?([\w.]+:\d+):`)

// diagnose sums up a compiler's output by the names that it did not know.
func diagnose(output string) string {
	var seen, unknown, lacking []string
	for line := range strings.Lines(output) {
		match := unknownName.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		name := strings.Join(match[1:], "")
		if slices.Contains(seen, name) {
			continue
		}
		seen = append(seen, name)
		at := place.FindStringSubmatch(line)
		switch {
		case at == nil:
			unknown = append(unknown, name)
		case at[1] == "cpython":
			unknown = append(unknown, fmt.Sprintf("%s (%s)", name, at[2]))
		default:
			lacking = append(lacking, name)
		}
	}
	switch {
	case unknown != nil:
		return "they use " + strings.Join(unknown, ", ") +
			", which neither they nor pysync's stand-in for the interpreter define"
	case lacking != nil:
		return "they lack " + strings.Join(lacking, ", ") + ", which pysync needs"
	}
	return "see the compiler's output"
}
