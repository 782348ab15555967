package patch

import (
	"bytes"
	"io/fs"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
)

// This file finds the changes that the compiler never sees.

// phrases cuts tokens around directives and after semicolons and braces, which needs
// no preprocessor. It returns the texts, and the phrase of each token.
func phrases(tokens []token) (texts []string, of []int) {
	for i, t := range tokens {
		if i == 0 || t.words != nil || tokens[i-1].words != nil || strings.Contains(";{}", tokens[i-1].text) {
			texts = append(texts, "")
		}
		texts[len(texts)-1], of = texts[len(texts)-1]+" "+t.text, append(of, len(texts)-1)
	}
	return texts, of
}

func (t token) isDirective(names ...string) bool {
	return len(t.words) > 0 && slices.Contains(names, t.words[0])
}

// uncompiled lists the changed lines that are in a branch which no build takes, or
// define a macro which none uses.
func (c *Coverage) uncompiled() (lines []Line) {
	for i, tree := range c.trees {
		active := map[string][]bool{}
		var compiled []token
		for name, tokens := range tree.tokens {
			active[name] = tree.active(tokens)
			for j, t := range tokens {
				if active[name][j] || t.isDirective("if", "ifdef", "ifndef", "elif") {
					compiled = append(compiled, t)
				}
			}
		}
		used := usedNames(compiled)
		for name, tokens := range tree.tokens {
			own, phraseOf := phrases(tokens)
			other, _ := phrases(c.trees[1-i].tokens[name])
			shared := common(own, other)[0]
			for j, t := range tokens {
				switch {
				case shared[phraseOf[j]] || t.isDirective("else", "endif"): // which have no condition
				case !active[name][j]:
					lines = append(lines, tree.line(t.position, NotCompiled))
				case t.isDirective("define") && len(t.words) > 1 && !used[t.words[1]]:
					lines = append(lines, tree.line(t.position, NotUsed))
				}
			}
		}
	}
	return lines
}

func isC(name string) bool { return path.Ext(name) == ".c" || path.Ext(name) == ".h" }

// active reports for each token of a file whether some build takes the branch that
// it is in, or that it starts. A branch is taken if anything in it is compiled.
func (v *version) active(tokens []token) (active []bool) {
	open := []*bool{new(bool)}
	var branches []*bool
	for _, t := range tokens {
		if t.isDirective("elif", "else", "endif") && len(open) > 1 {
			open = open[:len(open)-1]
		}
		if t.isDirective("if", "ifdef", "ifndef", "elif", "else") {
			open = append(open, new(bool))
		}
		for _, taken := range open {
			*taken = *taken || v.compiled[t.position]
		}
		branches = append(branches, open[len(open)-1])
	}
	for _, taken := range branches {
		active = append(active, *taken)
	}
	return active
}

// usedNames returns the words that code or a condition has, itself or through macros.
func usedNames(tokens []token) map[string]bool {
	macros, used := map[string][]string{}, map[string]bool{}
	var words []string
	for _, t := range tokens {
		switch {
		case t.isDirective("define") && len(t.words) > 1:
			macros[t.words[1]] = append(macros[t.words[1]], t.words[2:]...)
		case !t.isDirective("undef"):
			words = append(append(words, t.text), t.words...)
		}
	}
	for i := 0; i < len(words); i++ {
		if !used[words[i]] {
			used[words[i]], words = true, append(words, macros[words[i]]...)
		}
	}
	return used
}

// Elsewhere lists the first changed line of each C file that both folders have, but
// for those that are built. So it does for a new header, unless only one folder is a whole tree.
func Elsewhere(newDir, baseDir string, built []string) (lines []Line, err error) {
	newFS, baseFS := os.DirFS(newDir), os.DirFS(baseDir)
	whole := func(tree fs.FS) bool { _, err := fs.Stat(tree, "Python/pystate.c"); return err == nil }
	alike := whole(newFS) == whole(baseFS)
	err = fs.WalkDir(newFS, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := fs.Stat(baseFS, name)
		if entry.IsDir() && (err != nil || entry.Name() == ".git") {
			return fs.SkipDir
		}
		added := err != nil && alike && strings.HasPrefix(name, "Include/")
		if !added && (err != nil || !info.Mode().IsRegular()) || !entry.Type().IsRegular() || !isC(name) ||
			slices.Contains(built, name) {
			return nil
		}
		before, err := fs.ReadFile(baseFS, name)
		if err != nil && !added {
			return err
		}
		after, err := fs.ReadFile(newFS, name)
		line := firstChange(after, before)
		if line > 0 {
			lines = append(lines, Line{"new", name, line, NotCompiled, TextOf(after, line)})
		}
		return err
	})
	return lines, err
}

// firstChange returns a line of after, or 0 if only comments and layout differ.
func firstChange(after, before []byte) (line int) {
	if bytes.Equal(after, before) {
		return 0
	}
	next, stop := iter.Pull(lex("", before))
	defer stop()
	line = 1
	for t := range lex("", after) {
		line = t.line
		old, _ := next()
		if old.text != t.text {
			return line
		}
	}
	_, more := next()
	if more {
		return line
	}
	return 0
}
