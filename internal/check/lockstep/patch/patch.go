// Package patch measures the coverage of a patch: which of the lines that differ
// between two trees of C were compiled, and which of those ran.
//
// The trees are compared after the preprocessor, so that comments and layout are no
// change, and a changed macro changes every statement that uses it. Each changed
// statement gets a probe, in the very builds that are searched.
package patch

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// MaxProbes is the size of the table explore_probes, in which a probe sets its byte.
const MaxProbes = 1 << 16

// A Line is a changed line of which a search shows nothing.
type Line struct {
	Tree   string `json:"tree"` // new, or base for a line that the patch removes
	File   string `json:"file"`
	Line   int    `json:"line"`
	Reason Reason `json:"reason"`
	Text   string `json:"text"`
}

// A Reason says why a Line was not reached.
type Reason string

// The reasons.
const (
	NotCompiled Reason = "not compiled"
	NotUsed     Reason = "not used" // a macro or a constant
	NotRun      Reason = "not run"
	PartlyRun   Reason = "partly run" // an operand of &&, || or ?: was not
)

type position struct {
	file string
	line int
}

// A version is one of the two trees.
type version struct {
	name     string
	files    map[string][]byte
	tokens   map[string][]token // of the files that are C
	compiled map[position]bool  // the lines of which some build has something
	unused   map[position]bool  // changed constants, and whether every build left them unused
}

// A probe is the same in every build of its tree.
type probe struct {
	tree *version
	position
	nth int // on its line
}

// A Coverage follows one patch through its builds.
type Coverage struct {
	trees  [2]*version
	probes map[probe]int
	missed [][]Line // by probe, what to list if it is never set
}

// New compares the files of two trees, by their slash-separated paths.
func New(newFiles, baseFiles map[string][]byte) *Coverage {
	return &Coverage{trees: [...]*version{read("new", newFiles), read("base", baseFiles)}, probes: map[probe]int{}}
}

func read(name string, files map[string][]byte) *version {
	v := &version{name, files, map[string][]token{}, map[position]bool{}, map[position]bool{}}
	for file, text := range files {
		if isC(file) {
			v.tokens[file] = slices.Collect(lex(file, text))
		}
	}
	return v
}

// Instrument takes the output of "cc -E -dD" for one build of the new tree and of
// the base, whose files are under "cpython/". It returns what to compile instead.
func (c *Coverage) Instrument(units [2][]byte) (probed [2][]byte, err error) {
	var statements [2][]*statement
	var keys [2][]string
	for i, tree := range c.trees {
		var tokens []token
		units[i], tokens = tree.readUnit(units[i])
		statements[i] = parse(tokens)
		// To move a function changes nothing.
		slices.SortStableFunc(statements[i], func(a, b *statement) int { return cmp.Compare(a.function, b.function) })
		for _, s := range statements[i] {
			keys[i] = append(keys[i], s.key())
		}
	}
	for i, shared := range common(keys[0], keys[1]) {
		for j, s := range statements[i] {
			s.changed = !shared[j]
		}
		c.trees[i].followConstants(statements[i])
		probed[i] = c.insertProbes(c.trees[i], units[i], statements[i])
	}
	if len(c.missed) > MaxProbes {
		err = fmt.Errorf("the trees differ in more than %d statements and operands", MaxProbes)
	}
	return probed, err
}

// common marks, in a and in b, the elements of a longest common subsequence. The method is Hunt and Szymanski's.
func common(a, b []string) [2][]bool {
	type match struct {
		i, j   int
		before *match
	}
	inB := map[string][]int{}
	for j, text := range slices.Backward(b) {
		inB[text] = append(inB[text], j)
	}
	// Of the subsequences of each length, the one that ends earliest in b: where that is, and its last match.
	ends, last := []int{-1}, map[int]*match{}
	for i, text := range a {
		for _, j := range inB[text] {
			length, known := slices.BinarySearch(ends, j)
			if !known {
				ends = slices.Replace(ends, length, min(length+1, len(ends)), j)
				last[length] = &match{i, j, last[length-1]}
			}
		}
	}
	marks := [2][]bool{make([]bool, len(a)), make([]bool, len(b))}
	for m := last[len(last)]; m != nil; m = m.before {
		marks[0][m.i], marks[1][m.j] = true, true
	}
	return marks
}

// followConstants makes a changed initializer change whatever names it, as a macro would.
func (v *version) followConstants(statements []*statement) {
	followed := map[*statement]bool{}
	for again := true; again; {
		again = false
		for _, constant := range statements {
			names := constant.initialized()
			if !constant.changed || followed[constant] || names == nil {
				continue
			}
			followed[constant], again = true, true
			at := constant.tokens[0].position
			unused, known := v.unused[at]
			v.unused[at] = unused || !known
			for _, s := range statements {
				if s != constant &&
					slices.ContainsFunc(s.tokens, func(t token) bool { return slices.Contains(names, t.text) }) {
					s.changed, v.unused[at] = true, false
				}
			}
		}
	}
}

func (c *Coverage) insertProbes(tree *version, unit []byte, statements []*statement) []byte {
	inserts, onLine := map[int]string{}, map[position]int{}
	for _, s := range statements {
		for i, site := range s.sites {
			p := probe{tree, site.position, onLine[site.position]}
			onLine[site.position]++
			if !s.changed {
				continue
			}
			if _, ok := c.probes[p]; !ok {
				lines := []Line{tree.line(site.position, PartlyRun)}
				if i == 0 {
					lines = tree.linesOf(s)
				}
				c.probes[p], c.missed = len(c.missed), append(c.missed, lines)
			}
			inserts[site.offset] += fmt.Sprintf(site.format, fmt.Sprintf("(void)(explore_probes[%d] = 1)", c.probes[p]))
		}
	}
	probed, done := []byte("extern unsigned char *explore_probes;\n"), 0
	for _, offset := range slices.Sorted(maps.Keys(inserts)) {
		probed, done = append(append(probed, unit[done:offset]...), inserts[offset]...), offset
	}
	return append(probed, unit[done:]...)
}

func (v *version) line(at position, why Reason) Line {
	return Line{v.name, at.file, at.line, why, TextOf(v.files[at.file], at.line)}
}

// TextOf returns the line of that number, or "" if the file has none.
func TextOf(file []byte, number int) string {
	for line := range bytes.Lines(file) {
		number--
		if number == 0 {
			return string(bytes.TrimSpace(line))
		}
	}
	return ""
}

// linesOf returns those that do not run unless s does. They go on to where the brackets of its last
// line close, since the preprocessor puts all of a macro's call on its first line.
func (v *version) linesOf(s *statement) (lines []Line) {
	var places []position
	for _, t := range s.tokens {
		places = append(places, t.position)
	}
	last, depth := places[len(places)-1], 0
	for _, t := range v.tokens[last.file] {
		if t.line > last.line && depth > 0 {
			last, places = t.position, append(places, t.position)
		}
		if t.line == last.line {
			depth += map[string]int{"(": 1, ")": -1}[t.text]
		}
	}
	for _, at := range slices.Compact(places) {
		lines = append(lines, v.line(at, NotRun))
	}
	return lines
}

// Unreached lists the changed lines that no build has, or whose probes ran does not have.
func (c *Coverage) Unreached(ran map[int]bool) []Line {
	lines := c.uncompiled()
	for _, tree := range c.trees {
		for at, unused := range tree.unused {
			if unused {
				lines = append(lines, tree.line(at, NotUsed))
			}
		}
	}
	for probe, missed := range c.missed {
		if !ran[probe] {
			lines = append(lines, missed...)
		}
	}
	compare := func(a, b Line) int {
		return cmp.Or(cmp.Compare(b.Tree, a.Tree), cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	}
	slices.SortStableFunc(lines, compare)
	return slices.CompactFunc(lines, func(a, b Line) bool { return compare(a, b) == 0 })
}
