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
)

var cFiles = []string{"Python/lock.c", "Python/parking_lot.c", "Python/critical_section.c"}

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
	// A fatal error's text and an assert's claim are not behaviour. Fences are for orders.go.
	cIgnored = regexp.MustCompile(`^\s*(#|//|(static_)?assert\(|Py_FatalError|_Py_atomic_fence)`)
)

// OfC returns the mutants of the three files.
func OfC(source string) ([]Mutant, error) {
	var mutants []Mutant
	for _, file := range cFiles {
		text, err := os.ReadFile(filepath.Join(source, filepath.FromSlash(file)))
		if err != nil {
			return nil, err
		}
		lines := strings.Split(string(text), "\n")
		function := ""
		for i, line := range lines {
			match := definition.FindStringSubmatch(line)
			if match != nil {
				function = match[1]
			}
			changes := changesOfC(line)
			for n, c := range append(changes, loopChanges(line)...) {
				changed, kind := slices.Clone(lines), C
				changed[i] = c.line
				if n >= len(changes) {
					kind = Loop
				}
				mutants = append(mutants, Mutant{
					Kind: kind, Path: file, Line: i + 1, Text: []byte(strings.Join(changed, "\n")),
					Name: fmt.Sprintf("%s:%d %s", path.Base(file), i+1, c.name), Function: function,
				})
			}
		}
	}
	return mutants, nil
}

type change struct{ name, line string }

func changesOfC(line string) (changes []change) {
	if cIgnored.MatchString(line) {
		return nil
	}
	if cStatement.MatchString(line) {
		changes = append(changes, change{"deleted", ";"})
	}
	if cCondition.MatchString(line) {
		changes = append(changes, change{"negated", cCondition.ReplaceAllString(line, "$1(!$2)$3")})
	}
	seen := map[string]int{}
	for _, at := range cToken.FindAllStringIndex(line, -1) {
		token := line[at[0]:at[1]]
		if swapped, ok := cSwaps[token]; ok {
			name := strings.TrimSpace(token) + " → " + strings.TrimSpace(swapped)
			seen[token]++
			if seen[token] > 1 {
				name += " #" + strconv.Itoa(seen[token])
			}
			changes = append(changes, change{name, line[:at[0]] + swapped + line[at[1]:]})
		}
	}
	return changes
}

func loopChanges(line string) (changes []change) {
	for _, turn := range turns {
		if cLoop.MatchString(line) {
			with := fmt.Sprintf("int turn_ = 0; $1 if (++turn_ == %d) break; else$3", turn)
			changes = append(changes, change{fmt.Sprint("gives up on turn ", turn), cLoop.ReplaceAllString(line, with)})
		}
	}
	return changes
}
