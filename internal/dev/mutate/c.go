package mutate

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/cpython"
)

// A change is what becomes of one line. If it has a macro, that is the definition of MUTANT, which the line calls.
type change struct{ name, line, macro string }

// cRules says how each kind changes a line, and how the paths of its files end.
var cRules = []struct {
	kind    Kind
	suffix  string
	changes func(line string) []change
}{{C, ".c", changesOfC}, {Loop, ".c", loopChanges}, {Order, "", weakenings}, {Split, "/lock.c", splits}}

var (
	cToken = regexp.MustCompile(`"[^"]*"|/\*.*?\*/|//.*|->|<<|>>|[=!<>|&+-]=|&&|\|\||\+\+|--|\w+| [<>+-] |.`)
	cSwaps = map[string]string{
		"==": "!=", "!=": "==", " < ": " <= ", "<=": "<", " > ": " >= ", ">=": ">", "&&": "||", "||": "&&",
		" + ": " - ", " - ": " + ", "++": "--", "--": "++", "|=": "&=", "&=": "|=", "-=": "+=", "|": "&",
		"true": "false", "false": "true", "0": "1", "1": "0", "40": "41", "1000": "999",
		"_Py_LOCKED": "_Py_HAS_PARKED", "_Py_HAS_PARKED": "_Py_LOCKED", "_Py_UNLOCKED": "_Py_LOCKED",
	}
	cCondition = regexp.MustCompile(`^(\s+(?:else )?if )(\(.*\))( \{)$`)
	cStatement = regexp.MustCompile(
		`^\s+(continue|break|return|goto \w+|(\(void\) ?)?\w+\(.*\)|(\+\+|--)\S+|\S+(\+\+|--)|\S+ [|&+-]?= .*);$`)
	cLoop = regexp.MustCompile(`^\s+((for|while|llist_for_each\w*) ?\(.*\)|do)( \{)?$`)
	// A definition starts in the first column, with its type on that line or the one above.
	cDefinition = regexp.MustCompile(`^(?:\w+ +)*\*?(\w+)\(`)
	// A fatal error's text and an assert's claim are not behaviour. Fences are for atomics.go.
	cIgnored = regexp.MustCompile(`^\s*(#|//|(static_)?assert\(|Py_FatalError|_Py_atomic_fence)`)
)

// OfC returns the mutants of the three files and their headers.
func OfC(source string) ([]Mutant, error) {
	var mutants []Mutant
	for _, file := range cpython.Files() {
		text, err := os.ReadFile(filepath.Join(source, file))
		if err != nil {
			return nil, err
		}
		if !strings.Contains(file, "pyatomic") {
			mutants = append(mutants, mutantsOfC(file, string(text))...)
		}
	}
	return mutants, nil
}

func mutantsOfC(file, text string) (mutants []Mutant) {
	lines, function := strings.Split(text, "\n"), ""
	for i, line := range lines {
		match := cDefinition.FindStringSubmatch(line)
		if match != nil {
			function = match[1]
		}
		for _, rule := range cRules {
			if !strings.HasSuffix(file, rule.suffix) {
				continue
			}
			for _, c := range rule.changes(line) {
				changed := slices.Clone(lines)
				changed[i] = c.line
				if c.macro != "" {
					changed[0] = "#define MUTANT" + c.macro + "\n#line 1\n" + changed[0]
				}
				name := fmt.Sprintf("%s:%d %s", path.Base(file), i+1, c.name)
				mutants = append(mutants,
					Mutant{rule.kind, name, file, i + 1, []byte(strings.Join(changed, "\n")), function})
			}
		}
	}
	return mutants
}

func changesOfC(line string) (changes []change) {
	if cIgnored.MatchString(line) {
		return nil
	}
	if cStatement.MatchString(line) {
		changes = append(changes, change{"deleted", ";", ""})
	}
	if cCondition.MatchString(line) {
		changes = append(changes, change{"negated", cCondition.ReplaceAllString(line, "$1(!$2)$3"), ""})
	}
	seen := map[string]int{}
	for _, at := range cToken.FindAllStringIndex(line, -1) {
		token := line[at[0]:at[1]]
		swapped := cSwaps[token]
		if swapped != "" {
			name := strings.TrimSpace(token) + " → " + strings.TrimSpace(swapped)
			seen[token]++
			if seen[token] > 1 {
				name += " #" + strconv.Itoa(seen[token])
			}
			changes = append(changes, change{name, line[:at[0]] + swapped + line[at[1]:], ""})
		}
	}
	return changes
}

func loopChanges(line string) (changes []change) {
	for _, turn := range turns {
		if cLoop.MatchString(line) {
			with := fmt.Sprintf("int turn_ = 0; $1 if (++turn_ == %d) break; else$3", turn)
			changes = append(changes,
				change{fmt.Sprint("gives up on turn ", turn), cLoop.ReplaceAllString(line, with), ""})
		}
	}
	return changes
}
