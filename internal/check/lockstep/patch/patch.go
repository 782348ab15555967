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
	"strings"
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
	lexed    map[string][]token
	compiled map[position]bool // the lines of which some build has something
	unused   map[position]bool // changed constants, and whether every build left them unused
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
	return &Coverage{probes: map[probe]int{}, trees: [...]*version{
		{"new", newFiles, map[string][]token{}, map[position]bool{}, map[position]bool{}},
		{"base", baseFiles, map[string][]token{}, map[position]bool{}, map[position]bool{}},
	}}
}

// Instrument takes the output of "cc -E -dD" for one build of the new tree and of
// the base, whose files are under "cpython/". It returns what to compile instead.
func (c *Coverage) Instrument(units [2][]byte) (probed [2][]byte, err error) {
	var statements [2][]*statement
	var keys [2]map[string][]string // by function
	for i, tree := range c.trees {
		var tokens []token
		units[i], tokens = tree.readUnit(units[i])
		statements[i], keys[i] = parse(tokens), map[string][]string{}
		for _, s := range statements[i] {
			keys[i][s.function] = append(keys[i][s.function], s.key())
		}
	}
	changed := map[string][2][]bool{}
	for i, tree := range c.trees {
		seen := map[string]int{}
		for _, s := range statements[i] {
			f := s.function
			if _, ok := changed[f]; !ok {
				changed[f] = diff(keys[0][f], keys[1][f])
			}
			s.changed = changed[f][i][seen[f]]
			seen[f]++
		}
		tree.followConstants(statements[i])
		probed[i] = c.insertProbes(tree, units[i], statements[i])
	}
	if len(c.missed) > MaxProbes {
		err = fmt.Errorf("the trees differ in more than %d statements and operands", MaxProbes)
	}
	return probed, err
}

// diff marks the elements of a and of b that are outside a longest common subsequence.
// Past a size that no lock file comes near, it marks all between the first and the last.
func diff(a, b []string) [2][]bool {
	inA, inB := make([]bool, len(a)), make([]bool, len(b))
	n, m, start := len(a), len(b), 0
	for start < min(n, m) && a[start] == b[start] {
		start++
	}
	for start < min(n, m) && a[n-1] == b[m-1] {
		n, m = n-1, m-1
	}
	a, b = a[start:n], b[start:m]
	i, j := 0, 0
	w := len(b) + 1
	if int64(len(a))*int64(w) < 1<<26 {
		common := make([]uint16, (len(a)+1)*w) // of a[i:] and b[j:]
		for i := range slices.Backward(a) {
			for j := range slices.Backward(b) {
				common[i*w+j] = max(common[(i+1)*w+j], common[i*w+j+1])
				if a[i] == b[j] {
					common[i*w+j] = common[(i+1)*w+j+1] + 1
				}
			}
		}
		for i < len(a) && j < len(b) {
			switch {
			case a[i] == b[j]:
				i, j = i+1, j+1
			case common[(i+1)*w+j] >= common[i*w+j+1]:
				inA[start+i], i = true, i+1
			default:
				inB[start+j], j = true, j+1
			}
		}
	}
	copy(inA[start+i:], slices.Repeat([]bool{true}, len(a)-i))
	copy(inB[start+j:], slices.Repeat([]bool{true}, len(b)-j))
	return [2][]bool{inA, inB}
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
					lines = nil
					for _, t := range s.tokens {
						lines = append(lines, tree.line(t.position, NotRun))
					}
				}
				c.probes[p], c.missed = len(c.missed), append(c.missed, slices.Compact(lines))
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
	return Line{Tree: v.name, File: at.file, Line: at.line, Reason: why}
}

// restOfMacro returns the lines after l that close its brackets, since
// the preprocessor puts all of a macro's call on its first line.
func (c *Coverage) restOfMacro(l Line) (rest []Line) {
	tree, depth := c.trees[map[string]int{"base": 1}[l.Tree]], 0
	for _, t := range tree.tokens(l.File) {
		if t.line > l.Line {
			if depth <= 0 {
				break
			}
			l.Line = t.line
			rest = append(rest, l)
		}
		if t.line == l.Line {
			depth += map[string]int{"(": 1, ")": -1}[t.text]
		}
	}
	return rest
}

func (v *version) tokens(file string) []token {
	if _, ok := v.lexed[file]; !ok {
		v.lexed[file] = lex(file, v.files[file])
	}
	return v.lexed[file]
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
		if ran[probe] {
			continue
		}
		lines = append(lines, missed...)
		if missed[0].Reason == NotRun {
			lines = append(lines, c.restOfMacro(missed[len(missed)-1])...)
		}
	}
	compare := func(a, b Line) int {
		return cmp.Or(cmp.Compare(b.Tree, a.Tree), cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	}
	slices.SortStableFunc(lines, compare)
	lines = slices.CompactFunc(lines, func(a, b Line) bool { return compare(a, b) == 0 })
	for _, tree := range c.trees {
		for name, text := range tree.files {
			all := bytes.Split(text, []byte("\n"))
			for i, l := range lines {
				if l.Tree == tree.name && l.File == name && l.Line >= 1 && l.Line <= len(all) {
					lines[i].Text = strings.TrimSpace(string(all[l.Line-1]))
				}
			}
		}
	}
	return lines
}
