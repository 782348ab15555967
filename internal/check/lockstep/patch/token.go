package patch

import (
	"bytes"
	"iter"
	"path"
	"regexp"
	"strconv"
	"strings"
)

// A token is a word, a literal or a mark of C, or else a whole directive.
type token struct {
	text string
	position
	offset int
	words  []string // the tokens of a directive, after its "#"
}

func (t token) end() int { return t.offset + len(t.text) }

var lexeme = regexp.MustCompile(`^(?:` +
	`((?s:/\*.*?\*/)|//(?:\\\r?\n|.)*|\\\r?\n|[^\S\n]+)` + // nothing
	`|"(?:\\\r?\n|\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\w+` +
	`|<<=|>>=|->|<<|>>|&&|\|\||\+\+|--|##|[-+*/%&|^<>=!]=|(?s:.))`)

func lex(file string, text []byte) iter.Seq[token] {
	return func(yield func(token) bool) {
		var t token // held back, since a directive grows until its line ends
		inDirective, startsLine, line := false, true, 1
		for offset := 0; offset < len(text); {
			match := lexeme.FindSubmatch(text[offset:])
			word := string(match[0])
			switch {
			case match[1] != nil:
			case word == "\n":
				inDirective, startsLine = false, true
			case inDirective:
				// Only here does a space matter: it makes the bracket a part of the macro's text.
				if word == "(" && len(t.words) == 2 && t.isDirective("define") && text[offset-1] <= ' ' {
					t.text += " "
				}
				t.text, t.words = t.text+" "+word, append(t.words, word)
			case t.text != "" && !yield(t):
				return
			default:
				t = token{text: word, position: position{file, line}, offset: offset}
				inDirective, startsLine = startsLine && word == "#", false
			}
			offset, line = offset+len(match[0]), line+bytes.Count(match[0], []byte("\n"))
		}
		if t.text != "" {
			yield(t)
		}
	}
}

var lineMarker = regexp.MustCompile(`^# (\d+) "(.*)"`)

// readUnit notes which lines of v a preprocessed unit has. It returns the unit without
// its definitions of macros, which have done their work, and the tokens that are v's.
func (v *version) readUnit(unit []byte) (text []byte, tokens []token) {
	var at position
	ours := false
	for line := range bytes.Lines(unit) {
		marker := lineMarker.FindSubmatch(line)
		if marker != nil {
			at.line, _ = strconv.Atoi(string(marker[1])) // the pattern allows only digits
			at.file, ours = strings.CutPrefix(path.Clean(string(marker[2])), "cpython/")
			text = append(text, line...)
			continue
		}
		if ours {
			for t := range lex(at.file, line) {
				v.compiled[at] = true
				if t.words == nil {
					tokens = append(tokens, token{text: t.text, position: at, offset: len(text) + t.offset})
				}
			}
		}
		if bytes.HasPrefix(line, []byte("#define ")) || bytes.HasPrefix(line, []byte("#undef ")) {
			line = []byte("\n")
		}
		text = append(text, line...)
		at.line++
	}
	return text, tokens
}
