package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/explore"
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
	cStatement = regexp.MustCompile(`^\s+(continue|break|return|goto \w+|(\(void\) ?)?\w+\(.*\)|(\+\+|--)\S+|\S+(\+\+|--)|\S+ [|&+-]?= .*);$`)
	// A fatal error's text and an assert's claim are not behaviour. Fences are for orders.go.
	cIgnored = regexp.MustCompile(`^\s*(#|//|(static_)?assert\(|Py_FatalError|_Py_atomic_fence)`)
)

// cMutants returns the mutants of the active lines of the three files.
func cMutants(source string, active map[string]bool) ([]mutant, error) {
	var mutants []mutant
	for _, file := range cFiles {
		text, err := os.ReadFile(filepath.Join(source, filepath.FromSlash(file)))
		if err != nil {
			return nil, err
		}
		lines := strings.Split(string(text), "\n")
		for i, line := range lines {
			if !active[fmt.Sprint(file, i+1)] {
				continue
			}
			for _, c := range changesOfC(line) {
				changed := slices.Clone(lines)
				changed[i] = c.line
				mutants = append(mutants, mutant{
					inC: true, path: file, line: i + 1, text: []byte(strings.Join(changed, "\n")),
					key: fmt.Sprintf("%s:%d %s", path.Base(file), i+1, c.name),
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
			if seen[token]++; seen[token] > 1 {
				name += " #" + strconv.Itoa(seen[token])
			}
			changes = append(changes, change{name, line[:at[0]] + swapped + line[at[1]:]})
		}
	}
	return changes
}

var lineMarker = regexp.MustCompile(`^# (\d+) "(?:cpython/)?([^"]*)"`)

// activeLines asks the preprocessor which lines are not for other systems. Its
// keys are a path followed by a line number.
func activeLines(ctx context.Context, source string) (map[string]bool, error) {
	library, err := explore.Build(ctx, source, true, cFlags)
	if err != nil {
		return nil, err
	}
	// A build's folder keeps its inputs.
	cmd := exec.CommandContext(ctx, "cc", "-E", "-DPYSYNC_SPIN=1", "-DPYSYNC_ANY_TREE",
		"-Icsrc/explore", "-Icsrc/include", "-Icpython", "-Icpython/Include/internal", "-Iempty", "csrc/explore/explore.c")
	cmd.Dir, cmd.Stderr = filepath.Dir(library.Path), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("cc -E: %w", err)
	}
	active := map[string]bool{}
	file, number := "", 0
	for line := range strings.Lines(string(output)) {
		if marker := lineMarker.FindStringSubmatch(line); marker != nil {
			file = marker[2]
			number, _ = strconv.Atoi(marker[1]) // the pattern allows only digits
			continue
		}
		if strings.TrimSpace(line) != "" {
			active[fmt.Sprint(file, number)] = true
		}
		number++
	}
	return active, nil
}
